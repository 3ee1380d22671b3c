"""A network's stations, apart from any users."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem.entries import Entries
from cellmatch.problem.errors import InvalidInputError

PAPER_STATIONS_XY_M = np.array([[250.0, 250.0], [250.0, 750.0], [750.0, 250.0], [750.0, 750.0]])
PAPER_CAPACITY = 15
DEFAULT_AZIMUTH_DEG = 90.0


class StationSet(NamedTuple):
    """Stations as arrays. A server reads its configured ones once."""

    ids: Sequence[str | int]
    positions: Floats | None
    in_degrees: bool = False
    capacities: Floats | None = None  # NaN where a station has none
    azimuths_deg: Floats | None = None
    beamwidths_deg: Floats | None = None  # infinite where a station is no sector

    @classmethod
    def from_valid(cls, stations: Sequence[Any] | Floats, *, need_positions: bool) -> StationSet:
        """Read entries that have passed `schema.Stations`."""
        entries = Entries("stations", stations)
        if not entries.count:
            raise InvalidInputError(("stations",), "at least one station is needed", "too_short")
        return cls(
            entries.ids(),
            *entries.positions(required=need_positions),
            entries.numbers("capacity", np.nan),
            entries.numbers("azimuth_deg", DEFAULT_AZIMUTH_DEG),
            entries.numbers("beamwidth_deg", np.inf),
        )


PAPER_STATIONS = StationSet(range(4), PAPER_STATIONS_XY_M, False, np.full(4, float(PAPER_CAPACITY)))


def capacities_of(stations: StationSet, given: list[int] | None) -> Integers:
    if given is not None:
        if len(given) != len(stations.ids):
            message = f"{len(given)} capacities for {len(stations.ids)} stations"
            raise InvalidInputError(("capacities",), message)
        return np.array(given, np.int64)
    own = stations.capacities
    if own is None or np.isnan(own).any():
        first = 0 if own is None else int(np.isnan(own).argmax())
        message = "give each station a capacity, or give capacities"
        raise InvalidInputError(("stations", first, "capacity"), message, "missing")
    return own.astype(np.int64)
