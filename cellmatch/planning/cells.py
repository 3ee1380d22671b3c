"""The usual choice of cells: links are taken strongest first, while user and station are free."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.problem.links import Links, permitted
from cellmatch.problem.snapshot import Snapshot


def strongest_first(snapshot: Snapshot, links: Links, strengths: Floats) -> Integers:
    """Each user's link, or −1. A link that is barred, or whose strength is NaN, is never taken."""
    if snapshot.policy.access is not None:
        strengths = np.where(permitted(snapshot, links), strengths, np.nan)
    order = np.argsort(-strengths, kind="stable")[: np.count_nonzero(~np.isnan(strengths))]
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
