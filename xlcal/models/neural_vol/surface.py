"""A network as a volatility surface, and the region of the data outside which it knows nothing.

Its inputs are ln(spot / strike), √time, their ratio (the reach), and any further values, each scaled from the data's
range to ±1. The reach lets few units draw a skew that flattens with time, and its range makes the region narrow for
short options, as chains are.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlcal.arrays import Bools, Floats
from xlcal.models.neural_vol.network import Network

OWN_INPUTS = 3
_SLACK = 1e-7  # of a range, for a table that was stored with fewer digits
_CHUNK = 20_000


def features(ratios: Floats, times: Floats, further: Floats) -> Floats:
    """Inputs x samples, before scaling. `further` has a row for each input, of one value or of one for each sample."""
    logs, roots = np.log(ratios), np.sqrt(times)
    return np.vstack([logs, roots, logs / roots, np.broadcast_to(further, (len(further), len(logs)))])


class Region(NamedTuple):
    low: Floats
    high: Floats

    @classmethod
    def around(cls, points: Floats) -> Region:
        return cls(points.min(axis=1), points.max(axis=1))

    def scaled(self, points: Floats) -> Floats:
        """An input that never varied is 0."""
        widths = self.high - self.low
        slopes = np.divide(2, widths, out=np.zeros(len(widths)), where=widths > 1e-9 * np.abs(self.high))
        return (points - (self.low + widths / 2)[:, None]) * slopes[:, None]

    def beyond(self, points: Floats) -> Bools:
        """For each input and sample."""
        slack = _SLACK * np.maximum(np.abs(self.low), np.abs(self.high)) + 1e-12
        return (points < (self.low - slack)[:, None]) | (points > (self.high + slack)[:, None])

    def log_ratios(self, roots: Floats) -> tuple[Floats, Floats]:
        """The least and greatest ln(spot / strike) at each √time."""
        return np.maximum(self.low[0], self.low[2] * roots), np.minimum(self.high[0], self.high[2] * roots)

    def nearest(self, points: Floats) -> Floats:
        moved = np.clip(points, self.low[:, None], self.high[:, None])
        moved[0] = np.clip(points[0], *self.log_ratios(moved[1]))
        moved[2] = moved[0] / moved[1]
        return moved


@dataclass(frozen=True)
class Surface:
    network: Network
    weights: Floats
    region: Region
    ceiling: float  # the volatility for an output of 1

    def vols(self, points: Floats) -> Floats:
        scaled = self.region.scaled(points)
        chunks = (scaled[:, start : start + _CHUNK] for start in range(0, max(scaled.shape[1], 1), _CHUNK))
        return self.ceiling * np.concatenate([self.network.outputs(self.weights, chunk) for chunk in chunks])
