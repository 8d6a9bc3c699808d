"""What exists, with defaults ready to paste and edit."""

from collections.abc import Iterable
from typing import Any

from xlcal.api.arguments import read_model
from xlcal.api.known_settings import GENERAL, read_settings
from xlcal.calibration.parameters import constraint_rows
from xlcal.catalog.model import Model
from xlcal.catalog.option_model import OptionModel
from xlcal.catalog.registry import all_models
from xlcal.cells.grid import Source, as_grid
from xlcal.cells.settings import Setting, Settings
from xlcal.results.frame import Frame

# What a model can do, and the methods of which it must override one to do so.
_ABILITIES = {
    "curve": ("implied_curve",),
    "caps": ("caplet_time_values", "caplet_pricer"),
    "swaptions": ("european_prices", "option_pricer"),
    "bermudans": ("bermudan_price",),
    "smile": ("smile",),
    "simulation": ("scenarios", "simulate"),
}


def abilities(model: Model) -> list[str]:
    own = {name for cls in type(model).__mro__ if cls not in (Model, OptionModel) for name in vars(cls)}
    return [ability for ability, methods in _ABILITIES.items() if own.intersection(methods)]


def list_models() -> Frame:
    """Every model, with what it fits, gives and reports."""
    rows = [
        (
            model.name,
            ", ".join(model.markets) or "pricing only",
            ", ".join(parameter.name for parameter in model.parameters(Settings())),
            ", ".join(abilities(model)),
            ", ".join(model.reports()) if model.markets else None,
            model.summary,
        )
        for model in all_models()
    ]
    return Frame.from_rows([("model", "fits", "parameters", "gives", "reports", "about"), *rows])


def list_constraints(model: Source, settings: Source = None) -> Frame:
    """A model's default constraint table. Settings such as `factors` change its rows."""
    found, _ = read_model(model)
    return Frame.from_rows(constraint_rows(found.parameters(read_settings(settings, found))))


def default_cell(setting: Setting[Any]) -> Any:
    """A setting's default as it would be typed."""
    if isinstance(setting.default, tuple):
        return ", ".join(f"{item:g}" if isinstance(item, float) else str(item) for item in setting.default)
    return setting.default


def settings_table(listed: Iterable[Setting[Any]]) -> Frame:
    rows = [(each.name, default_cell(each), ", ".join(each.choices), each.about) for each in dict.fromkeys(listed)]
    return Frame.from_rows([("setting", "value", "choices", "about"), *rows])


def list_settings(model: Source = None) -> Frame:
    """A model's settings or, without one, those that several functions and models share."""
    return settings_table(GENERAL if as_grid("model", model).blank else read_model(model)[0].settings)
