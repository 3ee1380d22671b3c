"""From a file's bytes to a table. The content decides the format, not the file's name."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from cellmatch.io.columns import OPENCELLID_HEADER, Role, table_below_header
from cellmatch.io.formats.json_text import json_table
from cellmatch.io.table import FileError, Row, Table, check_size, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DELIMITERS = ",;\t| "
_NO_HEADER = "no header names the position columns: x and y (metres), or lat and lon"


def read_table(
    content: bytes, role: Role, encoding: str | None, need_positions: bool, most_bytes: int
) -> Table:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise FileError("a damaged gzip file") from None
    if len(content) > most_bytes:
        raise FileError(f"larger than the limit of {most_bytes >> 20} MiB")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_table(content, role, need_positions, most_bytes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError("an old .xls or a password-protected workbook: save it as .xlsx or CSV")
    text, is_guess = _decode(content, encoding)
    if not text.strip():
        raise FileError("the file is empty")
    is_json = re.match(r'\s*(\{|\[\s*[\[{\]"\d-])', text)
    table = json_table(text, role) if is_json else _delimited_table(text, need_positions)
    table.is_encoding_guessed = is_guess
    return table


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 5:  # UTF-16, unmarked
        encoding = (
            "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
        )
    try:
        text, is_guess = content.decode(encoding or "utf-8"), False
    except LookupError:
        raise FileError(f"there is no text encoding {shown(encoding)}") from None
    except UnicodeError as error:
        if encoding is not None:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise FileError(f"line {line} is not valid {encoding}") from None
        # Each byte that is not UTF-8 is read as Windows-1252, or as Latin-1 where that has a gap.
        page = {
            0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
        }
        text, is_guess = content.decode(errors="surrogateescape").translate(page), True
    return text.replace("\ufeff", "").rstrip("\x1a\0"), is_guess


def _delimited_table(text: str, need_positions: bool) -> Table:
    first_line = 1
    if re.match(r'\s*"?(GSM|UMTS|LTE|NR|CDMA)"?,\d+,\d+,\d+,\d+,', text):  # a country export
        text, first_line = f"{OPENCELLID_HEADER}\n{text}", 0
    # Without positions a lone word can pass for a header, so spaces are no separator then.
    for delimiter in (
        _DELIMITERS if need_positions else sorted(_DELIMITERS[:-1], key=text.count)[::-1]
    ):
        if table := table_below_header(_rows(text, delimiter, first_line), need_positions):
            table.delimiter = delimiter
            # A quote that never closes swallows the rows after it; only a strict pass notices.
            for _ in _rows(text, delimiter, first_line, strict=True):
                pass
            return table
    raise FileError(f"{_NO_HEADER}; line 1 is {shown(text.lstrip()[:100].splitlines()[0])}")


def _rows(text: str, delimiter: str, first_line: int, strict: bool = False) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (f"{line.strip()}\n" for line in lines)
    elif strict:  # spaces after a closing quote are harmless
        lines = (re.sub(r'" +', '"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for cells in reader:
            if cells:
                yield Row(f"line {line}", list(cells))
            line = reader.line_num + first_line
    except csv.Error as error:
        raise FileError(f"line {line}: a quote is misplaced or never closed ({error})") from None


def _workbook_table(content: bytes, role: Role, need_positions: bool, most_bytes: int) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise FileError(f"unpacks to more than the limit of {most_bytes >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [s for s in book.worksheets if s.sheet_state == "visible"]
            found = {s.title: table_below_header(_sheet_rows(s), need_positions) for s in sheets}
    except FileError:
        raise
    except Exception as error:  # openpyxl lets every parser's own errors through
        raise FileError(f"not a readable .xlsx workbook ({type(error).__name__})") from None
    tables = {title: table for title, table in found.items() if table}
    words = ("user", "ue") if role == "users" else ("station", "site", "cell")
    named = {title: table for title, table in tables.items() if title.lower().startswith(words)}
    if len(named or tables) > 1:
        raise FileError(f"the sheets {shown(list(tables))} could all be meant: name one {role!r}")
    if not tables:
        raise FileError(_NO_HEADER)
    return next(iter((named or tables).values()))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state too small a range
    for number, cells in enumerate(sheet.iter_rows(), 1):
        check_size(number, len(cells))
        if cells:
            yield Row(f"row {number}", [_cell_value(cell) for cell in cells])


def _cell_value(cell: Any) -> Any:
    """As the sheet shows it, where a format such as 00000 gives an id its leading zeros."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
