"""`black` and `bachelier`: one typed volatility, to turn a quote into a price."""

import math
from collections.abc import Sequence

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.parameters import NOT_NEGATIVE, Parameter
from xlcal.catalog.model import Model
from xlcal.catalog.option_model import OptionModel
from xlcal.cells.settings import Settings
from xlcal.errors import InputError
from xlcal.market.black import NORMAL, Quoting, Strips
from xlcal.market.curve import Curves
from xlcal.market.instruments import Caplets, CashFlowOptions
from xlcal.market.option_quotes import require_lognormal
from xlcal.results.model_table import ModelTable

_SHIFT = Parameter("shift", 0.0, 0.0, 0.0, 0.01, "Added to forwards and strikes.", (0.0, 0.25))


class _FlatVol(OptionModel):
    markets = ()
    calibrate, examples = Model.calibrate, Model.examples
    largest_vol: float

    def quoting(self, table: ModelTable) -> Quoting:
        return NORMAL

    def _time_values(self, table: ModelTable, strips: Strips) -> Floats:
        vol, quoting = table.values(self.parameters(Settings())[:1])[0], self.quoting(table)
        if vol > self.largest_vol:
            raise InputError(f"model gives vol as {vol:g}, too large for a decimal: write it as 0.008, 0.8% or 80bp")
        require_lognormal(strips, quoting, lambda index: f"option {index + 1}")
        each = strips._replace(offsets=np.arange(len(strips.forward) + 1))
        return each.time_values(np.full(len(strips.forward), vol), quoting)

    def caplet_time_values(self, table: ModelTable, caplets: Caplets, curves: Curves, settings: Settings) -> Floats:
        return self._time_values(table, caplets.strips)

    def european_prices(
        self, table: ModelTable, options: CashFlowOptions, curves: Curves, settings: Settings
    ) -> Floats:
        if options.strips is None:
            raise self.cannot("price bond options")
        return self._time_values(table, options.strips) + np.maximum(options.forward_values(), 0.0)


class Black(_FlatVol):
    name = "black"
    summary = "Black's formula with one lognormal volatility and an optional shift; pricing only."
    largest_vol = 5.0

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return Parameter("vol", 0.25, 0.0, 5.0, 0.1, "The lognormal volatility.", NOT_NEGATIVE), _SHIFT

    def quoting(self, table: ModelTable) -> Quoting:
        return Quoting(True, float(table.values([_SHIFT])[0]) if "shift" in table else 0.0)


class Bachelier(_FlatVol):
    name = "bachelier"
    summary = "Bachelier's formula with one normal volatility; pricing only."
    largest_vol = 0.1

    def parameters(self, settings: Settings) -> Sequence[Parameter]:
        return (Parameter("vol", 0.01, 0.0, 0.1, 0.001, "The normal volatility.", (0.0, math.inf)),)
