"""The inputs of one calibration, and the market values read from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcal.arrays import Floats
from xlcal.cache import ContentCache
from xlcal.calibration.parameters import Parameter, constrain
from xlcal.catalog.registry import find_model
from xlcal.cells.grid import Grid, Source
from xlcal.cells.settings import Setting, Settings, number
from xlcal.cells.table import Echo
from xlcal.errors import InputError
from xlcal.market.conventions import read_conventions
from xlcal.market.curve import Curves
from xlcal.market.curve_table import read_curves
from xlcal.market.history import History
from xlcal.market.history_files import source_grid
from xlcal.market.history_table import HISTORY_SETTINGS, read_history
from xlcal.results.model_table import ModelTable

PREVIOUS_PRIOR = number(
    "previous prior",
    None,
    "When rolling, makes the last result a prior whose sd is this share of each value, such as 5%.",
    1e-6,
    100,
)
_HISTORIES: ContentCache[History] = ContentCache(entries=16)


@dataclass(frozen=True)
class Job:
    """An argument that was left out is a blank grid."""

    market: Grid
    curve: Grid
    constraints: Grid
    settings: Settings
    # In a rolling calibration, the last window's values by name: a good extra start, which must not change the answer.
    warm_start: Mapping[str, float] | None = None

    @classmethod
    def of(cls, market: Source, curve: Source = None, constraints: Source = None, settings: Source = None) -> Job:
        read = Settings.read(settings)
        grids = source_grid("market", market, read), source_grid("curve", curve, read)
        return cls(*grids, source_grid("constraints", constraints, read), read)

    def with_settings(self, changes: Mapping[Setting[Any], Any]) -> Job:
        return replace(self, settings=self.settings.updated(changes))

    def constrain(self, defaults: Sequence[Parameter]) -> tuple[Parameter, ...]:
        parameters = constrain(defaults, self.constraints, self.settings)
        if not self.warm_start or (share := self.settings[PREVIOUS_PRIOR]) is None:
            return parameters
        return tuple(
            each
            if each.fixed or each.prior is not None or (last := self.warm_start.get(each.name)) is None
            else replace(each, prior=last, prior_sd=share * max(abs(last), each.scale))
            for each in parameters
        )

    def warm_starts(self, parameters: Sequence[Parameter]) -> list[Floats]:
        """For `Problem.starts`."""
        if not self.warm_start:
            return []
        return [np.array([self.warm_start.get(parameter.name, parameter.start) for parameter in parameters])]

    def curves(self) -> Curves:
        if self.curve.blank:
            raise InputError("curve is missing: give the range of the curve's quotes, with the header tenor, swap")
        return resolve_curves(self.curve, self.settings)

    def history(self) -> History:
        key = (self.market, tuple(entry and entry.value for entry in map(self.settings.entry, HISTORY_SETTINGS)))
        return _HISTORIES.get(key, lambda: read_history(self.market, self.settings), self.market.size)


def resolve_curves(grid: Grid, settings: Settings) -> Curves:
    """The curves of a curve table, or of a model table that implies one."""
    if (table := ModelTable.read(grid)) is None:
        return read_curves(grid, settings)
    if (curves := implied_curves(table, settings)) is None:
        raise InputError(
            f"{grid.name} is a {table.model} table, which implies no curve: give the curve's quotes instead"
        )
    return curves


def implied_curves(table: ModelTable, settings: Settings) -> Curves | None:
    if (curve := find_model(table.model).implied_curve(table, settings)) is None:
        return None
    conventions = read_conventions(settings)
    return Curves(
        curve, curve, conventions, reading=(Echo("curve", table.model, "from its model table"), conventions.echo())
    )
