"""One calibration for each date or window."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from xlcal.api.known_settings import PRESENTATION, read_settings
from xlcal.cache import ContentCache
from xlcal.catalog.job import Job
from xlcal.catalog.model import Model
from xlcal.catalog.registry import find_model
from xlcal.cells.grid import Source, as_grid, show
from xlcal.cells.settings import Settings
from xlcal.errors import InputError
from xlcal.roll import executors
from xlcal.roll.journal import Journal
from xlcal.roll.plan import plan
from xlcal.roll.run import run
from xlcal.roll.settings import SUMMARY
from xlcal.roll.tables import Rolling, Variant

_RUNS: ContentCache[list[Variant]] = ContentCache(entries=8)


def _variants(model: Source, job: Job) -> dict[str, tuple[Model, Job]]:
    """Each cell is a model's name, which its own settings may follow: "humped-hjm; family=mc"."""
    variants = {}
    for text in (show(cell) for row in as_grid("model", model).rows for cell in row if cell is not None):
        name, _, own = text.partition(";")
        found = find_model(name.strip())
        settings = read_settings(job.settings.merged(Settings.read(own.strip() or None)), found, calibrating=True)
        variants[text if own.strip() else found.name] = found, replace(job, settings=settings)
    if not variants:
        raise InputError("model is blank: give a model's name, such as hull-white")
    return variants


def rolling(
    model: Source,
    market: Source,
    curve: Source = None,
    constraints: Source = None,
    settings: Source = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    journal: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Rolling:
    """Calibrate on every date of an option market, or on every window of a history.

    The work runs in `workers` processes, or on the Dask cluster at `scheduler`. Finished dates are kept in the file
    `journal`, from which a later call resumes. `progress` is told how many are done, and of how many.
    """
    job = Job.of(market, curve, constraints, settings)
    variants = _variants(model, job)

    def calibrate_all() -> list[Variant]:
        plans = [(plan(found, own), own) for found, own in variants.values()]
        with executors.cluster(scheduler) if scheduler else executors.local(workers) as (executor, width):
            results = run(plans, executor, width, Journal(journal) if journal else None, progress)
        for outcomes in results:
            if len(outcomes) > 1 and outcomes[0].status == "failed" and all(each == outcomes[0] for each in outcomes):
                raise InputError(outcomes[0].note)  # it is no date's own fault
        return [
            Variant(label, each.dates, each.starts, outcomes)
            for label, (each, _), outcomes in zip(variants, plans, results, strict=True)
        ]

    if workers > 1 or scheduler or journal or progress:
        return Rolling(calibrate_all(), job.settings[SUMMARY])
    key = (tuple(variants), job.market, job.curve, job.constraints, job.settings.key(ignoring=PRESENTATION))
    return Rolling(_RUNS.get(key, calibrate_all, job.market.size + job.curve.size), job.settings[SUMMARY])
