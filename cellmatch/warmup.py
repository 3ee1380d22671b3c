"""Compile, or load from the cache, every kernel that a request can reach.

`python -m cellmatch.warmup` fills the cache ahead of time, as the Dockerfile does.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellmatch.association import associate
from cellmatch.auditing import audit
from cellmatch.problem.snapshot import Snapshot

_FAIR: dict[str, Any] = {"objective": "proportional_fair"}


def _snapshots(users: int, stations: int, radio: dict[str, float]) -> Iterator[Snapshot]:
    """One request of each kind that has kernels of its own."""
    xy_m = np.random.default_rng(0).uniform(0, 1000, (users + stations, 2))
    yield Snapshot(xy_m[:users], xy_m[users:], [4] * stations, radio=radio)

    located: list[dict[str, Any]] = [{"x": x, "y": y} for x, y in xy_m.tolist()]
    reporting = {"gains_db": {0: -100.0, 1: -110.0}, "current": 0, "weight": 2.0}
    live = [located[0] | reporting | {"allowed": [0, 1]}, *located[1:users]]
    sites = located[users:]
    yield Snapshot(live, sites, 4, radio=radio, handover_margin_mbps=1.0, baseline=True, **_FAIR)

    mixed = [reporting | {"tx_power_dbm": 10.0, "pilot": 1}, *live[1:]]
    yield Snapshot(mixed, sites, 4, radio=radio, min_rate_mbps=0.1)
    yield Snapshot(mixed, sites, 4, radio=radio, plan=["pilots", "powers"], baseline=True, **_FAIR)

    in_turns = [site | {"carrier": "ab"[i % 2], "streams": 2} for i, site in enumerate(sites)]
    carriers = {"b": {"bandwidth_mhz": 40.0}}
    yield Snapshot(mixed, in_turns, radio=radio, carriers=carriers, plan=["powers"], **_FAIR)


def warm_up_association() -> None:
    """A small network and a large one take different kernels."""
    for users, stations in ((6, 2), (270, 18)):
        for snapshot in _snapshots(users, stations, {}):
            associate(snapshot)


def warm_up_audit() -> None:
    """So do few users and many, in single and in double precision."""
    for tx_power_dbm in (20.0, 80.0):
        for users in (2, 20):
            radio = {"antennas": 16, "tx_power_dbm": tx_power_dbm}
            snapshot = Snapshot([[0.0, 0.0]] * users, [[0.0, 100.0]], [1], radio=radio)
            audit(snapshot, [None] * users, realizations=2)
    for snapshot in _snapshots(6, 2, {"antennas": 4}):
        audit(snapshot, realizations=2)


if __name__ == "__main__":
    warm_up_association()
    warm_up_audit()
