"""The usual choice of cells: links are taken strongest first, while user and station are free."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.problem.links import Links, permitted
from cellmatch.problem.scenes import of_stations
from cellmatch.problem.snapshot import Snapshot

_PREFERRED_DB = 1000.0  # more than any two gains differ by


def strongest_first(snapshot: Snapshot, links: Links, strengths: Floats) -> Integers:
    """Each user's link, or −1. A link that is barred, or whose strength is NaN, is never taken."""
    if snapshot.policy.access is not None:
        strengths = np.where(permitted(snapshot, links), strengths, np.nan)
    order = np.argsort(-strengths, kind="stable")[: np.count_nonzero(~np.isnan(strengths))]
    deadlines.check()
    room = snapshot.capacities.copy()
    return _take_in_order(order, links.users, links.stations, room, len(links.starts) - 1)


@kernel
def _take_in_order(
    order: Integers, users: Integers, stations: Integers, room: Integers, user_count: int
) -> Integers:
    chosen = np.empty(user_count, np.int64)
    for user in range(user_count):
        chosen[user] = -1
    for link in order:
        if chosen[users[link]] < 0 and room[stations[link]] > 0:
            chosen[users[link]] = link
            room[stations[link]] -= 1
    return chosen


def wide_first(snapshot: Snapshot, links: Links, gains_db: Floats, share: float) -> Floats:
    """Strengths that put this share of the users, the strongest, on the widest carriers.

    If all are equally wide, the first half of them count as the widest.
    """
    widths_mhz = [radio.bandwidth_mhz for radio in snapshot.carrier_radios]
    are_wide = [width_mhz == max(widths_mhz) for width_mhz in widths_mhz]
    if all(are_wide):
        are_wide = [2 * carrier < len(are_wide) for carrier in range(len(are_wide))]
    is_wide = (of_stations(snapshot, are_wide) > 0)[links.stations]
    signals_db = np.full(len(links.starts) - 1, -np.inf)
    np.fmax.at(signals_db, links.users[is_wide], gains_db[is_wide])
    ranks = np.argsort(np.argsort(-signals_db, kind="stable"), kind="stable")
    is_above = ranks < round(share * len(ranks))
    strengths: Floats = gains_db + _PREFERRED_DB * (is_above[links.users] == is_wide)
    return strengths


def gains_db_of(snapshot: Snapshot, links: Links, snrs: Floats) -> Floats:
    """What a user would measure, which is comparable between carriers."""
    budgets_db = [radio.tx_power_dbm - radio.noise_dbm for radio in snapshot.carrier_radios]
    gains_db: Floats = 10 * np.log10(snrs) - of_stations(snapshot, budgets_db)[links.stations]
    return gains_db
