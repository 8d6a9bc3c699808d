"""A report: named columns of cells."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcal.cells.grid import Cell
from xlcal.errors import shorten

if TYPE_CHECKING:
    import pandas as pd


def output_cell(value: Any) -> Cell:
    """A value that is safe in a cell: a finite float, a date, text that Excel accepts, or None for a blank."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return shorten(str(value)) or None
    if value is None or isinstance(value, dt.date):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return output_cell(value.astype("datetime64[D]").item())
    return output_cell(float(value) if isinstance(value, int | np.number) else str(value))


@dataclass(frozen=True)
class Frame:
    header: tuple[Cell, ...]
    body: tuple[tuple[Cell, ...], ...]

    @classmethod
    def of(cls, columns: Mapping[Any, Iterable[Any]]) -> Frame:
        """From columns of equal length. NaN becomes a blank."""
        return cls.from_rows([list(columns), *zip(*columns.values(), strict=True)])

    @classmethod
    def from_rows(cls, rows: Sequence[Iterable[Any]]) -> Frame:
        """From a header and rows; short rows are padded."""
        cells = [tuple(map(output_cell, row)) for row in rows]
        width = max(map(len, cells))
        header, *body = (row + (None,) * (width - len(row)) for row in cells)
        return cls(header, tuple(body))

    def __getitem__(self, name: str) -> list[Any]:
        column = self.header.index(name)
        return [row[column] for row in self.body]

    def numbers(self, name: str) -> np.ndarray:
        return np.array([cell if isinstance(cell, float) else np.nan for cell in self[name]])

    def rows(self) -> list[list[Cell]]:
        return [list(self.header), *map(list, self.body)]

    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(list(self.body), columns=list(self.header))
