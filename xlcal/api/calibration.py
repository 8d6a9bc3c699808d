"""Calibrate a model, and report on it."""

from dataclasses import replace

from xlcal.api.arguments import read_model
from xlcal.api.known_settings import PRESENTATION, read_settings
from xlcal.cache import ContentCache
from xlcal.catalog.job import Job
from xlcal.catalog.model import Model, Subject
from xlcal.cells.grid import Source, as_grid, label, quoted, show
from xlcal.errors import InputError, suggest
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration

CALIBRATIONS: ContentCache[Calibration] = ContentCache()


def calibrate_job(model: Model, job: Job) -> Calibration:
    """Each distinct job is calibrated once, however many formulas ask."""
    key = (model.name, job.market, job.curve, job.constraints, job.settings.key(ignoring=PRESENTATION))
    return CALIBRATIONS.get(key, lambda: model.calibrate(job), job.market.size + job.curve.size)


def calibrate(
    model: Source, market: Source, curve: Source = None, constraints: Source = None, settings: Source = None
) -> Calibration:
    """Find the parameters of `model`, given by name, that fit `market` best."""
    found, table = read_model(model)
    if table is not None and len(table.entries) > 1:
        raise InputError(
            f"model is a whole table: give only the name {found.name}, and put starts and bounds in constraints"
        )
    return calibrate_job(found, Job.of(market, curve, constraints, read_settings(settings, found, calibrating=True)))


def report(
    report: Source,
    model: Source,
    market: Source,
    curve: Source = None,
    constraints: Source = None,
    settings: Source = None,
) -> Frame:
    """A diagnostic table. A model's name is calibrated; a model table is judged as it stands.

    Settings for this report alone may follow its name: "fit; layout=grid".
    """
    cells = [cell for row in as_grid("report", report).rows for cell in row if cell is not None]
    name, _, extra = (show(cells[0]) if cells else "fit").partition(";")
    found, table = read_model(model)
    reports = {label(key): each for key, each in found.reports().items()}
    if label(name) not in reports or len(cells) > 1:
        raise InputError(f"report {quoted(name)} is not one of {found.name}'s: {suggest(name, found.reports())}")
    job = Job.of(market, curve, constraints, read_settings(settings, found, calibrating=True))
    job = replace(job, settings=job.settings.merged(read_settings(extra or None, found, calibrating=True)))
    if label(name) == "input":  # needed most when the calibration fails
        return found.input_report(job)
    if (of_market := reports[label(name)].of_market) is not None:
        return of_market(job)
    calibration = None
    if table is None:
        calibration = calibrate_job(found, job)
        table = calibration.table
    return reports[label(name)].build(Subject(job, table, calibration, lambda other: calibrate_job(found, other)))
