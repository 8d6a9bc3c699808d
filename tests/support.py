"""Helpers that tests of every layer share."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("XLCAL_TEST_DATA", ROOT.parent / "shared" / "data"))


def data_file(name):
    """A file of real market data, which is licensed and so kept outside the project."""
    if not (DATA / name).exists():
        pytest.skip(f"the market data file {name} is absent; XLCAL_TEST_DATA names its folder")
    return DATA / name


def data_rows(name):
    """That file as a worksheet range would deliver it."""

    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    with data_file(name).open(newline="", encoding="utf-8") as file:
        return [[cell(text) for text in row] for row in csv.reader(file)]


def flat_curve(rate):
    return [["tenor", "zero"], ["1Y", f"{rate * 100:.12g}%"], ["100Y", f"{rate * 100:.12g}%"]]


def fixed(**values):
    """A constraint table that fixes parameters."""
    return [["parameter", "min", "max"], *([name, value, value] for name, value in values.items())]


def close_to(cells, relative=1e-9, absolute=1e-12):
    """For comparing a row whose numbers may differ a little, and whose other cells may not."""
    return [pytest.approx(cell, rel=relative, abs=absolute) if isinstance(cell, float) else cell for cell in cells]
