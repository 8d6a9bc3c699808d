from typing import Any

from xlcal.cells.settings import Setting

SETTINGS: tuple[Setting[Any], ...] = ()
