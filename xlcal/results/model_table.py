"""The model table, written and read. Users store it, so it is a file format: see docs/model-table.md."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xlcal.arrays import Floats
from xlcal.calibration.engine import Fit
from xlcal.calibration.parameters import Parameter
from xlcal.cells.grid import Cell, Grid, as_grid, label, quoted, show
from xlcal.cells.settings import Entry, Settings, plain_number, read_pairs
from xlcal.cells.table import Echo
from xlcal.errors import CELL_TEXT_LIMIT, InputError
from xlcal.results.frame import Frame, output_cell

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class Row(NamedTuple):
    name: str
    value: Any
    error: float | None = None
    note: str = ""


def parameter_rows(fit: Fit, notes: Mapping[str, str] | None = None) -> list[Row]:
    """One row for each parameter; `notes` adds the model's own remarks to the engine's."""
    rows = []
    for parameter, value, error, note in zip(fit.parameters, fit.values, fit.errors, fit.notes, strict=True):
        remarks = "; ".join(filter(None, (note, (notes or {}).get(parameter.name))))
        rows.append(Row(parameter.name, value, error, remarks))
    return rows


def search_echo(fit: Fit) -> Echo:
    return Echo("solver", fit.solver, fit.reason)


class ModelTable:
    """A model's names and values, calibrated or typed. Pricing and reports see nothing else of a calibration."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self.entries = entries

    @classmethod
    def read(cls, grid: Grid) -> ModelTable | None:
        """The model table in a grid, or None if it holds something else."""
        first_cells = [cell for row in grid.rows[:8] for cell in row[:2] if isinstance(cell, str)]
        if not any(label(cell) == "model" or "model=" in label(cell) for cell in first_cells):
            return None
        table = cls(read_pairs(grid))
        if "model" not in table:
            return None
        if "format" in table and table.number("format") > FORMAT:
            raise InputError(
                f"{grid.name} was written by a later xlcal (format {show(table['format'])}): upgrade xlcal"
            )
        return table

    @property
    def model(self) -> str:
        return show(self["model"])

    def __contains__(self, name: str) -> bool:
        return self[name] is not None

    def __getitem__(self, name: str) -> Cell:
        entry = self.entries.get(label(name))
        return None if entry is None else entry.value

    def number(self, name: str, default: float | None = None) -> float:
        entry = self.entries.get(label(name))
        if entry is None or entry.value is None:
            if default is None:
                raise InputError(f"model has no value for {name}: add it, or select the whole model table")
            return default
        try:
            return plain_number(entry.value)
        except ValueError as cure:
            raise InputError(f"{entry.place} gives {name} as {quoted(entry.value)}: {cure}") from None

    def values(self, parameters: Iterable[Parameter]) -> Floats:
        """The parameters' values, each checked against its domain."""
        values = []
        for parameter in parameters:
            name = next((name for name in (parameter.name, *parameter.aliases) if name in self), parameter.name)
            if not parameter.domain[0] <= (value := self.number(name)) <= parameter.domain[1]:
                raise InputError(
                    f"{self.entries[label(name)].place} gives {name} as {value:g}: it must be {parameter.allowed()}"
                )
            values.append(value)
        return np.array(values)

    def as_settings(self) -> Settings:
        """The table read as settings, for rows such as `family` that repeat one."""
        return Settings(self.entries)


def _no_trace() -> list[list[Cell]]:
    return [["step", "stage", "objective"]]


@dataclass(frozen=True)
class Calibration:
    """A calibration's result. `rows()` is the model table; `result["sigma"]` is one of its values."""

    model: str
    parameter_rows: Sequence[Row]
    figures: Sequence[Row]  # `rmse bp` first
    reading: Sequence[Echo]
    warnings: Sequence[str] = ()
    trace: Callable[[], list[list[Cell]]] = field(default=_no_trace, repr=False)
    # Whatever a model's own reports need that the table cannot hold, such as a Markov chain.
    details: Any = field(default=None, repr=False)

    @property
    def status(self) -> str:
        return "warning" if self.warnings else "ok"

    @property
    def parameters(self) -> dict[str, float]:
        return {row.name: float(row.value) for row in self.parameter_rows if isinstance(row.value, float | int)}

    @property
    def standard_errors(self) -> dict[str, float]:
        return {row.name: np.nan if row.error is None else float(row.error) for row in self.parameter_rows}

    def _status_note(self) -> str:
        skipped = [echo.note for echo in self.reading if echo.name.endswith("skipped") and echo.value]
        if not self.warnings:
            return "; ".join(skipped)
        shown = list(self.warnings)
        while len(shown) > 1 and len(" | ".join(shown)) > CELL_TEXT_LIMIT - 40 * (len(shown) < len(self.warnings)):
            shown.pop()
        hidden = len(self.warnings) - len(shown)
        return " | ".join(shown + [f"{hidden} more in the warnings report"] * bool(hidden))

    @cached_property
    def _rows(self) -> list[tuple[Cell, ...]]:
        rows = [
            Row("model", self.model),
            Row("status", self.status, None, self._status_note()),
            *self.parameter_rows,
            *self.figures,
            *(Row(echo.name, echo.value, None, echo.note) for echo in self.reading),
            Row("format", FORMAT),
        ]
        return [tuple(map(output_cell, row)) for row in rows]

    def rows(self) -> list[list[Cell]]:
        return [list(row) for row in self._rows]

    @cached_property
    def table(self) -> ModelTable:
        return ModelTable(read_pairs(as_grid("model", [row[:2] for row in self._rows])))

    def __getitem__(self, name: str) -> Any:
        if label(name) not in self.table.entries:
            raise KeyError(name)
        return self.table[name]

    def to_dict(self) -> dict[str, Cell]:
        return {str(row[0]): row[1] for row in self._rows}

    def to_pandas(self) -> pd.DataFrame:
        return Frame.from_rows([("name", "value", "standard error", "note"), *self._rows]).to_pandas().set_index("name")
