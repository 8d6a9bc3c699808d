"""`hjm3`: a three-factor Gaussian HJM model of one or two currencies, fitted to a history of yields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from xlcal.arrays import Floats
from xlcal.calibration.engine import ENGINE_SETTINGS
from xlcal.calibration.parameters import Parameter
from xlcal.catalog.hjm3 import calibration, reports, sheet
from xlcal.catalog.hjm3 import settings as own
from xlcal.catalog.hjm3.future import Future
from xlcal.catalog.hjm3.market import read_market
from xlcal.catalog.hjm3.parameters import THETA, model_parameters
from xlcal.catalog.hjm3.stored import read_curves
from xlcal.catalog.job import Job
from xlcal.catalog.model import LAYOUT, PERCENTILES, RATE, Model, Report, Subject
from xlcal.catalog.views import Example, View
from xlcal.cells.settings import Settings
from xlcal.market.conventions import FIXED_FREQUENCY
from xlcal.market.curve import Curve, Curves
from xlcal.market.history import QUOTE
from xlcal.market.history_table import DAYS_A_YEAR, FROM, HISTORY_SETTINGS, TO
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable
from xlcal.results.scenario_batch import ScenarioBatch


def _parameters(currencies: Sequence[str], settings: Settings) -> Sequence[Parameter]:
    return (*model_parameters(currencies), *[THETA] * (settings[own.METHOD] == "paper"))


class Hjm3(Model):
    name = "hjm3"
    summary = "Three-factor Gaussian HJM for one or two currencies, fitted to a history of yields."
    markets = ("history",)
    settings = (
        own.METHOD, own.CURRENCIES, own.FIRST_ROW, own.ROWS, own.CONFIDENCE, *own.PAPER_CONTROLS, own.CURRENCY,
        own.LEAST_NOISE, own.THREADS, *HISTORY_SETTINGS, FIXED_FREQUENCY, *ENGINE_SETTINGS, PERCENTILES, RATE, LAYOUT,
    )  # fmt: skip
    sheet_settings = (
        own.METHOD,
        QUOTE,
        FROM,
        TO,
        own.FIRST_ROW,
        own.ROWS,
        DAYS_A_YEAR,
        own.CONFIDENCE,
        *own.PAPER_CONTROLS,
    )

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return _parameters(settings[own.CURRENCIES][:2], settings)

    def default_constraints(self, job: Job) -> Sequence[Parameter]:
        return _parameters(read_market(job).currencies, job.settings)

    def calibrate(self, job: Job) -> Calibration:
        return calibration.calibrate(self.name, job)

    def examples(self) -> Mapping[str, Example]:
        return sheet.examples()

    def views(self, job: Job) -> Sequence[View]:
        return sheet.views(job)

    def fit_report(self, subject: Subject) -> Frame:
        return reports.fit_report(subject)

    def residuals_report(self, subject: Subject) -> Frame:
        return reports.residuals_report(subject)

    def input_report(self, job: Job) -> Frame:
        return reports.input_report(job)

    def own_reports(self) -> Mapping[str, Report]:
        return reports.REPORTS

    def implied_curve(self, table: ModelTable, settings: Settings) -> Curve | None:
        return read_curves(table, settings[own.CURRENCY])

    def simulate(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Frame:
        return Future.read(table, horizons, maturities, curves, settings).percentiles()

    def scenario_batches(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings, size: int
    ) -> Iterator[ScenarioBatch]:
        return Future.read(table, horizons, maturities, curves, settings).batches(size)

    def scenarios(
        self, table: ModelTable, horizons: Floats, maturities: Floats, curves: Curves, settings: Settings
    ) -> Floats:
        future = Future.read(table, horizons, maturities, curves, settings)
        rates = next(future.batches(future.scenarios)).rates
        return rates if len(future.currencies) > 1 else rates[..., 0]
