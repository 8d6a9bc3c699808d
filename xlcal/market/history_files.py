"""A market given as files: one, or several that each hold some tenors of a history."""

import datetime as dt
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from xlcal.cells.files import read_file
from xlcal.cells.grid import Cell, Grid, Source, as_grid
from xlcal.cells.settings import Settings
from xlcal.cells.units import unit_in
from xlcal.errors import InputError
from xlcal.market.history_layout import TENORS, find_panel
from xlcal.market.history_table import CELL_CURE, marked_cells


def source_grid(name: str, source: Source, settings: Settings) -> Grid:
    """Like `as_grid`, but files are read with the settings, and a list of files is joined by date."""
    if isinstance(source, PathLike):
        return read_file(name, source, settings)
    if isinstance(source, list | tuple) and source and all(isinstance(each, PathLike) for each in source):
        return read_file(name, source[0], settings) if len(source) == 1 else _joined(name, source, settings)
    return as_grid(name, source)


def _joined(name: str, paths: Sequence[PathLike[str]], settings: Settings) -> Grid:
    header: list[Cell] = ["date"]
    columns: dict[tuple[str, float], int] = {}
    table: dict[dt.date, dict[int, Cell]] = {}
    for at, path in enumerate(paths):
        grid = read_file(f"{name} {Path(path).name}", path, settings)
        own = settings[TENORS][at : at + 1] if len(settings[TENORS]) == len(paths) else None
        panel = find_panel(grid, settings.updated({TENORS: own}))
        cells = marked_cells(panel)
        values, marks = cells.marked_numbers(CELL_CURE, missing=True)
        for series, heading in zip(panel.series, panel.headings, strict=True):
            if columns.setdefault(series.key, len(header)) == len(header):
                header.append(f"{series} {unit_in(heading) or unit_in(panel.titles)}".strip())
        for index, value in enumerate(values.tolist()):
            row, column = divmod(index, len(panel.series))
            cell = f"{value!r}{'%' if marks[index] == 'percent' else 'bp'}" if index in marks else value
            day = table.setdefault(panel.dates[row], {})
            if value == value and day.setdefault(columns[panel.series[column].key], cell) != cell:
                raise InputError(
                    f"{cells.place(index)} gives {panel.series[column]} on {panel.dates[row]} a second, different "
                    "value: keep one of them"
                )
    return as_grid(name, [header, *([date, *map(table[date].get, range(1, len(header)))] for date in sorted(table))])
