"""Settings: a two-column range or `key=value; key=value` text, read through typed declarations."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from xlcal.cells.dates import readings
from xlcal.cells.grid import Cell, Grid, Source, as_grid, label, quoted, show, to_cell
from xlcal.cells.numbers import AmbiguousNumber, parse_number
from xlcal.cells.tenors import Tenor, parse_tenor
from xlcal.errors import InputError, suggest

T = TypeVar("T")
D = TypeVar("D")

_HEADERS = {(key, "value") for key in ("setting", "settings", "key", "name", "parameter")}


class Entry(NamedTuple):
    key: str
    value: Cell
    place: str
    beside: Cell = None  # the next cell in the row


@dataclass(frozen=True, eq=False)
class Setting(Generic[T]):
    """`parse` raises ValueError whose message is the cure."""

    name: str
    default: T
    about: str
    parse: Callable[[Cell], T]
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    is_list: bool = False
    labels: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(map(label, (self.name, *self.aliases))))


def read_pairs(grid: Grid) -> dict[str, Entry]:
    """Names and values from the first two columns, or from `key=value` text, by label."""
    entries: dict[str, Entry] = {}
    for entry in _pairs(grid):
        first = entries.get(label(entry.key))
        if first is not None and None not in (first.value, entry.value) and first.value != entry.value:
            raise InputError(f"{entry.place} gives {quoted(entry.key)} a second value: keep one of them")
        if first is None or first.value is None:
            entries[label(entry.key)] = entry
    return entries


def _pairs(grid: Grid) -> Iterator[Entry]:
    start = next((c for c in range(grid.width) if any(row[c] is not None for row in grid.rows)), 0)
    for r, row in enumerate(grid.rows):
        key, value = row[start], row[start + 1] if grid.width > start + 1 else None
        if isinstance(key, str) and "=" in key:
            for c, cell in enumerate(row):
                if cell is not None:
                    yield from _pairs_in_text(cell, grid.place(r, c))
        elif key is None and value is not None:
            raise InputError(f"{grid.place(r, start)} is blank beside {quoted(value)}: name it or clear the value")
        elif key is not None and grid.width == start + 1:
            raise InputError(f"{grid.place(r, start)} is {quoted(key)}: write key=value, or select two columns")
        elif key is not None and (label(key), label(value)) not in _HEADERS:
            yield Entry(show(key), value, grid.place(r, start + 1), *row[start + 2 : start + 3])


def _pairs_in_text(cell: Cell, place: str) -> Iterator[Entry]:
    for part in re.split(r"[;\n]", cell if isinstance(cell, str) else show(cell)):
        key, equals, value = part.partition("=")
        if part.strip() and not (equals and key.strip()):
            raise InputError(f"{place} has {quoted(part.strip())}: write key=value, with ; between them")
        if equals:
            yield Entry(key.strip(), to_cell(value), place)


class Settings:
    """What the user set. `settings[SEED]` is the parsed value, or the declaration's default."""

    def __init__(self, entries: Mapping[str, Entry] | None = None) -> None:
        self.entries = {key: entry for key, entry in (entries or {}).items() if entry.value is not None}

    @classmethod
    def read(cls, source: Source) -> Settings:
        if isinstance(source, Settings):
            return source
        if isinstance(source, Mapping):
            source = [(key, _joined(value)) for key, value in source.items()]
        return cls(read_pairs(as_grid("settings", source)))

    def entry(self, setting: Setting[Any]) -> Entry | None:
        for key in setting.labels:
            if key in self.entries:
                return self.entries[key]
        return None

    def __contains__(self, setting: Setting[Any]) -> bool:
        return self.entry(setting) is not None

    def __getitem__(self, setting: Setting[T]) -> T:
        if (entry := self.entry(setting)) is None:
            return setting.default
        try:
            if setting.is_list and (parse_tenor(entry.beside) or parse_number(entry.beside, "point")):
                raise ValueError("more values follow in the row, so put them all in this cell, with commas between")
            return setting.parse(entry.value)
        except ValueError as cure:
            raise InputError(f"{entry.place} sets {setting.name} to {quoted(entry.value)}: {cure}") from None

    def updated(self, changes: Mapping[Setting[Any], Any]) -> Settings:
        """A copy with some settings changed; None clears one."""
        dropped = {key for setting in changes for key in setting.labels}
        kept = {key: entry for key, entry in self.entries.items() if key not in dropped}
        added = {s.labels[0]: Entry(s.name, to_cell(_joined(value)), "settings") for s, value in changes.items()}
        return Settings(kept | added)

    def merged(self, other: Settings) -> Settings:
        return Settings(self.entries | other.entries)

    def key(self, ignoring: Iterable[Setting[Any]] = ()) -> frozenset[tuple[str, Cell]]:
        """The content, for a cache."""
        ignored = {key for setting in ignoring for key in setting.labels}
        return frozenset((key, entry.value) for key, entry in self.entries.items() if key not in ignored)


