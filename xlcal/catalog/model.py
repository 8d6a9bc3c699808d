"""The declaration that every model fills in. Functions, commands, sheets, help and reference all derive from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcal import limits
from xlcal.arrays import BP, Floats
from xlcal.calibration.options import TOLERANCE
from xlcal.calibration.parameters import Parameter
from xlcal.catalog.job import Job
from xlcal.catalog.views import Example, View
from xlcal.cells import settings as declare
from xlcal.cells.columns import Column
from xlcal.cells.grid import Cell
from xlcal.cells.settings import Setting, Settings
from xlcal.cells.tenors import Tenor
from xlcal.errors import InputError
from xlcal.market.conventions import DATE, read_conventions
from xlcal.market.curve import Curve, Curves
from xlcal.market.instruments import Caplets, CashFlowOptions
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable
from xlcal.results.scenario_batch import ScenarioBatch
from xlcal.results.statistics import percentile_table, residual_moments


def _percentile(cell: Cell) -> float:
    if not 0 < (value := declare.plain_number(str(cell).removesuffix("%"))) < 100:
        raise ValueError("give percentiles between 0 and 100, such as 5, 50, 95")
    return value


SCENARIOS = declare.integer("scenarios", 10_000, "Simulated scenarios.", 1, limits.SCENARIOS, aliases=("paths",))
PERCENTILES = declare.several("percentiles", (5.0, 25.0, 50.0, 75.0, 95.0), "The percentiles to return.", _percentile)
RATE = declare.choice("rate", ("zero", "forward"), "Whether to simulate zero rates or instantaneous forward rates.")
OUTPUT = declare.choice(
    "output",
    ("price", "normal vol", "lognormal vol"),
    "What a pricing function returns.",
    {"normal": "normal vol", "lognormal": "lognormal vol", "black vol": "lognormal vol"},
)
LAYOUT = declare.choice("layout", ("list", "grid"), "The fit report as a list, or as a grid of its errors in bp.")


@dataclass(frozen=True)
class Subject:
    """What a report is about: a model table against a job's market. A typed or pasted table has no calibration."""

    job: Job
    table: ModelTable
    calibration: Calibration | None
    recalibrate: Callable[[Job], Calibration]  # cached, for reports that set variants side by side


@dataclass(frozen=True)
class Report:
    about: str
    build: Callable[[Subject], Frame]
    of_market: Callable[[Job], Frame] | None = None  # if it needs no fit: it then works even when the fit fails


