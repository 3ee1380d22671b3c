"""The names that people give to columns, and how to find a header by them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Literal

from cellmatch.io.table import (
    HEADER_WITHIN_ROWS,
    FileError,
    Row,
    Table,
    check_size,
    is_blank,
    shown,
)

Role = Literal["users", "stations"]

_POSITIONS = {
    "x": "x xm xmetres xmeters posx xpos xcoord xcoordinate easting eastingm east eastings",
    "y": "y ym ymetres ymeters posy ypos ycoord ycoordinate northing northingm north northings",
    "lat": "lat latitude latdeg latitudedeg latitudedegrees latdd latwgs84 sitelat sitelatitude",
    "lon": "lon lng long longitude londeg longitudedeg longitudedegrees londd longdd lonwgs84 "
    "sitelon sitelong sitelongitude",
}
# Of several id columns the first named here counts: a cell is more specific than its site.
_OTHERS: dict[Role, dict[str, str]] = {
    "users": {
        "id": "id userid ueid user ue imsi subscriberid deviceid",
        "pilot": "pilot pilotid pilotindex",
        "current": "current currentstation currentcell serving servingcell servingcellid "
        "servingstation",
        "allowed": "allowed allowedstations allowedcells",
        "forbidden": "forbidden forbiddenstations forbiddencells",
        "weight": "weight priority",
        "gains_db": "gainsdb",
    },
    "stations": {
        "id": "id stationid cellid sectorid siteid bsid gnbid enbid station cell site",
        "capacity": "capacity cap maxusers capacityusers",
        "azimuth_deg": "azimuthdeg azimuth azimuthdegrees bearing",
        "beamwidth_deg": "beamwidthdeg beamwidth beamwidthdegrees hbw",
    },
}
_PER_STATION = re.compile(r"\s*(gain[ _]?db|rate[ _]?mbps)\s*:\s*(.*\S)\s*", re.IGNORECASE)
_TOTALS = {"total", "totals", "grandtotal", "sum"}
OPENCELLID_HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
OPENCELLID_KEYS = (("mcc", "net", "area", "cell"), ("mcc", "mnc", "lac", "cellid"))


def plain_name(name: Any) -> str:
    """`" Site-ID "` → `"siteid"`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)[:200]).casefold())


def has_positions(names: Iterable[Any]) -> bool:
    plain = set(map(plain_name, names))
    found = {axis for axis, aliases in _POSITIONS.items() if plain & set(aliases.split())}
    return found >= {"x", "y"} or found >= {"lat", "lon"}


def is_header(cells: list[Any], need_positions: bool) -> bool:
    if has_positions(cells) or per_station_columns(cells, "rate"):
        return True
    known = {alias for aliases in _OTHERS["stations"].values() for alias in aliases.split()}
    return not need_positions and bool(known & set(map(plain_name, cells)))


def per_station_columns(header: list[Any], kind: str) -> dict[int, str]:
    """The station id of each `gain_db:ID` or `rate_mbps:ID` column."""
    matches = {index: _PER_STATION.fullmatch(str(name)[:300]) for index, name in enumerate(header)}
    return {i: m[2] for i, m in matches.items() if m and m[1].lower().startswith(kind)}


def candidates(header: list[str], role: Role) -> dict[str, list[int]]:
    """For each field, the columns that could hold it, the most likely first."""
    plain = list(map(plain_name, header))
    found = {
        field: [i for alias in aliases.split() for i, name in enumerate(plain) if name == alias]
        for field, aliases in (_POSITIONS | _OTHERS[role]).items()
    }
    return {field: columns for field, columns in found.items() if columns}


def table_below_header(rows: Iterator[Row], need_positions: bool) -> Table | None:
    """The table that starts at the first row which looks like a header, if one does."""
    above = []
    for top in islice(rows, HEADER_WITHIN_ROWS):
        if is_header(top.cells, need_positions):
            break
        above.append(top)
    else:
        return None
    table = Table(["" if cell is None else str(cell).strip() for cell in top.cells], [])
    width = max(i for i, name in enumerate(table.header) if name) + 1
    for place, cells in above:
        if (
            len(cells) >= width
            and sum(bool(re.fullmatch(r"[-+\d.,]+", str(c))) for c in cells) >= 2
        ):
            table.notes.append(f"{place} looks like data, but is above the header and was skipped")
    for count, (place, cells) in enumerate(rows):
        check_size(count, len(table.header))
        if all(map(is_blank, cells)) or cells == top.cells:
            continue
        if not all(map(is_blank, cells[len(table.header) :])):
            raise FileError(
                f"{place} has more cells than the header's {len(table.header)}: "
                f"{shown(cells)}; a value that contains the separator needs quotes"
            )
        if str(cells[0]).lstrip().startswith("#") and all(map(is_blank, cells[1:])):
            table.notes.append(f"{place} is a comment and was skipped")
            continue
        table.rows.append(Row(place, cells + [None] * (len(table.header) - len(cells))))
    # Sums of metres are valid metres, so nothing later would notice.
    if len(table.rows) > 1 and _TOTALS & set(map(plain_name, table.rows[-1].cells[:2])):
        raise FileError(f"{table.rows[-1].place} looks like a total: remove it")
    return table
