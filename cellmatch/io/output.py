"""An answer as CSV, GeoJSON or JSON."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import Any

import orjson

from cellmatch.io.listing import FORMULA_STARTS
from cellmatch.io.table import FileError
from cellmatch.problem.results import Answer, Optimum
from cellmatch.problem.snapshot import Snapshot


def check_format(path: Path, snapshot: Snapshot) -> None:
    """Refuse, before any work is done, an output that cannot be written."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".geojson", ".json"):
        raise FileError(f"{path}: the output's name must end in .csv, .geojson or .json")
    if suffix == ".geojson" and snapshot.users_lat_lon_deg is None:
        raise FileError(f"{path}: GeoJSON needs positions in lat and lon; write .csv or .json")


def render(path: Path, snapshot: Snapshot, result: Answer | Optimum) -> bytes:
    """The content for a file of this name."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return orjson.dumps(result.to_dict()) + b"\n"
    columns = _columns(snapshot, result)
    return _geojson(snapshot, result, columns) if suffix == ".geojson" else _csv(columns)


def _columns(snapshot: Snapshot, result: Answer | Optimum) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {"user": list(snapshot.user_ids)}
    if snapshot.users_lat_lon_deg is not None:
        columns["lat"], columns["lon"] = snapshot.users_lat_lon_deg.T.tolist()
    elif snapshot.users_xy_m is not None:
        columns["x"], columns["y"] = snapshot.users_xy_m.T.tolist()
    columns["station"] = result.association
    if result.rates_mbps is not None:
        columns["rate_mbps"] = [float(f"{rate:.6g}") for rate in result.rates_mbps]
    if snapshot.policy.current_ids is not None:
        columns["previous_station"] = list(snapshot.policy.current_ids)
    return columns


def _csv(columns: dict[str, list[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(f"'{cell}" if _is_formula(cell) else cell for cell in row)
    # Excel reads UTF-8 only after a byte-order mark; plain ASCII is better off without one.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and (cell.startswith(FORMULA_STARTS) or cell.lstrip()[:1] == "=")


def _geojson(snapshot: Snapshot, result: Answer | Optimum, columns: dict[str, list[Any]]) -> bytes:
    assert snapshot.stations.positions is not None
    stations: dict[str, list[Any]] = {"station": list(snapshot.station_ids), "load": result.loads}
    stations["capacity"] = snapshot.capacities.tolist()
    stations["lat"], stations["lon"] = snapshot.stations.positions.T.tolist()
    if isinstance(result, Optimum):
        stations["price"] = result.prices
    features = []
    for kind, table in (("user", columns), ("station", stations)):
        for row in zip(*table.values(), strict=True):
            properties = {"kind": kind, **dict(zip(table, row, strict=True))}
            point = {"type": "Point", "coordinates": [properties.pop("lon"), properties.pop("lat")]}
            features.append({"type": "Feature", "geometry": point, "properties": properties})
    return orjson.dumps({"type": "FeatureCollection", "features": features}) + b"\n"
