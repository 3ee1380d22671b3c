"""The problem: one immutable, validated picture of a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem import limits
from cellmatch.problem.entries import Entries
from cellmatch.problem.errors import InvalidInputError, TooLargeError
from cellmatch.problem.geodesy import project
from cellmatch.problem.policy import NO_POLICY, Policy, read_policy
from cellmatch.problem.schema import Objective, Problem, first_fault
from cellmatch.problem.stations import PAPER_STATIONS, StationSet, capacities_of
from cellmatch.radio.profile import COMBINERS, DEFAULT_RADIO, Combiner, Radio

Places = Sequence[Sequence[float] | Mapping[str, Any]] | Floats | Integers

_PROBLEM = TypeAdapter(Problem)
_OPTIONS = {"objective", "handover_margin_mbps", "min_rate_mbps", "radio", "link_rates_mbps"}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Snapshot:
    """Users, stations and rules, with the fields and meaning of the HTTP request (docs/api.md).

    `users` and `stations` are `[x, y]` pairs in metres, an (n, 2) array of them, or mappings
    such as `{"id": "ue-7", "lat": -37.81, "lon": 144.96}`. The stations default to the paper's
    four. Bad input raises `InvalidInputError`, which names the field.

    The attributes from `user_ids` to `radio` are public, and read-only.
    """

    user_ids: Sequence[str | int]
    station_ids: Sequence[str | int]
    users_xy_m: Floats | None  # None if only link rates were given
    stations_xy_m: Floats | None
    capacities: Integers
    combiner: Combiner
    radio: Radio
    stations: StationSet
    pilots: Integers
    objective: Objective = "sum_rate"
    handover_margin_mbps: float = 0.0
    min_rate_mbps: float = 0.0
    link_rates_mbps: Floats | None = None  # NaN for no link
    users_lat_lon_deg: Floats | None = None
    pilots_given: int = 0
    policy: Policy = NO_POLICY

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
        users_xy_m = _sound_array(users, limits.MAX_USERS)
        stations_xy_m = _sound_array(stations, limits.MAX_STATIONS)
        capacities = _plain(capacities)
        if (
            users_xy_m is not None
            and stations_xy_m is not None
            and radio is None
            and link_rates_mbps is None
            and (objective, handover_margin_mbps, min_rate_mbps) == ("sum_rate", 0, 0)
            and combiner in COMBINERS
            and _are_sound_capacities(capacities, len(stations_xy_m))
        ):  # the control loop's case: general validation would take as long as the answer
            own = StationSet(range(len(stations_xy_m)), stations_xy_m)
            self._fill_plainly(users_xy_m, own, np.array(capacities), combiner, DEFAULT_RADIO)
            return
        fields = {
            "users": _plain(users) if users_xy_m is None else [],
            "stations": _plain(stations) if stations_xy_m is None else [],
            "capacities": capacities,
            "combiner": combiner,
            "objective": objective,
            "handover_margin_mbps": handover_margin_mbps,
            "min_rate_mbps": min_rate_mbps,
            "radio": radio,
            "link_rates_mbps": _plain(link_rates_mbps),
        }
        try:
            valid: dict[str, Any] = dict(_PROBLEM.validate_python(fields))
        except ValidationError as error:
            raise first_fault(error) from None
        arrays = {"users": users_xy_m, "stations": stations_xy_m}
        valid.update((name, array) for name, array in arrays.items() if array is not None)
        self._fill(valid, PAPER_STATIONS, DEFAULT_RADIO)

    def __repr__(self) -> str:
        return f"Snapshot({len(self.user_ids)} users, {len(self.station_ids)} stations)"

    def _fill_plainly(
        self,
        users_xy_m: Floats,
        stations: StationSet,
        capacities: Integers,
        combiner: Combiner,
        radio: Radio,
    ) -> None:
        """Positions in metres and capacities, and nothing else."""
        assert stations.positions is not None
        users_xy_m.setflags(write=False)
        stations.positions.setflags(write=False)
        capacities.setflags(write=False)
        vars(self).update(
            user_ids=range(len(users_xy_m)),
            station_ids=stations.ids,
            users_xy_m=users_xy_m,
            stations_xy_m=stations.positions,
            capacities=capacities,
            combiner=combiner,
            radio=radio,
            stations=stations,
            pilots=_pilots_in_turn(len(users_xy_m), radio.pilots),
        )

    def _fill(self, fields: Mapping[str, Any], stations: StationSet, radio: Radio) -> None:
        users, combiner = Entries("users", fields["users"]), fields.get("combiner", "mmmse")
        given_rates, given_capacities = fields.get("link_rates_mbps"), fields.get("capacities")
        need_positions = given_rates is None
        if fields.get("stations") is not None:
            stations = StationSet.from_valid(fields["stations"], need_positions=need_positions)
        elif not need_positions and given_capacities and len(given_capacities) != len(stations.ids):
            stations = StationSet(range(len(given_capacities)), None)  # known by their rates alone
        capacities = capacities_of(stations, given_capacities)
        if users.pairs_m is not None and not stations.in_degrees and _OPTIONS.isdisjoint(fields):
            self._fill_plainly(users.pairs_m, stations, capacities, combiner, radio)
            return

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
        for array in (users_xy_m, stations_xy_m, capacities, link_rates_mbps):
            if array is not None:
                array.setflags(write=False)
        vars(self).update(
            {name: fields[name] for name in _OPTIONS & fields.keys()},
            user_ids=users.ids(),
            station_ids=stations.ids,
            users_xy_m=users_xy_m,
            stations_xy_m=stations_xy_m,
            capacities=capacities,
            combiner=combiner,
            radio=radio,
            stations=stations,
            pilots=pilots,
            link_rates_mbps=link_rates_mbps,
            users_lat_lon_deg=users_lat_lon_deg,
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


def _sound_array(value: Any, most: int) -> Floats | None:
    """A copy of an (n, 2) array of usable coordinates. Anything else goes entry by entry."""
    if type(value) is not np.ndarray or value.shape[1:] != (2,) or value.dtype.kind not in "fi":
        return None
    xy_m, bound_m = value.astype(np.float64, "C"), limits.MAX_COORDINATE_M
    # The sum of squares is the quick test, and nearly always enough; NaN fails both.
    if 0 < len(xy_m) <= most and (np.vdot(xy_m, xy_m) <= bound_m**2 or abs(xy_m).max() <= bound_m):
        return xy_m
    return None


def _are_sound_capacities(values: Any, stations: int) -> bool:
    return (
        type(values) is list
        and len(values) == stations
        and set(map(type, values)) == {int}
        and 0 <= min(values) <= max(values) <= limits.MAX_CAPACITY
    )


@lru_cache(maxsize=16)
def _pilots_in_turn(users: int, pilots: int) -> Integers:
    return np.arange(users) % pilots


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
    pilots = _pilots_in_turn(users.count, radio.pilots).copy()
    named = 0
    for user, pilot in enumerate(users.column("pilot") or ()):
        if pilot is not None:
            if pilot >= radio.pilots:
                message = f"the radio has {radio.pilots} pilots, numbered from 0"
                raise InvalidInputError(("users", user, "pilot"), message)
            pilots[user] = pilot
            named += 1
    return pilots, named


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