def _joined(value: Any) -> Any:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def plain_number(cell: Cell) -> float:
    """A number; a % or bp in the cell is applied."""
    try:
        parsed = parse_number(cell)
    except AmbiguousNumber:
        raise ValueError("write it without a comma, with a point for decimals") from None
    if parsed is None:
        raise ValueError("give a number")
    return parsed.value / {"": 1, "percent": 100, "bp": 10_000}[parsed.mark]


def choice(
    name: str,
    options: Iterable[str],
    about: str,
    synonyms: Mapping[str, str] | None = None,
    aliases: Iterable[str] = (),
) -> Setting[str]:
    """One of `options`; the first is the default."""
    listed = tuple(options)
    known = {label(word): option for word, option in (synonyms or {}).items()} | {label(o): o for o in listed}

    def parse(cell: Cell) -> str:
        if label(cell) not in known:
            raise ValueError(suggest(show(cell), listed))
        return known[label(cell)]

    return Setting(name, listed[0], about, parse, listed, tuple(aliases))


def number(
    name: str, default: D, about: str, low: float = -1e300, high: float = 1e300, aliases: Iterable[str] = ()
) -> Setting[float | D]:
    def parse(cell: Cell) -> float:
        if not low <= (value := plain_number(cell)) <= high:
            raise ValueError(f"give a number from {low:g} to {high:g}")
        return value

    return Setting(name, default, about, parse, aliases=tuple(aliases))


def integer(name: str, default: D, about: str, low: int, high: int, aliases: Iterable[str] = ()) -> Setting[int | D]:
    def parse(cell: Cell) -> int:
        value = plain_number(cell)
        if value != int(value) or not low <= value <= high:
            raise ValueError(f"give a whole number from {low:,} to {high:,}")
        return int(value)

    return Setting(name, default, about, parse, aliases=tuple(aliases))


def flag(name: str, default: D, about: str, aliases: Iterable[str] = ()) -> Setting[bool | D]:
    def parse(cell: Cell) -> bool:
        if label(cell) not in ("yes", "true", "1", "on", "no", "false", "0", "off"):
            raise ValueError("use yes or no")
        return label(cell) in ("yes", "true", "1", "on")

    return Setting(name, default, about, parse, ("yes", "no"), tuple(aliases))


def text(name: str, default: D, about: str, aliases: Iterable[str] = ()) -> Setting[str | D]:
    return Setting(name, default, about, lambda cell: cell if isinstance(cell, str) else show(cell), (), tuple(aliases))


def date(name: str, about: str, aliases: Iterable[str] = ()) -> Setting[dt.date | None]:
    def parse(cell: Cell) -> dt.date:
        found = {day for day in readings(cell) or () if day is not None}
        if len(found) != 1:
            raise ValueError("write the date as 2024-03-19")
        return found.pop()

    return Setting(name, None, about, parse, aliases=tuple(aliases))


def one_tenor(cell: Cell) -> Tenor:
    if (parsed := parse_tenor(cell)) is None:
        raise ValueError("give a tenor such as 3M or 10Y")
    return parsed


def tenor(name: str, about: str, aliases: Iterable[str] = ()) -> Setting[Tenor | None]:
    return Setting(name, None, about, one_tenor, aliases=tuple(aliases))


def several(
    name: str, default: tuple[T, ...], about: str, parse_one: Callable[[Cell], T], aliases: Iterable[str] = ()
) -> Setting[tuple[T, ...]]:
    """A list with commas or spaces between its items."""

    def parse(cell: Cell) -> tuple[T, ...]:
        parts: list[Any] = re.split(r"\s*,\s*" if "," in cell else r"\s+", cell) if isinstance(cell, str) else [cell]
        return tuple(parse_one(part) for part in parts if part != "")

    return Setting(name, default, about, parse, aliases=tuple(aliases), is_list=True)
