"""What the models that are fitted to caps and swaptions share. Each need only say how it prices them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcal.arrays import BP, Floats, root_mean_square
from xlcal.calibration.engine import ENGINE_SETTINGS, Fit, minimise
from xlcal.calibration.option_fit import OBJECTIVE, deviation, objective_of, option_problem, quote_errors
from xlcal.calibration.options import SOLVER
from xlcal.calibration.parameters import Parameter
from xlcal.calibration.problem import Batch, LeastSquares
from xlcal.catalog import option_views, samples
from xlcal.catalog.job import Job
from xlcal.catalog.model import LAYOUT, Model, Subject, poor_fit
from xlcal.catalog.views import Example, View
from xlcal.cells.settings import Setting, Settings
from xlcal.cells.table import Echo
from xlcal.errors import InputError
from xlcal.market.bond_quotes import holds_bond_options, place_bond_quotes, read_bond_table
from xlcal.market.callable_bond import BOND_SETTINGS, callable_bond_quotes, names_callable_bond
from xlcal.market.conventions import DATE, INDEX
from xlcal.market.curve import Curves
from xlcal.market.curve_table import CURVE_SETTINGS, require_covered
from xlcal.market.instruments import Caplets, CashFlowOptions
from xlcal.market.option_quotes import OptionQuotes, place_quotes
from xlcal.market.option_table import OPTION_SETTINGS, VOL, OptionTable, read_option_table
from xlcal.market.swaption_matrix import COTERMINAL, coterminal_strip
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable, Row, parameter_rows, search_echo

OPTION_MODEL_SETTINGS: tuple[Setting[Any], ...] = (
    OBJECTIVE,
    LAYOUT,
    *OPTION_SETTINGS,
    COTERMINAL,
    *BOND_SETTINGS,
    *CURVE_SETTINGS,
    *ENGINE_SETTINGS,
)
_POOR_SHARE = 0.075  # of the mean volatility


@dataclass(frozen=True)
class Pricer:
    """A model bound to instruments. Both functions map parameter points to one value for each caplet or option."""

    values: Batch  # caplets: time values; options: prices
    rough_vols: Batch | None = None  # cheap approximate normal volatilities, for the global stage


class OptionModel(Model):
    markets: tuple[str, ...] = ("caps", "swaptions", "bond options")
    needs_curve = True
    settings = OPTION_MODEL_SETTINGS
    sheet_settings: tuple[Setting[Any], ...] = (VOL, OBJECTIVE, DATE, INDEX, SOLVER)
    levels: tuple[str, ...] = ()  # the parameters to which all its volatilities are about proportional
    poor_fit_cure = "check the quotes, or try a richer model"

    # A pricer's settings are the formula's, overlaid by `stored_settings` when it prices a model table.

    def caplet_pricer(self, caplets: Caplets, curves: Curves, settings: Settings) -> Pricer:
        raise self.cannot("price caps")

    def option_pricer(self, options: CashFlowOptions, curves: Curves, settings: Settings) -> Pricer:
        raise self.cannot("price swaptions or bond options")

    def stored_settings(self, table: ModelTable, settings: Settings) -> Settings:
        """The settings for pricing a table: those that are part of the model, such as a shift, come from its rows."""
        return settings

    def point(self, table: ModelTable, settings: Settings) -> Floats:
        return table.values(self.parameters(settings))[None]

    def caplet_time_values(self, table: ModelTable, caplets: Caplets, curves: Curves, settings: Settings) -> Floats:
        settings = self.stored_settings(table, settings)
        return self.caplet_pricer(caplets, curves, settings).values(self.point(table, settings))[0]

    def european_prices(
        self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings
    ) -> Floats:
        settings = self.stored_settings(table, settings)
        return self.option_pricer(options, curves, settings).values(self.point(table, settings))[0]

    def pricer(self, quotes: OptionQuotes, settings: Settings) -> Pricer:
        if isinstance(quotes.instruments, Caplets):
            return self.caplet_pricer(quotes.instruments, quotes.curves, settings)
        return self.option_pricer(quotes.instruments, quotes.curves, settings)

    def read_market(self, job: Job) -> tuple[OptionTable, Job]:
        """The quotes, and the job with their date as its valuation date if it had none."""
        if holds_bond_options(job.market):
            raise self.cannot("fit bond options with these settings")
        table = read_option_table(job.market, job.settings)
        return table, _dated(job, table.date)

    def quotes(self, job: Job, table: ModelTable | None = None) -> OptionQuotes:
        """The job's quotes on its curve. `table` is the model table that a report is judging."""
        quotes = self._placed_quotes(job)
        require_covered(quotes.curves, quotes.instruments.end, job.settings)
        return quotes

    def _placed_quotes(self, job: Job) -> OptionQuotes:
        callable_bond, end = names_callable_bond(job.settings), job.settings[COTERMINAL]
        if callable_bond and end is not None:
            raise InputError("settings give both coterminal and a callable bond, and each picks the quotes: clear one")
        if "bond options" in self.markets and holds_bond_options(job.market):
            if callable_bond or end is not None:
                raise InputError("market holds bond options, but coterminal and exercises need swaptions: clear them")
            bonds = read_bond_table(job.market, job.settings)
            return place_bond_quotes(bonds, _dated(job, bonds.date).curves(), job.settings)
        market, job = self.read_market(job)
        curves = job.curves()
        if callable_bond:
            if "bond options" not in self.markets:
                raise self.cannot("fit a callable bond's options")
            return callable_bond_quotes(market, curves, job.settings)
        if end is None:
            return place_quotes(market, curves)
        strip, warnings = coterminal_strip(market, curves.conventions, end)
        return replace(place_quotes(strip, curves), warnings=warnings)

    def problem(self, job: Job, parameters: Sequence[Parameter], quotes: OptionQuotes, pricer: Pricer) -> LeastSquares:
        levels = [index for index, parameter in enumerate(parameters) if parameter.name in self.levels]
        problem = option_problem(parameters, quotes, pricer.values, job.settings, pricer.rough_vols, levels)
        return replace(problem, starts=job.warm_starts(parameters)) if job.warm_start else problem

    def calibrate(self, job: Job) -> Calibration:
        parameters, quotes = job.constrain(self.parameters(job.settings)), self.quotes(job)
        pricer = self.pricer(quotes, job.settings)
        fit = minimise(self.problem(job, parameters, quotes, pricer), job.settings)
        return self.result(job, fit, quotes, quotes.strips.total(pricer.values(fit.values[None]))[0])

    def notes(self, fit: Fit) -> Mapping[str, str]:
        """Remarks beside parameters, by name."""
        return {}

    def warnings(self, fit: Fit, quotes: OptionQuotes) -> Sequence[str]:
        """The model's own warnings, which come before the engine's."""
        return ()

    def result(
        self, job: Job, fit: Fit, quotes: OptionQuotes, time_values: Floats, more: Sequence[Row] = ()
    ) -> Calibration:
        """`more` are rows that belong with the parameters but were not fitted."""
        errors = np.where(quotes.weights > 0, quote_errors(quotes, time_values, "normal vol"), 0.0)
        rmse, worst = root_mean_square(errors[quotes.weights > 0]), int(np.argmax(np.abs(errors)))
        limit = _POOR_SHARE * float(quotes.normal_vols.mean())
        warnings = [*self.warnings(fit, quotes), *fit.warnings, *quotes.warnings]
        warnings += poor_fit(rmse, limit, job.settings, self.poor_fit_cure, quotes.name(worst))
        warnings += extrapolation_warning(quotes.curves, quotes.instruments.end)
        figures = (
            Row("rmse bp", rmse / BP, None, "normal volatility"),
            Row("max error bp", abs(errors[worst]) / BP, None, f"at {quotes.name(worst)}"),
        )
        reading = (
            Echo("objective", objective_of(job.settings)),
            search_echo(fit),
            *quotes.reading,
            *quotes.curves.reading,
        )
        rows = [*parameter_rows(fit, self.notes(fit)), *more]
        found = Calibration(self.name, rows, figures, reading, warnings, fit.trace)
        return replace(found, figures=(*figures, *self._price_figures(job, quotes, time_values, found)))

    @property
    def prices_bermudans(self) -> bool:
        return type(self).bermudan_price is not Model.bermudan_price

    def reports_log_errors(self, quotes: OptionQuotes) -> bool:
        """Whether the table has Falcó's two measures of fit, whose means over many days are his MSE."""
        return quotes.kind == "caps"

    def _price_figures(self, job: Job, quotes: OptionQuotes, time_values: Floats, found: Calibration) -> list[Row]:
        figures = []
        if self.reports_log_errors(quotes):
            with np.errstate(divide="ignore"):  # a remote strike can have no model value at all, which leaves a blank
                errors = quote_errors(quotes, time_values, "log price")[quotes.weights > 0]
            figures += [
                Row("sse caps", errors @ errors, None, "the sum of squared errors in the options' log prices"),
                Row("sse bonds", 0.0, None, "the sum of squared errors in log discount factors"),
            ]
        if quotes.kind == "bond options" or objective_of(job.settings) == "deviation":
            figures.append(Row("deviation", deviation(quotes, time_values), None, "symmetric and relative, of prices"))
        if quotes.bermudan is not None and self.prices_bermudans:
            price = self.bermudan_price(found.table, quotes.bermudan, quotes.curves, job.settings)
            figures.append(Row("bermudan price", price, None, "the option on the bond, per unit notional"))
        return figures

    def table_time_values(self, table: ModelTable, quotes: OptionQuotes, settings: Settings) -> Floats:
        if isinstance(quotes.instruments, Caplets):
            return quotes.strips.total(self.caplet_time_values(table, quotes.instruments, quotes.curves, settings))
        return self.european_prices(table, quotes.instruments, quotes.curves, settings)

    def fit_report(self, subject: Subject) -> Frame:
        quotes = self.quotes(subject.job, subject.table)
        frame = fit_frame(quotes, self.table_time_values(subject.table, quotes, subject.job.settings))
        return error_grid(frame) if subject.job.settings[LAYOUT] == "grid" else frame

    def input_report(self, job: Job) -> Frame:
        quotes = self.quotes(job)
        quoted: dict[str, Floats] = {"normal vol": quotes.normal_vols}
        if quotes.quoting is not None and quotes.quoting.lognormal:
            quoted["lognormal vol"] = quotes.strips.implied(quotes.time_values, quotes.quoting)
        return Frame.of({**quotes.terms(), **quoted, "price": quotes.prices, "weight": quotes.weights})

    def examples(self) -> Mapping[str, Example]:
        return {"swaptions": samples.SWAPTIONS, "caps": samples.CAPS}

    def views(self, job: Job) -> Sequence[View]:
        return option_views.views(self.quotes(job), self.prices_bermudans)