class Model:
    """A model overrides what it can do; the rest refuses with a message. Instances hold no state."""

    name: str
    summary: str
    # Any of: curve, caps, swaptions, bond options, smile, correlation, chain, history. Empty if it only prices.
    markets: tuple[str, ...] = ()
    needs_curve: bool = False  # to calibrate
    settings: tuple[Setting[Any], ...] = ()  # all that its calibration, reports and prices read, its own first
    sheet_settings: tuple[Setting[Any], ...] = ()  # the few that its sheet offers

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        """The parameters that a constraint table may name, with their defaults."""
        raise NotImplementedError

    def default_constraints(self, job: Job) -> Sequence[Parameter]:
        """The same, for a model whose parameters depend on the market too."""
        return self.parameters(job.settings)

    def calibrate(self, job: Job) -> Calibration:
        raise InputError(f"model {self.name} only prices: type it as a model table, or calibrate another model")

    def examples(self) -> Mapping[str, Example]:
        """By name; the first fills a new sheet."""
        return {}

    def views(self, job: Job) -> Sequence[View]:
        """The blocks and charts of its sheet, beside the inputs and the model table."""
        return ()

    # Reports

    def fit_report(self, subject: Subject) -> Frame:
        """With the columns `market`, `model` and `error bp`, which is model less market."""
        raise InputError(f"model {self.name} has no market to be judged against")

    def residuals_report(self, subject: Subject) -> Frame:
        fit = self.fit_report(replace(subject, job=subject.job.with_settings({LAYOUT: None})))
        return residual_moments({"all": fit.numbers("error bp")})

    def input_report(self, job: Job) -> Frame:
        """The market as it was understood, in decimals. The default serves models of a history."""
        history = job.history()
        return Frame.of(
            {"date": history.dates.tolist(), **dict(zip(history.labels, history.rates.T.tolist(), strict=True))}
        )

    def own_reports(self) -> Mapping[str, Report]:
        return {}

    def reports(self) -> Mapping[str, Report]:
        return {
            "fit": Report("Market against model, quote by quote.", self.fit_report),
            "residuals": Report("Moments of the errors, and the Jarque-Bera test.", self.residuals_report),
            "trace": Report("The solver's steps.", _trace),
            "warnings": Report("Every warning in full.", _warnings),
            "input": Report("The market as it was understood.", lambda subject: self.input_report(subject.job)),
            **self.own_reports(),
        }

    # Prices. `curves` is the formula's curve argument or, where that is blank, `implied_curve`.

    def implied_curve(self, table: ModelTable, settings: Settings) -> Curve | None:
        return None

    def caplet_time_values(self, table: ModelTable, caplets: Caplets, curves: Curves, settings: Settings) -> Floats:
        """For each caplet, the price of it or of its floorlet, whichever is out of the money."""
        raise self.cannot("price caps")

    def european_prices(
        self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings
    ) -> Floats:
        raise self.cannot("price swaptions or bond options")

    def bermudan_price(self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings) -> float:
        """The right to exercise one of the options, whose expiries rise."""
        raise InputError(f"model {self.name} does not price Bermudans: use hull-white, black-karasinski or g2")

    def smile_times(self, table: ModelTable, expiries: Sequence[Tenor], settings: Settings) -> Floats:
        conventions = read_conventions(settings, table.as_settings()[DATE])
        return np.array([conventions.time(expiry) for expiry in expiries])

    def smile(self, table: ModelTable, expiries: Floats, strikes: Column, settings: Settings) -> Floats:
        """Implied volatilities. The strikes are still cells, since only the model knows if they are rates."""
        raise InputError(f"model {self.name} has no smile: use sabr, gb2 or neural-vol")

    def scenarios(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Floats:
        """Future rates, as scenarios x horizons x maturities. It reads the settings scenarios, rate and seed."""
        raise self.cannot("simulate rates")

    def scenario_batches(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings, size: int
    ) -> Iterator[ScenarioBatch]:
        """The same paths, `size` scenarios at a time."""
        require_room(settings[SCENARIOS], horizons, maturities)
        rates = self.scenarios(table, horizons, maturities, curves, settings)[..., None]
        return (ScenarioBatch(k, horizons, maturities, ("",), rates[k : k + size]) for k in range(0, len(rates), size))

    def simulate(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Frame:
        require_room(settings[SCENARIOS], horizons, maturities)
        scenarios = self.scenarios(table, horizons, maturities, curves, settings)
        return percentile_table(horizons.tolist(), maturities.tolist(), settings[PERCENTILES], scenarios)

    def cannot(self, what: str) -> InputError:
        return InputError(f"model {self.name} does not {what}: xcModels() lists what each model does")


def require_room(scenarios: int, horizons: Floats, maturities: Floats) -> None:
    size = scenarios * len(horizons) * len(maturities)
    limits.require_within("scenarios x horizons x maturities", size, limits.SIMULATED_VALUES, "ask for fewer")


def poor_fit(rmse: float, default_limit: float, settings: Settings, cure: str, worst: str = "") -> list[str]:
    """The warning, if any, for an rmse above the limit. Both are decimals; the setting `poor fit bp` overrides."""
    limit = default_limit if (stated := settings[TOLERANCE]) is None else stated * BP
    if np.isfinite(rmse) and rmse <= limit:
        return []
    return [f"poor fit: rmse {rmse / BP:.3g} bp is above {limit / BP:.3g} bp{worst and ', worst at ' + worst}: {cure}"]


def _trace(subject: Subject) -> Frame:
    if subject.calibration is None:
        return Frame.from_rows([("step", "stage"), (0, "judged as it stands: give the model's name to see a search")])
    return Frame.from_rows(subject.calibration.trace())


def _warnings(subject: Subject) -> Frame:
    if subject.calibration is None:
        raise InputError(
            "model is a table, which keeps only its status note: give the model's name to list its warnings"
        )
    return Frame.of({"warning": subject.calibration.warnings or ["none"]})
