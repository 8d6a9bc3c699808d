"""CSV and Excel files as grids."""

import csv
from os import PathLike
from pathlib import Path

from xlcal.cells.grid import Grid, as_grid


def read_file(name: str, path: str | PathLike[str]) -> Grid:
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return as_grid(name, list(csv.reader(file)))
