"""`python -m benchmarks.slow_inputs`: valid requests that could take far longer than their size.

Three known cases must stay within three times a plain request. Then each recipe of `awkward` is
timed at two sizes ten times apart, where work that grows quadratically shows as a hundredfold.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import awkward
from benchmarks.measuring import Row, cost, medians_s, table_of
from benchmarks.requests import city
from cellmatch import Snapshot, associate

_MOST_GROWTH = 30  # from ten times the users


def known_cases(users: int = 100_000) -> Iterator[Row]:
    drop, stadium = city(users), city(users, 0.2)
    stations = len(drop.stations_xy_m)
    reporting = [
        {"x": x, "y": y, "gains_db": {str(user % stations): -170.0}}
        for user, (x, y) in enumerate(drop.users_xy_m.tolist())
    ]
    cases = {
        "each with one gain of −170 dB": Snapshot(reporting, drop.stations_xy_m, drop.capacities),
        "fairness, as many places as users": Snapshot(
            drop.users_xy_m,
            drop.stations_xy_m,
            np.full(stations, users // stations),
            objective="proportional_fair",
        ),
        "a stadium under `min_rate_mbps`": Snapshot(
            stadium.users_xy_m, stadium.stations_xy_m, stadium.capacities, min_rate_mbps=1.0
        ),
    }
    jobs = (partial(associate, snapshot) for snapshot in (drop.snapshot(), *cases.values()))
    plain_s, *times_s = medians_s(*jobs, rounds=3)
    for name, time_s in zip(cases, times_s, strict=True):
        yield cost(f"{users:,} users, {name}", time_s, "a plain request", plain_s, 3)


def _processor_time_s(snapshot: Snapshot) -> float:
    started_s = time.process_time()
    associate(snapshot)
    return time.process_time() - started_s


def mixtures(seeds: range, users: int) -> Iterator[Row]:
    for seed in seeds:
        recipe = awkward.recipe(seed)
        print(f"Recipe {seed}: {recipe}", file=sys.stderr)
        small, large = (Snapshot(**awkward.request(recipe, n)) for n in (users // 10, users))
        small_s = min(_processor_time_s(small) for _ in range(2))  # the first may compile
        large_s = _processor_time_s(large)
        peer = "a tenth of the users"
        yield cost(f"Recipe {seed}, {users:,} users", large_s, peer, small_s, _MOST_GROWTH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=50_000, help="in a recipe's larger request")
    parser.add_argument("--recipes", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if options.users < 4000:
        parser.error("--users must be at least 4000")
    seeds = range(options.first_seed, options.first_seed + options.recipes)
    rows = [*known_cases(2 * options.users), *mixtures(seeds, options.users)]
    print(table_of(rows))
    sys.exit(not all(row.is_met for row in rows))


if __name__ == "__main__":
    main()
