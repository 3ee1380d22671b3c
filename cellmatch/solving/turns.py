"""What it costs a station's users, together, to take turns.

With n users and S streams each has the share min(1, S/n) of the time, so the sum of their
logarithmic rates falls by n·ln max(1, n/S). That is convex in n: each place costs at least as much
as the one before it, and the association problem stays a min-cost flow. S = 0 means no turns.
"""

from __future__ import annotations

import math

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import inline


def sharing_costs(loads: Integers, streams: Integers) -> Floats:
    """Per station, the cost of all its taken places."""
    crowding = np.maximum(loads / np.maximum(streams, 1), 1.0)
    return np.where(streams > 0, loads * np.log(crowding), 0.0)


def place_cost_ceiling(users: int) -> float:
    """More than any place costs among so many users: the n-th costs under 1 + ln(n/S)."""
    return 1 + math.log(users + 1)


@inline
def place_cost(place: int, streams: int) -> float:
    """The cost of a station's `place`-th user, counted from 1."""
    if streams == 0 or place <= streams:
        return 0.0
    return math.log(place / streams) + (place - 1) * math.log1p(1 / (place - 1))


def station_profits(prices: Floats, most_loads: Integers, streams: Integers) -> Floats:
    """Per station, the greatest n·price − (cost of n places) over whole n up to `most_loads`."""
    # Over real n the greatest is at S·e^(price − 1), or at S.
    peaks = np.where(streams > 0, streams * np.exp(np.clip(prices - 1, 0, 30)), np.inf)
    below = np.minimum(peaks, most_loads).astype(np.int64)
    around = np.stack([below, np.minimum(below + 1, most_loads)])
    profits: Floats = (around * prices - sharing_costs(around, streams)).max(axis=0)
    return profits
