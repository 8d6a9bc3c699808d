"""Simulated paths of future rates: all at once, or in batches of bounded size."""

from collections.abc import Iterator
from typing import overload

from xlcal import limits
from xlcal.api.arguments import Pricing
from xlcal.api.simulation import simulation_times
from xlcal.arrays import Floats
from xlcal.catalog.model import SCENARIOS, require_room
from xlcal.cells.grid import Source
from xlcal.errors import InputError
from xlcal.results.scenario_batch import ScenarioBatch

_BATCH_RATES = 2_000_000  # of each currency


@overload
def scenarios(
    model: Source, horizons: Source, maturities: Source, curve: Source = None, settings: Source = None
) -> Floats: ...


@overload
def scenarios(
    model: Source, horizons: Source, maturities: Source, curve: Source = None, settings: Source = None, *, batch: int
) -> Iterator[ScenarioBatch]: ...


def scenarios(
    model: Source,
    horizons: Source,
    maturities: Source,
    curve: Source = None,
    settings: Source = None,
    *,
    batch: int | None = None,
) -> Floats | Iterator[ScenarioBatch]:
    """The paths behind `simulate`, which takes the same arguments. `model` is a model table or a calibration.

    With `batch`, an iterator of `ScenarioBatch` (fields `first`, `horizons`, `maturities`, `currencies`, `rates` and
    `deflators`), each of at most that many scenarios, and of fewer where it would hold over two million rates of a
    currency. `rates` is always scenarios x horizons x maturities x currencies. The paths do not depend on `batch`. Bad
    input raises at the call, before the first batch. `hjm3` makes each batch when it is asked for, so its memory is
    bounded; other models simulate at once.

        for part in xlcal.scenarios(table, ["1Y", "2Y"], ["3M", "10Y"], settings="scenarios=100000", batch=1000):
            write(part.first, part.rates)

    Without `batch`, one array of scenarios x horizons x maturities, with a last axis of currencies if there are two.
    """
    pricing = Pricing.read(model, curve, settings)
    times = simulation_times(pricing, horizons, maturities)
    if batch is None:
        require_room(pricing.settings[SCENARIOS], *times[:2])
        return pricing.model.scenarios(pricing.table, *times, pricing.settings)
    if batch < 1:
        raise InputError(f"batch is {batch}: give a number of scenarios, 1 or more")
    path = len(times[0]) * len(times[1])
    limits.require_within("horizons x maturities", path, _BATCH_RATES, "ask for fewer")
    return pricing.model.scenario_batches(pricing.table, *times, pricing.settings, min(batch, _BATCH_RATES // path))
