"""What users say about stations, by index instead of id: where they are, may go, and measure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Flags, Floats, Integers
from cellmatch.problem.entries import Entries
from cellmatch.problem.errors import InvalidInputError

NO_STATION = -1


class Access(NamedTuple):
    """User k's list is `stations[starts[k]:starts[k + 1]]`, sorted."""

    starts: Integers
    stations: Integers
    is_allow_list: Flags  # else the list holds the forbidden stations


class Reports(NamedTuple):
    """Measured gains, laid out like `Access`."""

    starts: Integers
    stations: Integers
    gains_db: Floats
    ceiling_db: Floats  # per user: its weakest report, or infinity


@dataclass(frozen=True)
class Policy:
    """Each part is None where no user gave it."""

    current_ids: Sequence[str | int | None] | None = None
    current: Integers | None = None  # NO_STATION if it has none, or that station is gone
    weights: Floats | None = None
    access: Access | None = None
    reports: Reports | None = None
    unknown_ids: tuple[str, ...] = ()  # named in a list or a report, but not among the stations


NO_POLICY = Policy()
_FIELDS = ("current", "allowed", "forbidden", "gains_db")


def read_policy(users: Entries, station_ids: Sequence[str | int]) -> Policy:
    """Resolve the station ids in the users' fields."""
    current_ids, allowed, forbidden, gains_db = map(users.column, _FIELDS)
    weights = users.numbers("weight", 1.0)
    if not (current_ids or allowed or forbidden or gains_db) and weights is None:
        return NO_POLICY
    index = _StationIndex(station_ids)
    current = access = reports = None
    if current_ids:
        found = [
            NO_STATION if i is None else index.by_id.get(str(i), NO_STATION) for i in current_ids
        ]
        current = np.array(found, np.int64)
    if allowed or forbidden:
        nothing = [None] * users.count
        access = _read_access(allowed or nothing, forbidden or nothing, index)
    if gains_db:
        reports = _read_reports(gains_db, index)
    return Policy(current_ids, current, weights, access, reports, tuple(sorted(index.unknown)))


class _StationIndex:
    def __init__(self, station_ids: Sequence[str | int]) -> None:
        self.by_id = {str(station_id): i for i, station_id in enumerate(station_ids)}
        self.unknown: set[str] = set()

    def known(self, ids: Any) -> set[int]:
        names = set(map(str, ids or ()))
        found = {self.by_id[name] for name in names if name in self.by_id}
        if len(found) < len(names):
            self.unknown.update(name for name in names if name not in self.by_id)
        return found


def _read_access(allowed: list[Any], forbidden: list[Any], index: _StationIndex) -> Access:
    starts, stations = [0], []
    for yes, no in zip(allowed, forbidden, strict=True):
        barred = index.known(no)
        stations += sorted(barred if yes is None else index.known(yes) - barred)
        starts.append(len(stations))
    is_allow_list = np.array([yes is not None for yes in allowed])
    return Access(np.array(starts, np.int64), np.array(stations, np.int64), is_allow_list)


def _read_reports(reports: list[Any], index: _StationIndex) -> Reports:
    starts, stations, gains_db = [0], [], []
    for user, report in enumerate(reports):
        by_name = {str(name): gain_db for name, gain_db in (report or {}).items()}
        if len(by_name) < len(report or ()):
            raise InvalidInputError(("users", user, "gains_db"), "a station is reported twice")
        index.unknown.update(name for name in by_name if name not in index.by_id)
        known = sorted((index.by_id[n], g) for n, g in by_name.items() if n in index.by_id)
        stations += [station for station, _ in known]
        gains_db += [gain_db for _, gain_db in known]
        starts.append(len(stations))
    ceiling_db = [min(report.values()) if report else np.inf for report in reports]
    return Reports(
        np.array(starts, np.int64),
        np.array(stations, np.int64),
        np.array(gains_db, np.float64),
        np.array(ceiling_db, np.float64),
    )
