"""The problem: one immutable, validated picture of a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Protocol

import numpy as np

from cellmatch.kernels.arrays import Flags, Floats, Integers
from cellmatch.problem import limits
from cellmatch.problem.arguments import are_sound_capacities, sound_array, validated
from cellmatch.problem.assembly import assemble, assemble_plainly
from cellmatch.problem.conveniences import conveniences
from cellmatch.problem.errors import Doubt
from cellmatch.problem.policy import NO_POLICY, Policy
from cellmatch.problem.schema import Objective
from cellmatch.problem.stations import PAPER_STATIONS, StationSet
from cellmatch.radio.profile import COMBINERS, DEFAULT_RADIO, Combiner, Radio


class Frame(Protocol):
    """A pandas DataFrame, named without importing pandas."""

    def to_numpy(self) -> Any: ...


Places = Sequence[Sequence[float] | Mapping[str, Any]] | Floats | Integers | Frame
RadioChanges = Radio | Mapping[str, float]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Snapshot:
    """Users, stations and rules, with the fields and meaning of the HTTP request (docs/api.md).

    `users` and `stations` are `[x, y]` pairs in metres, an (n, 2) array of them, mappings such as
    `{"id": "ue-7", "lat": -37.81, "lon": 144.96}`, or a DataFrame with such columns. The stations
    default to the paper's four. Bad input raises `InvalidInputError`, which names the field.

    The attributes from `user_ids` to `radio` are public, and read-only.
    """

    user_ids: Sequence[str | int]
    station_ids: Sequence[str | int]
    users_xy_m: Floats | None  # NaN for a user with no position; None if no user has one
    stations_xy_m: Floats | None
    capacities: Integers
    combiner: Combiner
    radio: Radio  # with a single carrier, that carrier's
    stations: StationSet
    pilots: Integers
    carrier_radios: tuple[Radio, ...]  # one for each carrier in use
    objective: Objective = "sum_rate"
    handover_margin_mbps: float = 0.0
    min_rate_mbps: float = 0.0
    plan: tuple[str, ...] = ()
    baseline: bool = False
    deadline_ms: float | None = None
    link_rates_mbps: Floats | None = None  # NaN for no link
    users_lat_lon_deg: Floats | None = None
    is_located: Flags | None = None  # None if every user has a position, or rates are given
    given_pilots: Integers | None = None  # −1 where not given
    pilots_given: int = 0
    tx_power_dbm: Floats | None = None  # NaN where it is that of the carrier's radio
    max_tx_power_dbm: Floats | None = None  # the same
    streams: Integers | None = None  # per station; 0 where not given
    carrier_names: tuple[str | None, ...] = (None,)
    station_carriers: Integers | None = None  # indices of carriers; None if there is only one
    policy: Policy = NO_POLICY
    doubts: tuple[Doubt, ...] = ()

    def __init__(
        self,
        users: Places,
        stations: Places | None = None,
        capacities: int | Sequence[int] | Integers | None = None,
        *,
        combiner: Combiner = "mmmse",
        objective: Objective = "sum_rate",
        handover_margin_mbps: float = 0.0,
        min_rate_mbps: float = 0.0,
        radio: RadioChanges | None = None,
        link_rates_mbps: Sequence[Sequence[float | None]] | Floats | Frame | None = None,
        plan: Sequence[str] | None = None,
        carriers: Mapping[str, RadioChanges] | None = None,
        baseline: bool = False,
        deadline_ms: float | None = None,
    ) -> None:
        users_xy_m = sound_array(users, limits.MAX_USERS)
        stations_xy_m = sound_array(stations, limits.MAX_STATIONS)
        if isinstance(capacities, np.ndarray):
            capacities = capacities.tolist()
        if (
            users_xy_m is not None
            and stations_xy_m is not None
            and (radio is None and link_rates_mbps is None and carriers is None)
            and (plan is None and deadline_ms is None and baseline is False)
            and (objective, handover_margin_mbps, min_rate_mbps) == ("sum_rate", 0, 0)
            and combiner in COMBINERS
            and are_sound_capacities(capacities, len(stations_xy_m))
        ):  # the control loop's case: general validation would take as long as the answer
            own = StationSet(range(len(stations_xy_m)), stations_xy_m)
            vars(self).update(
                assemble_plainly(users_xy_m, own, np.array(capacities), combiner, DEFAULT_RADIO)
            )
            return
        arguments = {
            "users": users if users_xy_m is None else [],
            "stations": stations if stations_xy_m is None else [],
            "capacities": capacities,
            "combiner": combiner,
            "objective": objective,
            "handover_margin_mbps": handover_margin_mbps,
            "min_rate_mbps": min_rate_mbps,
            "radio": radio,
            "link_rates_mbps": link_rates_mbps,
            "plan": plan,
            "carriers": carriers,
            "baseline": baseline,
            "deadline_ms": deadline_ms,
        }
        # Options that are left at their defaults need no checking, and allow the plain assembly.
        defaults = Snapshot.__init__.__kwdefaults__ or {}
        fields = validated({k: v for k, v in arguments.items() if v is not defaults.get(k, ...)})
        arrays = {"users": users_xy_m, "stations": stations_xy_m}
        fields.update((name, array) for name, array in arrays.items() if array is not None)
        vars(self).update(assemble(fields, PAPER_STATIONS, DEFAULT_RADIO))

    @classmethod
    def from_files(
        cls, users: str | PathLike[str], stations: str | PathLike[str], **options: Any
    ) -> Snapshot:
        """Read a users file and a stations file as the command line does (docs/files.md).

        How to read them is set by `capacity`, `streams`, `user_columns`, `station_columns`,
        `where`, `at`, `each_row`, `encoding` and `decimal`. Other keywords go to `Snapshot`.
        """
        return conveniences().snapshot_from_files(users, stations, **options)

    def __repr__(self) -> str:
        return f"Snapshot({len(self.user_ids)} users, {len(self.station_ids)} stations)"


def snapshot_from_valid(
    fields: Mapping[str, Any], stations: StationSet = PAPER_STATIONS, radio: Radio = DEFAULT_RADIO
) -> Snapshot:
    """A snapshot of fields that have passed `schema.Problem`, over a server's own defaults."""
    snapshot = Snapshot.__new__(Snapshot)
    vars(snapshot).update(assemble(fields, stations, radio))
    return snapshot


def amended(snapshot: Snapshot, **attributes: Any) -> Snapshot:
    """A copy with other attributes, unchecked: for this project's own generated data."""
    copy = Snapshot.__new__(Snapshot)
    vars(copy).update(vars(snapshot), **attributes)
    if copy.station_carriers is None:
        vars(copy).update(carrier_radios=(copy.radio,))
    return copy
