"""A table's cells as the entries of a request."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from cellmatch.io import numbers
from cellmatch.io.columns import (
    OPENCELLID_KEYS,
    Role,
    candidates,
    per_station_columns,
    plain_name,
)
from cellmatch.io.table import FileError, Table, is_blank, shown

_NUMERIC = ("x", "y", "lat", "lon", "pilot", "weight", "capacity", "azimuth_deg", "beamwidth_deg")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass
class Listing:
    """The users or stations of one file."""

    name: str
    entries: list[dict[str, Any]]
    places: list[str]  # where each entry stands in the file
    rates_mbps: dict[str, list[float | None]] = field(default_factory=dict)  # by station id
    notes: list[str] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)


def listing_of(name: str, table: Table, role: Role, decimal: str | None) -> Listing:
    """An entry keeps both x, y and lat, lon where the file has both."""
    reader = _Reader(table, role, decimal)
    columns: dict[str, list[Any]] = {}
    if (ids := reader.ids()) is not None:
        columns["id"] = ids
    for name_of_field in [f for f in reader.candidates if f != "id"]:
        columns[name_of_field] = reader.field(name_of_field)
    gains_db, rates_mbps = (reader.per_station(kind) for kind in ("gain", "rate"))
    if gains_db:
        columns["gains_db"] = [
            {station: gain for station, gain in zip(gains_db, row, strict=True) if gain is not None}
            for row in zip(*gains_db.values(), strict=True)
        ]
    entries = [
        {key: values[i] for key, values in columns.items() if values[i] is not None}
        for i in range(len(table.rows))
    ]
    unused = [title for i, title in enumerate(table.header) if title and i not in reader.used]
    return Listing(
        name, entries, [row.place for row in table.rows], rates_mbps, table.notes, unused
    )


class _Reader:
    def __init__(self, table: Table, role: Role, decimal: str | None) -> None:
        self._table, self._role, self._decimal = table, role, decimal
        self.candidates = candidates(table.header, role)
        self.used: set[int] = set()

    def _cells(self, column: int) -> list[Any]:
        return [row.cells[column] for row in self._table.rows]

    def _convert(self, column: int, convert: Callable[[Any], Any]) -> list[Any]:
        self.used.add(column)
        values = []
        for place, cells in self._table.rows:
            try:
                values.append(convert(cells[column]))
            except ValueError as reason:
                title = shown(self._table.header[column])
                raise FileError(
                    f"{place}, column {title}: {shown(cells[column])} {reason}"
                ) from None
        return values

    def field(self, name: str) -> list[Any]:
        column, *others = self.candidates[name]
        for other in others:
            if self._cells(other) != self._cells(column):
                titles = [self._table.header[i] for i in (column, other)]
                raise FileError(f"the columns {shown(titles)} both give {name}: remove one")
        if name in _NUMERIC:
            return self._numbers(column, name)
        if name == "gains_db":
            return self._convert(column, _report)
        return self._names(column, _current if name == "current" else _id_list)

    def per_station(self, kind: str) -> dict[str, list[Any]]:
        columns = per_station_columns(self._table.header, kind) if self._role == "users" else {}
        if len(set(columns.values())) < len(columns):
            raise FileError(f"two {kind} columns name the same station")
        return {station: self._numbers(column, kind) for column, station in columns.items()}

    def ids(self) -> list[Any] | None:
        plain = list(map(plain_name, self._table.header))
        for key in OPENCELLID_KEYS if self._role == "stations" else ():
            if set(key) <= set(plain):
                parts = zip(*(self._names(plain.index(part), _id) for part in key), strict=True)
                return ["-".join("" if p is None else str(p) for p in row) for row in parts]
        # Sector numbers repeat on every site, and names may: take a column that tells rows apart.
        named = self.candidates.get("id", [])
        for column in named + [i for i, title in enumerate(plain) if title == "name"]:
            cells = self._cells(column)
            if len({str(cell).strip() for cell in cells if not is_blank(cell)}) == len(cells):
                if named and column != named[0]:
                    ours, theirs = (shown(self._table.header[i]) for i in (column, named[0]))
                    self._table.notes.append(
                        f"ids come from {ours}: {theirs} has repeats or blanks"
                    )
                return self._names(column, _id)
        return self._names(named[0], _id) if named else None

    def _names(self, column: int, convert: Callable[[Any], Any]) -> list[Any]:
        if self._table.is_encoding_guessed:
            for place, cells in self._table.rows:
                if not str(cells[column]).strip().isascii():
                    note = f"{place}: the file is not UTF-8; {shown(cells[column])} is a guess"
                    self._table.notes.append(f"{note}; name its code page with --encoding")
                    break
        return self._convert(column, convert)

    def _numbers(self, column: int, name: str) -> list[Any]:
        mark = self._decimal or self._mark_of(column, name)
        parse: Callable[[str], float] = partial(
            numbers.number, mark=mark, is_whole=name == "capacity"
        )
        if name in ("lat", "lon"):
            parse = partial(numbers.degrees, hemispheres="ns" if name == "lat" else "ew")

        def convert(cell: Any) -> Any:
            if numbers.is_not_given(cell):
                return None
            if type(cell) in (int, float):
                return cell
            if not isinstance(cell, str):
                raise ValueError("is not a number")
            return parse(cell.replace("°", "") if name.endswith("_deg") else cell)

        return self._convert(column, convert)

    @cached_property
    def _marks_in_file(self) -> set[str]:
        columns = [self.candidates[name][0] for name in _NUMERIC if name in self.candidates]
        return numbers.marks_shown(cell for column in columns for cell in self._cells(column))

    def _mark_of(self, column: int, name: str) -> str | None:
        """What a lone dot or comma before three digits means here, if anything shows it."""
        texts = [
            c for c in self._cells(column) if isinstance(c, str) and not numbers.is_not_given(c)
        ]
        marks = numbers.marks_shown(texts) or self._marks_in_file
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        if name in ("capacity", "pilot"):
            return None
        seen = {mark for text in texts for mark in ".," if mark in text}
        usual = "," if self._table.delimiter == ";" else "."
        # Otherwise only a column where every number has the mark is surely one of decimals.
        if seen == {usual} or (seen == {"."} and all("." in text for text in texts)):
            return seen.pop()
        return None


def _id(cell: Any) -> str | int | None:
    if is_blank(cell):
        return None
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if type(cell) is int:
        return cell
    if type(cell) not in (str, float):
        raise ValueError("is no id: in a spreadsheet, format the column as text")
    text = unicodedata.normalize("NFC", str(cell).replace("\0", "").strip())
    # The two ways in which spreadsheets are told to leave a cell alone.
    if match := re.fullmatch(r'="(.*)"', text):
        return match[1]
    return (
        text[1:]
        if text[:1] == "'" and (text[1:].startswith(FORMULA_STARTS) or text[1:].isdigit())
        else text
    )


def _current(cell: Any) -> str | int | None:
    return None if numbers.is_not_given(cell) else _id(cell)


def _id_list(cell: Any) -> list[Any] | None:
    if isinstance(cell, list):
        return cell
    if numbers.is_not_given(cell):
        return None
    parts = re.split(r"[;|,]", cell) if isinstance(cell, str) else [cell]
    return [_id(part) for part in parts if not is_blank(part)]


def _report(cell: Any) -> Any:
    if not (isinstance(cell, dict) or is_blank(cell)):
        raise ValueError("is no object: in a table, give each station a column gain_db:ID")
    return cell or None
