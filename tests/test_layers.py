"""Imports point one way."""

import ast
import subprocess
import sys

from tests.support import ROOT

# Each may import those before it. The modules at the top of xlcal come first of all.
LAYERS = (
    "xlcal.cells", "xlcal.market", "xlcal.models", "xlcal.calibration", "xlcal.results", "xlcal.catalog", "xlcal.roll",
    "xlcal.api", "xlcal.sheets", "xlcal.cli", "xlcal_udfs", "xlcal_addin",
)  # fmt: skip
FACADES = ("xlcal/__init__.py", "xlcal/__main__.py")


def rank(module):
    if module == "xlcal":  # the public API
        return LAYERS.index("xlcal.api")
    return next((at for at, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}.")), -1)


def imports():
    for folder in (ROOT / "xlcal", ROOT / "udfs/xlcal_udfs", ROOT / "install/xlcal_addin"):
        for path in folder.rglob("*.py"):
            name = path.relative_to(folder.parent)
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if name.as_posix() not in FACADES else ():
                module = ".".join(name.with_suffix("").parts)
                if isinstance(node, ast.Import):
                    yield from ((module, each.name) for each in node.names)
                elif isinstance(node, ast.ImportFrom):
                    yield from ((module, f"{node.module}.{each.name}") for each in node.names)


IMPORTS = list(imports())


def test_no_module_imports_from_a_later_layer():
    assert len(IMPORTS) > 1000
    assert [(module, imported) for module, imported in IMPORTS if rank(imported) > rank(module)] == []


def test_libraries_stay_behind_their_modules():
    def users(library):
        return {module for module, imported in IMPORTS if f"{imported}.".startswith(f"{library}.")}

    assert not {module for module in users("xlwings") if module.startswith("xlcal.")}
    assert users("QuantLib") == {"xlcal.market.calendars"}
    assert not users("xlwings.pro") and not users("pickle")


def test_a_first_calibration_imports_nothing_heavy_that_it_does_not_need():
    code = """
import sys, xlcal
assert "numpy" not in sys.modules
from xlcal.catalog.samples import CAPS
xlcal.calibrate("hull-white", CAPS.market, CAPS.curve)
print(sorted({"pandas", "QuantLib", "scipy.stats", "xlsxwriter", "xlwings"} & set(sys.modules)))
"""
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )
