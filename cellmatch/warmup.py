"""Compile, or load from the cache, every kernel that a request can reach.

`python -m cellmatch.warmup` fills the cache ahead of time, as the Dockerfile does.
"""

from __future__ import annotations

import numpy as np

from cellmatch.association import rates_of
from cellmatch.auditing import audit
from cellmatch.prediction.rating import Rater, closed_form
from cellmatch.problem.advice import advice
from cellmatch.problem.snapshot import Snapshot
from cellmatch.solving.widening import solve_any_size


def warm_up_association() -> None:
    """A small network and a large one take different kernels."""
    rng = np.random.default_rng(0)
    for users, stations in ((4, 2), (256, 32)):
        positions_m = rng.uniform(0, 1000, (users + stations, 2))
        snapshot = Snapshot(positions_m[:users], positions_m[users:], [4] * stations)
        outcome = solve_any_size(snapshot, Rater(snapshot, closed_form), True)
        advice(snapshot, outcome.links)
        rates_of(outcome.rates_mbps, outcome.solution.links)


def warm_up_audit() -> None:
    """So do few users and many, in single and in double precision."""
    for tx_power_dbm in (20.0, 80.0):
        for users in (2, 20):
            radio = {"antennas": 16, "tx_power_dbm": tx_power_dbm}
            snapshot = Snapshot([[0.0, 0.0]] * users, [[0.0, 100.0]], [1], radio=radio)
            audit(snapshot, [None] * users, realizations=2)


if __name__ == "__main__":
    warm_up_association()
    warm_up_audit()
