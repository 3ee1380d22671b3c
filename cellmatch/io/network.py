"""A users file and a stations file as a snapshot, with faults told by file and line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cellmatch.io.columns import Role
from cellmatch.io.formats import read_table
from cellmatch.io.listing import Listing, listing_of
from cellmatch.io.table import MAX_FILE_BYTES, FileError, shown
from cellmatch.problem import limits
from cellmatch.problem.errors import InvalidInputError
from cellmatch.problem.snapshot import Snapshot

_METRES, _DEGREES = {"x", "y"}, {"lat", "lon"}


def parse_listing(
    name: str,
    content: bytes,
    role: Role,
    encoding: str | None = None,
    decimal: str | None = None,
    need_positions: bool = True,
    most_bytes: int = MAX_FILE_BYTES,
) -> Listing:
    """The entries in a file's bytes; their values are not checked yet."""
    try:
        table = read_table(content, role, encoding, need_positions, most_bytes)
        most = limits.MAX_USERS if role == "users" else limits.MAX_STATIONS
        if len(table.rows) > most:
            raise FileError(f"{len(table.rows):,} {role}, and the limit is {most:,}")
        return listing_of(name, table, role, decimal)
    except FileError as error:
        raise FileError(f"{name}: {error}") from None


def read_listing(path: Path, role: Role, **options: Any) -> Listing:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FileError(f"{path}: {error.strerror}") from None
    return parse_listing(str(path), content, role, **options)


def read_stations(path: Path) -> Listing:
    """A stations file on its own, checked; it may lack capacities."""
    return checked_alone(read_listing(path, "stations"), "stations")


def checked_alone(listing: Listing, role: Role) -> Listing:
    """The listing, once its entries are known to be sound whatever the other list holds."""
    _keep_one_system(listing)
    with faults_by_line(**{role: listing}):
        if role == "stations":
            Snapshot([], listing.entries, [0] * len(listing.entries))
        else:
            in_degrees = any(_DEGREES & entry.keys() for entry in listing.entries)
            origin = dict.fromkeys(_DEGREES if in_degrees else _METRES, 0.0)
            Snapshot(listing.entries, [origin], [0])
    return listing


def snapshot_of(
    users: Listing, stations: Listing, capacity: int | None, **options: Any
) -> Snapshot:
    """`capacity`, if given, is that of every station; `options` are those of `Snapshot`."""
    _keep_one_system(users, stations)
    ids = [str(entry.get("id", index)) for index, entry in enumerate(stations.entries)]
    _mend_references(users, set(ids))
    if users.rates_mbps:
        if strangers := set(users.rates_mbps) - set(ids):
            raise FileError(f"{users.name}: rate columns for unlisted stations: {shown(strangers)}")
        columns = [users.rates_mbps.get(i, [None] * len(users.entries)) for i in ids]
        options["link_rates_mbps"] = list(zip(*columns, strict=True))
    if capacity is None:
        for entry, place in zip(stations.entries, stations.places, strict=True):
            if "capacity" not in entry:
                advice = "fill in a capacity column, or give --capacity N"
                raise FileError(f"{stations.name}: {place} has no capacity: {advice}")
    capacities = None if capacity is None else [capacity] * len(ids)
    with faults_by_line(users=users, stations=stations, link_rates_mbps=users):
        return Snapshot(users.entries, stations.entries, capacities, **options)


@contextmanager
def faults_by_line(**listings: Listing) -> Iterator[None]:
    """Retell a fault in `users[3].lat` as one in a file's line."""
    try:
        yield
    except InvalidInputError as error:
        match error.location:
            case (str(role), int(index), *rest) if role in listings:
                listing = listings[role]
                places = listing.places
                message = re.sub(
                    rf"{role}\[(\d+)\]$", lambda match: places[int(match[1])], error.message
                )
                if rest == ["lat"] and error.kind.endswith("than_equal"):
                    message += "; are latitude and longitude swapped?"
                fault = InvalidInputError(tuple(rest), message)
                raise FileError(f"{listing.name}: {places[index]}: {fault}") from None
            case (str(role),) if role in listings:
                raise FileError(f"{listings[role].name}: {error.message}") from None
        raise


def _keep_one_system(*listings: Listing) -> None:
    """Where a file has both systems, keep the one that all rows have; degrees if both will do."""
    entries = [entry for listing in listings for entry in listing.entries]
    for system, other in ((_DEGREES, _METRES), (_METRES, _DEGREES)):
        if all(system <= entry.keys() for entry in entries):
            for entry in entries:
                for axis in other:
                    entry.pop(axis, None)
            return


def _mend_references(users: Listing, ids: set[str]) -> None:
    """Undo what tables do to station ids: `7` becomes `7.0`, and a list is `a b`."""

    def mended(name: Any) -> list[Any]:
        if isinstance(name, str) and name not in ids:
            for parts in ([name.removesuffix(".0")], name.split()):
                if ids.issuperset(parts):
                    return list(parts)
        return [name]

    gone = []
    for entry, place in zip(users.entries, users.places, strict=True):
        for key in {"allowed", "forbidden"} & entry.keys():
            entry[key] = [part for name in entry[key] for part in mended(name)]
        if "current" in entry:
            if len(names := mended(entry["current"])) == 1:
                entry["current"] = names[0]
            if str(entry["current"]) not in ids:
                gone.append(f"{place}: current station {shown(entry['current'])} is not listed")
    if gone:
        users.notes.append(f"{gone[0]}, so it counts as an outage ({len(gone)} such user(s))")
