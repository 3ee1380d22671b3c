"""What every format is read into: a header and rows that remember where they came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cellmatch.problem.errors import CellmatchError

MAX_FILE_BYTES = 64 * 2**20  # also once unpacked
MAX_COLUMNS = 2_000
MAX_CELLS = 10_000_000
HEADER_WITHIN_ROWS = 50


class FileError(CellmatchError):
    """A file that cannot be read without guessing."""


class Row(NamedTuple):
    place: str  # such as "line 7"
    cells: list[Any]


@dataclass
class Table:
    header: list[str]
    rows: list[Row]
    delimiter: str = ""
    is_encoding_guessed: bool = False
    notes: list[str] = field(default_factory=list)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def shown(value: Any) -> str:
    """A value for a message: quoted, short, and with no control characters."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise FileError(f"over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells")
