"""Who shares which carrier and station, found without regard to where users are now.

Keeping strong and weak users apart is a large gain that no single move shows. So the search tries
thresholds for the widest carrier first, and then takes priced steps from the best of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Integers
from cellmatch.planning.cells import gains_db_of, strongest_first, wide_first
from cellmatch.planning.prices import interference_prices, priced_links
from cellmatch.planning.starts import first_uplink
from cellmatch.planning.states import Space, State

_STEPS_ON_ONE_CARRIER, _STEPS_ON_SEVERAL = 2, 3
_FIRST_SHARE, _SHARE_STEP = 40, 15  # percent of the users, on the widest carrier


def fresh_states(space: Space) -> Iterator[State]:
    """Ever better states by the closed form, with no margin and no least rate."""
    best = None
    for start in _starts(space):
        if best is None or space.is_better(start, best, 0.0):
            best = start
            yield best
    assert best is not None
    state = _rated(space, best.chosen, every_link=True)
    rates_mbps, prices = state.rates_mbps, interference_prices(space, state)
    steps = _STEPS_ON_ONE_CARRIER if len(space.targets) == 1 else _STEPS_ON_SEVERAL
    for step in range(1, steps + 1):
        chosen = priced_links(space, state.chosen, rates_mbps, prices, with_margin=False)
        if np.array_equal(chosen, state.chosen):
            return
        state = _rated(space, chosen, every_link=step < steps)
        if space.is_better(state, best, 0.0):
            best = state
            yield best
        if step < steps:  # averaging calms the noise of the slots, and users who move to and fro
            rates_mbps = np.sqrt(rates_mbps * state.rates_mbps)
            prices = (prices + interference_prices(space, state)) / 2


def _rated(space: Space, chosen: Integers, *, every_link: bool = False) -> State:
    deadlines.check()
    uplink = first_uplink(space, chosen, is_given_kept=False)
    targets = space.targets if every_link else space.served_targets(chosen)
    rates_mbps = space.predictor.rates_mbps(uplink, targets, len(space.snrs), is_corrected=False)
    served = int(np.count_nonzero(chosen >= 0))
    return State(
        space, uplink, chosen, rates_mbps, served, space.plain_value_of(rates_mbps, chosen)
    )


def _starts(space: Space) -> Iterator[State]:
    snapshot, links = space.snapshot, space.links
    gains_db = gains_db_of(snapshot, links, space.snrs)
    if snapshot.station_carriers is None:
        yield _rated(space, strongest_first(snapshot, links, gains_db))
        return
    by_share: dict[float, State] = {}

    def value_at(share: float) -> float:
        if share not in by_share:
            strengths = wide_first(snapshot, links, gains_db, share / 100)
            by_share[share] = _rated(space, strongest_first(snapshot, links, strengths))
        return by_share[share].value

    # Climb to the best of evenly spaced shares, then take the top of the parabola through three.
    share = _FIRST_SHARE
    while True:
        value_at(share)
        yield by_share[share]
        around = [max(share - _SHARE_STEP, 0), share, min(share + _SHARE_STEP, 100)]
        below, here, above = map(value_at, around)
        if not max(below, above) > here:
            break
        share = around[0] if below > above else around[2]
    if 0 < share < 100 and 2 * here > below + above:
        top = share + _SHARE_STEP * (above - below) / (2 * (2 * here - below - above))
        value_at(top)
        yield by_share[top]
