"""Lists of users or stations, as the caller gave them, read column by column."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from cellmatch.kernels.arrays import Floats
from cellmatch.problem.errors import InvalidInputError

_METRES, _DEGREES = ("x", "y"), ("lat", "lon")


class Entries:
    """Entries whose single fields have passed `schema`: pairs, objects, or one (n, 2) array."""

    def __init__(self, name: str, entries: Sequence[Any] | Floats) -> None:
        self.name = name
        self.count = len(entries)
        self.pairs_m: Floats | None = None  # if no entry is an object
        self._objects: list[dict[str, Any]] = []
        self._fields: set[str] = set()
        if isinstance(entries, np.ndarray):
            self.pairs_m = entries
        elif dict not in map(type, entries):
            flat = np.fromiter(chain.from_iterable(entries), np.float64, 2 * self.count)
            self.pairs_m = flat.reshape(-1, 2)
        else:
            self._objects = [e if type(e) is dict else {"x": e[0], "y": e[1]} for e in entries]
            self._fields = set().union(*self._objects)

    def column(self, field: str) -> list[Any] | None:
        """The field of every entry, None where left out; or None if no entry has it."""
        if field not in self._fields:
            return None
        values = [entry.get(field) for entry in self._objects]
        return values if values.count(None) < self.count else None

    def numbers(self, field: str, default: float) -> Floats | None:
        """The same as an array, with `default` filled in."""
        values = self.column(field)
        if values is None:
            return None
        return np.array([default if v is None else v for v in values], np.float64)

    def ids(self) -> Sequence[str | int]:
        """Ids as given, the index by default; refuses a repeat."""
        given = self.column("id")
        if given is None:
            return range(self.count)
        ids = tuple(index if value is None else value for index, value in enumerate(given))
        if len(set(map(str, ids))) < self.count:
            seen: dict[str, int] = {}
            for index, value in enumerate(ids):
                if (first := seen.setdefault(str(value), index)) != index:
                    message = f"id {value!r} is already that of {self.name}[{first}]"
                    raise InvalidInputError((self.name, index, "id"), message)
        return ids

    def positions(self, *, required: bool) -> tuple[Floats | None, bool]:
        """The (n, 2) coordinates, and whether they are latitude and longitude."""
        if self.pairs_m is not None:
            return self.pairs_m, False
        columns = {axis: values for axis in _METRES + _DEGREES if (values := self.column(axis))}
        if not columns and not required:
            return None, False
        if tuple(columns) in (_METRES, _DEGREES) and not any(None in c for c in columns.values()):
            return np.column_stack(list(columns.values())).astype(np.float64), "lat" in columns
        raise self._position_fault()

    def _position_fault(self) -> InvalidInputError:
        first = self._objects[0]
        in_degrees = any(first.get(axis) is not None for axis in _DEGREES)
        system, other = (_DEGREES, _METRES) if in_degrees else (_METRES, _DEGREES)
        for index, entry in enumerate(self._objects):
            for axis in other:
                if entry.get(axis) is not None:
                    message = "x, y and lat, lon are mixed: use one system per request"
                    return InvalidInputError((self.name, index, axis), message)
            for axis in system:
                if entry.get(axis) is None:
                    message = "a position needs x and y, or lat and lon"
                    return InvalidInputError((self.name, index, axis), message, "missing")
        raise AssertionError("every position is complete")
