"""The one error that users see."""

from collections.abc import Iterable
from difflib import get_close_matches

ERROR_PREFIX = "#XLCAL!"
CELL_TEXT_LIMIT = 255  # Excel turns a longer string in an array into #VALUE!


class InputError(ValueError):
    """Bad input. The message names the argument, the place and, after a colon, the cure."""


def shorten(text: str, limit: int = CELL_TEXT_LIMIT) -> str:
    """Cut the middle out of a long message, since the place opens it and the cure ends it."""
    if len(text) <= limit:
        return text
    tail = limit // 3
    return f"{text[: limit - tail - 3]}...{text[-tail:]}"


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The cure for a misspelt name: the nearest match, else `otherwise`, else the whole list."""
    names = list(known)
    nearest = get_close_matches(word.lower()[:60], names, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return otherwise or f"use one of {', '.join(names)}"
