"""JSON lists and GeoJSON points, as tables."""

from __future__ import annotations

import json
from typing import Any

from cellmatch.io.columns import Role, candidates
from cellmatch.io.table import MAX_CELLS, FileError, Row, Table, check_size, shown


def json_table(text: str, role: Role) -> Table:
    document, notes = _parse(text), []
    kind = document.get("type") if isinstance(document, dict) else None
    if kind in ("FeatureCollection", "Feature"):
        word, records = "feature", _points(document, role)
    else:
        word, entries = "entry", document
        if isinstance(document, dict):
            entries = document.get(role)
            if others := sorted(set(document) - {"users", "stations", "capacities"}):
                notes.append(f"{shown(others)} ignored: options go on the command line")
        if not isinstance(entries, list):
            raise FileError(f"expected a list, an object with a list {role!r}, or GeoJSON")
        records = [_record(entry, number) for number, entry in enumerate(entries, 1)]
        if role == "stations" and isinstance(document, dict) and "capacities" in document:
            capacities = document["capacities"]
            if not isinstance(capacities, list) or len(capacities) != len(records):
                raise FileError("capacities must be a list with one entry per station")
            records = [r | {"capacity": c} for r, c in zip(records, capacities, strict=True)]
    header = list(dict.fromkeys(key for record in records for key in record)) or ["x", "y"]
    check_size(len(records), len(header))
    rows = [Row(f"{word} {n}", [r.get(key) for key in header]) for n, r in enumerate(records, 1)]
    return Table(header, rows, notes=notes)


def _parse(text: str) -> Any:
    if text.count(",") + text.count("[") + text.count("{") > MAX_CELLS:
        raise FileError(f"over the limit of {MAX_CELLS:,} values")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise FileError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise FileError("the JSON is nested too deeply, or has a number that is too long") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record and record[key] != value:
            raise FileError(f"the key {shown(key)} stands twice in one object")
        record[key] = value
    return record


def _record(entry: Any, number: int) -> dict[str, Any]:
    if isinstance(entry, list) and len(entry) == 2:
        return {"x": entry[0], "y": entry[1]}
    if not isinstance(entry, dict):
        raise FileError(f"entry {number}: {shown(entry)} is neither [x, y] nor an object")
    return entry


def _points(document: dict[str, Any], role: Role) -> list[dict[str, Any]]:
    crs = str(document.get("crs") or "CRS84")
    if "CRS84" not in crs and "4326" not in crs:
        raise FileError(f"GeoJSON must be in WGS 84, not {shown(crs)}")
    features = [document] if document["type"] == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise FileError("features must be a list")
    records = []
    for number, feature in enumerate(features, 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [lon, lat, *_]}}:
                pass
            case {"geometry": {"type": "MultiPoint", "coordinates": [[lon, lat, *_]]}}:
                pass
            case _:
                raise FileError(f"feature {number} is not a point")
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise FileError(f"feature {number}: properties must be an object")
        # The geometry is the position, whatever the properties repeat.
        names = list(properties)
        columns = candidates(names, role)
        repeated = {names[i] for axis in ("x", "y", "lat", "lon") for i in columns.get(axis, ())}
        record = {name: value for name, value in properties.items() if name not in repeated}
        if "id" not in columns and feature.get("id") is not None:
            record["id"] = feature["id"]
        records.append(record | {"lat": lat, "lon": lon})
    return records
