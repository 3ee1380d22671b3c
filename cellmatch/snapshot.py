"""The problem: one immutable, validated picture of a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from cellmatch import limits
from cellmatch.arrays import Floats, Integers
from cellmatch.entries import Entries
from cellmatch.errors import InvalidInputError, TooLargeError
from cellmatch.geodesy import project
from cellmatch.policy import Policy, read_policy
from cellmatch.radio.profile import DEFAULT_RADIO, Combiner, Radio
from cellmatch.schema import Objective, Problem, first_fault

PAPER_STATIONS_XY_M = np.array([[250.0, 250.0], [250.0, 750.0], [750.0, 250.0], [750.0, 750.0]])
PAPER_CAPACITY = 15
DEFAULT_AZIMUTH_DEG = 90.0

Places = Sequence[Sequence[float] | Mapping[str, Any]] | Floats | Integers

_PROBLEM = TypeAdapter(Problem)


@dataclass(frozen=True)
class StationSet:
    """Stations as arrays. A server reads its configured ones once."""

    ids: Sequence[str | int]
    positions: Floats | None
    in_degrees: bool
    capacities: Floats | None  # NaN where a station has none
    azimuths_deg: Floats | None
    beamwidths_deg: Floats | None  # infinite where a station is no sector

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


PAPER_STATIONS = StationSet(
    range(4), PAPER_STATIONS_XY_M, False, np.full(4, float(PAPER_CAPACITY)), None, None
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Snapshot:
    """Users, stations and rules, with the fields and meaning of the HTTP request (docs/api.md).

    `users` and `stations` are `[x, y]` pairs in metres, an (n, 2) array of them, or mappings
    such as `{"id": "ue-7", "lat": -37.81, "lon": 144.96}`. The stations default to the paper's
    four. Bad input raises `InvalidInputError`, which names the field.
    """

    user_ids: Sequence[str | int]
    station_ids: Sequence[str | int]
    users_xy_m: Floats | None  # None if only link rates were given
    stations_xy_m: Floats | None
    capacities: Integers
    combiner: Combiner
    objective: Objective
    handover_margin_mbps: float
    min_rate_mbps: float
    radio: Radio
    link_rates_mbps: Floats | None  # NaN for no link
    # The rest is for this project's own use.
    users_lat_lon_deg: Floats | None
    stations: StationSet
    pilots: Integers
    pilots_given: int
    policy: Policy

    def __init__(
        self,
        users: Places,
        stations: Places | None = None,
        capacities: Sequence[int] | Integers | None = None,
        *,
        combiner: Combiner = "mmmse",
        objective: Objective = "sum_rate",
        handover_margin_mbps: float = 0.0,
        min_rate_mbps: float = 0.0,
        radio: Radio | Mapping[str, float] | None = None,
        link_rates_mbps: Sequence[Sequence[float | None]] | Floats | None = None,
    ) -> None:
        fields: dict[str, Any] = {
            "users": users,
            "stations": stations,
            "capacities": _plain(capacities),
            "combiner": combiner,
            "objective": objective,
            "handover_margin_mbps": handover_margin_mbps,
            "min_rate_mbps": min_rate_mbps,
            "radio": radio,
            "link_rates_mbps": _plain(link_rates_mbps),
        }
        # A sound array is taken whole; any other goes entry by entry, to name its fault.
        arrays = {}
        for name, most in (("users", limits.MAX_USERS), ("stations", limits.MAX_STATIONS)):
            if _is_sound_array(fields[name], most):
                arrays[name], fields[name] = fields[name].astype(np.float64, order="C"), []
            else:
                fields[name] = _plain(fields[name])
        try:
            valid: dict[str, Any] = {**_PROBLEM.validate_python(fields), **arrays}
        except ValidationError as error:
            raise first_fault(error) from None
        self._fill(valid, PAPER_STATIONS, DEFAULT_RADIO)

    def __repr__(self) -> str:
        return f"Snapshot({len(self.user_ids)} users, {len(self.station_ids)} stations)"

    def _fill(self, fields: Mapping[str, Any], stations: StationSet, radio: Radio) -> None:
        users = Entries("users", fields["users"])
        given_rates = fields.get("link_rates_mbps")
        need_positions = given_rates is None
        if fields.get("stations") is not None:
            stations = StationSet.from_valid(fields["stations"], need_positions=need_positions)
        elif given_rates is not None and len(fields.get("capacities") or ()) not in (
            0,
            len(stations.ids),
        ):
            # The rates and the capacities alone define the stations.
            stations = StationSet(range(len(fields["capacities"])), None, False, None, None, None)
        users_xy_m, stations_xy_m, users_lat_lon_deg = _on_one_plane(
            users, stations, need_positions
        )
        radio = _overridden(radio, fields.get("radio"))
        policy = read_policy(users, stations.ids)
        link_rates_mbps = None
        if given_rates is not None:
            if fields.get("radio") is not None or policy.reports is not None:
                message = "given rates replace the radio model: leave out radio and gains_db"
                raise InvalidInputError(("link_rates_mbps",), message)
            link_rates_mbps = _rate_matrix(given_rates, users.count, len(stations.ids))
        pilots, pilots_given = _pilots(users, radio)
        capacities = _capacities(fields.get("capacities"), stations)
        for array in (users_xy_m, stations_xy_m, capacities, link_rates_mbps):
            if array is not None:
                array.setflags(write=False)
        vars(self).update(
            user_ids=users.ids(),
            station_ids=stations.ids,
            users_xy_m=users_xy_m,
            stations_xy_m=stations_xy_m,
            capacities=capacities,
            combiner=fields.get("combiner", "mmmse"),
            objective=fields.get("objective", "sum_rate"),
            handover_margin_mbps=fields.get("handover_margin_mbps", 0.0),
            min_rate_mbps=fields.get("min_rate_mbps", 0.0),
            radio=radio,
            link_rates_mbps=link_rates_mbps,
            users_lat_lon_deg=users_lat_lon_deg,
            stations=stations,
            pilots=pilots,
            pilots_given=pilots_given,
            policy=policy,
        )


def snapshot_from_valid(
    fields: Mapping[str, Any], stations: StationSet = PAPER_STATIONS, radio: Radio = DEFAULT_RADIO
) -> Snapshot:
    """A snapshot of fields that have passed `schema.Problem`, over a server's own defaults."""
    snapshot = Snapshot.__new__(Snapshot)
    snapshot._fill(fields, stations, radio)
    return snapshot