def _dated(job: Job, date: dt.date | None) -> Job:
    return job.with_settings({DATE: date}) if date and DATE not in job.settings else job


def extrapolation_warning(curves: Curves, end: float) -> list[str]:
    """Holding the last forward rate is a guess, unless the curve is flat anyway."""
    if end <= curves.last_time + 0.05 or np.ptp(curves.forward.zero(np.linspace(0.01, end, 9))) < 1e-9:
        return []
    return [
        f"the curve ends at {curves.last_time:.3g} years and was extended flat to {end:.3g}: add longer curve quotes"
    ]


def fit_frame(quotes: OptionQuotes, time_values: Floats) -> Frame:
    """`market` and `model` are normal volatilities, whatever was quoted."""
    vols = quotes.strips.implied(time_values, guesses=quotes.normal_vols)
    columns: dict[str, Any] = {**quotes.terms(), "market": quotes.normal_vols, "model": vols}
    columns["error bp"] = (vols - quotes.normal_vols) / BP
    if quotes.quoting is not None and quotes.quoting.lognormal:
        columns["market lognormal vol"] = quotes.strips.implied(quotes.time_values, quotes.quoting)
        columns["model lognormal vol"] = quotes.strips.implied(time_values, quotes.quoting)
    return Frame.of(
        columns
        | {"market price": quotes.prices, "model price": time_values + quotes.intrinsic, "weight": quotes.weights}
    )


def error_grid(fit: Frame) -> Frame:
    """Errors in bp, as expiry by tenor for swaptions and as tenor by strike for caps."""
    down, across = ("expiry", "tenor") if {"expiry", "tenor"} <= set(fit.header) else (str(fit.header[0]), "strike")
    if across not in fit.header:
        raise InputError("layout=grid needs swaptions or caps: clear that setting")
    errors = dict(zip(zip(fit[down], fit[across], strict=True), fit["error bp"], strict=True))
    if len(errors) < len(fit.body):
        raise InputError(
            f"market has several quotes for one {down} and {across}, which no grid can show: use layout=list"
        )
    columns = sorted(dict.fromkeys(fit[across]), key=option_views.sort_key)
    rows = [[row, *(errors.get((row, column)) for column in columns)] for row in dict.fromkeys(fit[down])]
    return Frame.from_rows([[down, *columns], *rows])
