"""Tables on the terminal, and as JSON."""

import json
from collections.abc import Sequence
from typing import Any

from xlcal.cells.grid import Cell, show
from xlcal.results.frame import Frame


def _text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def print_table(rows: Sequence[Sequence[Cell]]) -> None:
    texts = [list(map(_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        print("  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip())


def print_json(value: Any) -> None:
    print(json.dumps(value, default=str, allow_nan=False, indent=1))


def records(frame: Frame) -> list[dict[str, Cell]]:
    return [dict(zip(map(show, frame.header), row, strict=True)) for row in frame.body]


def print_frame(frame: Frame, as_json: bool) -> None:
    if as_json:
        print_json(records(frame))
    else:
        print_table(frame.rows())
