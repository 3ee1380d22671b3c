"""A plan's time over that of the same request with no plan, and its growth."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.in_process import melbourne
from benchmarks.measuring import MELBOURNE, Row, cost, medians_s, peak_memory, table_of
from benchmarks.planning.gains import BOTH, PILOTS
from benchmarks.requests import city
from cellmatch import Snapshot, associate
from trainer import scenarios
from trainer.drops import Drop

_PLANS = (("Pilots", PILOTS, 4), ("Pilots and powers", BOTH, 25))
_MOST_GROWTH = 15  # for ten times the users; caches make it more than 10 for any request


def _answer(drops: list[Drop], options: dict[str, Any]) -> None:
    for drop in drops:
        associate(Snapshot(drop.users_xy_m, drop.stations_xy_m, drop.capacities, **options))


def _rows() -> Iterator[Row]:
    sizes = {"40 × 4": [scenarios.paper(np.random.default_rng(seed)) for seed in range(20)]}
    if MELBOURNE.is_dir():
        sizes["Melbourne"] = [melbourne()]
    sizes["10,000 × 1,000"] = [city(10_000)]
    for plan, options, most in _PLANS:
        unplanned = {name: value for name, value in options.items() if name != "plan"}
        for size, drops in sizes.items():
            jobs = partial(_answer, drops, options), partial(_answer, drops, unplanned)
            ours_s, peer_s = np.divide(medians_s(*jobs, rounds=7), len(drops))
            yield cost(f"{plan}, {size}", ours_s, "no plan", peer_s, most)
        large, medium = (partial(_answer, [city(users)], options) for users in (100_000, 10_000))
        large_s, medium_s = medians_s(large, medium, rounds=2)
        yield cost(f"{plan}, 100,000 × 10,000", large_s, "a tenth of it", medium_s, _MOST_GROWTH)
        yield peak_memory("Its peak memory", large)


def table() -> str:
    return table_of(_rows())
