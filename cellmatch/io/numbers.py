"""Numbers as people write them. `1,234` is read only where the file shows what its comma means."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_NOT_GIVEN = {"", "na", "n/a", "#n/a", "null", "none", "nan", "-", "\\n"}
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|(?=\{mark}\d))(\{mark}\d*)?(e[-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+nsew])? ?{_PART} ?(?:° ?(?:{_PART} ?' ?(?:{_PART} ?(?:\"|''))?)?)? ?([nsew])?"
)
_SPELLINGS = str.maketrans("−–—’‘′″”º", "---'''\"\"°")


def is_not_given(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _NOT_GIVEN)


def _tidy(text: str) -> str:
    return (
        unicodedata.normalize("NFKC", text[:100].translate(_SPELLINGS)).strip().lstrip("'").lower()
    )


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number."""
    text = _tidy(text)
    return {
        mark: float(re.sub(rf"[^-+e\d\{mark}]", "", text).replace(",", "."))
        for mark, shape in _SHAPES.items()
        if shape.fullmatch(text)
    }


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell makes sense with, and with no other."""
    found = (readings(c) for c in cells if isinstance(c, str) and ("," in c or "." in c))
    return {next(iter(values)) for values in found if len(values) == 1}


def number(text: str, mark: str | None, is_whole: bool = False) -> float:
    """The value, with `mark` settling a doubt. Raises ValueError with the reason."""
    values = readings(text)
    if is_whole and mark is None:  # 1,200 places cannot be 1.2
        values = {m: value for m, value in values.items() if value.is_integer()} or values
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if not values:
        raise ValueError("is not a number")
    if mark is None:
        low, high = sorted(values.values())
        raise ValueError(f"could be {low:g} or {high:g}: say which with --decimal . or --decimal ,")
    return values[mark]


def degrees(text: str, hemispheres: str) -> float:
    """A latitude ("ns") or longitude ("ew"): `-37,81`, `37.81 S` or `37°48'36"S`."""
    match = _ANGLE.fullmatch(_tidy(text))
    if match is None:
        return number(text, ".")
    before, whole, minutes, seconds, after = match.groups()
    parts = [float((part or "0").replace(",", ".")) for part in (whole, minutes, seconds)]
    sign = before or after or "+"
    if (before and after) or sign not in f"+-{hemispheres}" or max(parts[1:]) >= 60:
        raise ValueError(f"is not in degrees {' or '.join(hemispheres.upper())}")
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if sign in "-sw" else 1)