def amended(snapshot: Snapshot, **attributes: Any) -> Snapshot:
    """A copy with other attributes, unchecked: for this project's own generated data."""
    copy = Snapshot.__new__(Snapshot)
    vars(copy).update(vars(snapshot), **attributes)
    return copy


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _is_sound_array(value: Any, most: int) -> bool:
    return (
        isinstance(value, np.ndarray)
        and value.dtype.kind in "fi"
        and value.shape[1:] == (2,)
        and 0 < len(value) <= most
        and bool(np.abs(value).max() <= limits.MAX_COORDINATE_M)
    )


def _on_one_plane(
    users: Entries, stations: StationSet, required: bool
) -> tuple[Floats | None, Floats | None, Floats | None]:
    """Users and stations in metres, and the users' latitudes and longitudes if they had any."""
    positions, in_degrees = users.positions(required=required)
    if positions is None or stations.positions is None:
        return None, None, None
    if users.count and in_degrees != stations.in_degrees:
        ours, theirs = ("lat, lon", "x, y") if in_degrees else ("x, y", "lat, lon")
        message = f"users have {ours} but the stations have {theirs}: use one system per request"
        raise InvalidInputError(("users", 0), message)
    if not stations.in_degrees:
        return positions, stations.positions, None
    xy_m = project(np.concatenate([positions, stations.positions]), stations.positions)
    return xy_m[: users.count], xy_m[users.count :], positions


def _overridden(base: Radio, overrides: Radio | None) -> Radio:
    if overrides is None:
        return base
    try:
        return Radio(**base.model_dump() | overrides.model_dump(exclude_unset=True))
    except ValidationError as error:
        raise InvalidInputError(("radio",), first_fault(error).message) from None


def _pilots(users: Entries, radio: Radio) -> tuple[Integers, int]:
    """Each user's pilot, and how many users named theirs."""
    pilots = np.arange(users.count) % radio.pilots
    named = 0
    for user, pilot in enumerate(users.column("pilot") or ()):
        if pilot is not None:
            if pilot >= radio.pilots:
                message = f"the radio has {radio.pilots} pilots, numbered from 0"
                raise InvalidInputError(("users", user, "pilot"), message)
            pilots[user] = pilot
            named += 1
    return pilots, named


def _capacities(given: list[int] | None, stations: StationSet) -> Integers:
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


def _rate_matrix(rows: list[list[float | None]], users: int, stations: int) -> Floats:
    if users * stations > limits.MAX_GIVEN_LINK_RATES:
        message = f"users × stations may be at most {limits.MAX_GIVEN_LINK_RATES:,}"
        raise TooLargeError(("link_rates_mbps",), message)
    if len(rows) != users:
        raise InvalidInputError(("link_rates_mbps",), f"{len(rows)} rows for {users} users")
    for user, row in enumerate(rows):
        if len(row) != stations:
            message = f"{len(row)} rates for {stations} stations"
            raise InvalidInputError(("link_rates_mbps", user), message)
    return np.array(rows, np.float64).reshape(users, stations)
