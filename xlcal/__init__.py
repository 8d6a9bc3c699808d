"""xlcal calibrates interest-rate models. Its functions are imported on first use, so that `import xlcal` is instant."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xlcal.errors import InputError
from xlcal.version import __version__

if TYPE_CHECKING:
    from xlcal.api.bond_options import bond_option
    from xlcal.api.calibration import calibrate, report
    from xlcal.api.curves import discount, forward, par_rate, zero
    from xlcal.api.listing import list_constraints, list_models, list_settings
    from xlcal.api.options import cap, floor, smile, swaption
    from xlcal.api.rolling import rolling
    from xlcal.api.scenarios import scenarios
    from xlcal.api.simulation import simulate
    from xlcal.cells.files import File
    from xlcal.results.frame import Frame
    from xlcal.results.model_table import Calibration

_HOMES = {
    "api.bond_options": ("bond_option",),
    "api.calibration": ("calibrate", "report"),
    "api.curves": ("discount", "forward", "par_rate", "zero"),
    "api.listing": ("list_constraints", "list_models", "list_settings"),
    "api.options": ("cap", "floor", "smile", "swaption"),
    "api.scenarios": ("scenarios",),
    "api.rolling": ("rolling",),
    "cells.files": ("File",),
    "api.simulation": ("simulate",),
    "results.frame": ("Frame",),
    "results.model_table": ("Calibration",),
}
__all__ = [
    "Calibration", "File", "Frame", "InputError", "__version__", "bond_option", "calibrate", "cap", "discount",
    "floor", "forward", "list_constraints", "list_models", "list_settings", "par_rate", "report", "rolling",
    "scenarios", "simulate", "smile", "swaption", "zero",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = found = getattr(import_module(f"xlcal.{module}"), name)
            return found
    raise AttributeError(f"module 'xlcal' has no attribute '{name}'")
