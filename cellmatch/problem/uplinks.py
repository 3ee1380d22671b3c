"""An uplink: each user's station, pilot and power. With the snapshot, it settles every rate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem.scenes import of_stations
from cellmatch.problem.snapshot import Snapshot
from cellmatch.radio import turns
from cellmatch.radio.carrier import Carrier
from cellmatch.radio.turns import Slots

_NOT_GIVEN = np.array([np.nan])


class Uplink(NamedTuple):
    stations: Integers  # −1 for the unserved
    pilots: Integers  # each carrier takes these modulo its own number of pilots
    tx_power_dbm: Floats  # NaN for the power of the carrier's radio


def is_coupled(snapshot: Snapshot) -> bool:
    """Whether only the served send, so that the rates depend on the association."""
    has_carriers = snapshot.station_carriers is not None
    return bool(snapshot.plan) or has_carriers or snapshot.streams is not None


def is_papers_uplink(snapshot: Snapshot) -> bool:
    """Whether everyone is located and always sends at one power, to lines of antennas."""
    has_more = snapshot.is_located is not None or snapshot.tx_power_dbm is not None
    return not (has_more or snapshot.radio.is_panel or is_coupled(snapshot))


def as_requested(snapshot: Snapshot, stations: Integers | None = None) -> Uplink:
    """The request's own pilots and powers, at these stations or at none."""
    users, given_dbm = len(snapshot.user_ids), snapshot.tx_power_dbm
    if snapshot.station_carriers is None:
        pilots = snapshot.pilots.copy()
    elif snapshot.given_pilots is None:
        pilots = np.arange(users)
    else:
        pilots = np.where(snapshot.given_pilots >= 0, snapshot.given_pilots, np.arange(users))
    powers_dbm = _NOT_GIVEN.repeat(users) if given_dbm is None else given_dbm.copy()
    return Uplink(np.full(users, -1) if stations is None else stations, pilots, powers_dbm)


def radio_powers_dbm(snapshot: Snapshot, stations: Integers) -> Floats:
    """For each user, the power of its carrier's radio; the unserved get the last station's."""
    return of_stations(snapshot, [r.tx_power_dbm for r in snapshot.carrier_radios])[stations]


def most_powers_dbm(snapshot: Snapshot, stations: Integers) -> Floats:
    """The most that a plan may give each user at these stations."""
    default_dbm, given_dbm = radio_powers_dbm(snapshot, stations), snapshot.max_tx_power_dbm
    return (
        default_dbm if given_dbm is None else np.where(np.isnan(given_dbm), default_dbm, given_dbm)
    )


def pilot_counts(snapshot: Snapshot) -> Integers:
    """Per station."""
    return of_stations(snapshot, [radio.pilots for radio in snapshot.carrier_radios]).astype(int)


def airtime_of(snapshot: Snapshot, stations: Integers) -> Floats:
    """Each user's share of the time; 0 for the unserved."""
    if snapshot.streams is None:
        return (stations >= 0).astype(np.float64)
    return turns.airtime(stations, snapshot.streams)


def slots_of(
    snapshot: Snapshot, carrier: Carrier, uplink: Uplink, slot_count: int, seed: int
) -> Slots:
    """Who sends on a carrier: in `slot_count` slots under turns, and otherwise in one."""
    stations, pilot_count = uplink.stations, carrier.radio.pilots
    if snapshot.station_carriers is not None:
        stations = carrier.own_indices(stations, len(snapshot.station_ids))
    if snapshot.streams is not None:
        streams = snapshot.streams[carrier.stations]
        return turns.schedule(stations, streams, pilot_count, slot_count, seed)
    is_sending = stations >= 0 if is_coupled(snapshot) else np.ones(len(stations), bool)
    return Slots(is_sending[None], (uplink.pilots % pilot_count)[None])
