"""Rounds of pilots, powers and exact association, where everyone who is served always sends.

A round depends on the state that it starts from and on nothing else, and the search ends with a
round that it rejects. So a plan that is fed back meets that same round, and nothing changes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.planning.pilots import better_pilots
from cellmatch.planning.powers import better_powers
from cellmatch.planning.starts import current_links, first_uplink, moved_to, rough_links
from cellmatch.planning.states import Space, State
from cellmatch.problem.uplinks import Uplink
from cellmatch.solving.rated import solve_rated

# What a round must gain, as a share of the rates. A network that is running asks for more, since
# every change has to be signalled.
LEAST_GAIN, LEAST_GAIN_WHEN_RUNNING = 0.004, 0.01
MOST_ROUNDS = 30


def improve(space: Space) -> Iterator[State]:
    """Ever better states, from the request's own."""
    snapshot = space.snapshot
    chosen = current_links(space)
    is_running = chosen is not None
    if chosen is None:
        chosen = rough_links(space)
    uplink = first_uplink(space, chosen)
    is_given = snapshot.given_pilots is not None or snapshot.tx_power_dbm is not None
    if "pilots" in snapshot.plan and not is_given:  # there is no start that is worth rating
        uplink = _with_better_pilots(space, uplink, chosen, np.ones(len(chosen)))
    state = space.settled(uplink)
    yield state
    least_gain = LEAST_GAIN_WHEN_RUNNING if is_running and is_given else LEAST_GAIN
    for _ in range(MOST_ROUNDS):
        proposals = map(space.settled, _proposals(space, state))
        better = next((new for new in proposals if space.is_better(new, state, least_gain)), None)
        if better is None:
            return
        state = better
        yield state


def _proposals(space: Space, state: State) -> Iterator[Uplink]:
    """First with other users served or on other carriers, if that looks better; then without."""
    if state.served < len(state.chosen) or len(space.targets) > 1:
        chosen = solve_rated(space.snapshot, space.links, state.rates_mbps)[0].links
        stations = space.stations_of(chosen)
        if (space.carriers_of(stations) != space.carriers_of(state.uplink.stations)).any():
            yield _tuned(space, moved_to(space, state.uplink, chosen), chosen, state)
    uplink = _tuned(space, state.uplink, state.chosen, state)
    has_new_powers = "powers" in space.snapshot.plan and not np.array_equal(
        uplink.tx_power_dbm, state.uplink.tx_power_dbm
    )
    if has_new_powers or not np.array_equal(uplink.pilots, state.uplink.pilots):
        yield uplink


def _tuned(space: Space, uplink: Uplink, chosen: Integers, state: State) -> Uplink:
    """What the request has planned, improved for these links."""
    snapshot, nats = space.snapshot, space.nats_of(state, chosen)
    if "powers" in snapshot.plan:
        for part, served in zip(space.predictor.parts, space.served_targets(chosen), strict=True):
            uplink = uplink._replace(
                tx_power_dbm=better_powers(snapshot, part, uplink, served, nats)
            )
    if "pilots" in snapshot.plan:
        stakes = -np.expm1(-nats)  # γ/(1 + γ): how much of a loss of SINR is a loss of rate
        if snapshot.objective == "proportional_fair":
            stakes = stakes / np.maximum(nats, 1e-12)
        uplink = _with_better_pilots(space, uplink, chosen, stakes)
    return uplink


def _with_better_pilots(space: Space, uplink: Uplink, chosen: Integers, stakes: Floats) -> Uplink:
    snapshot = space.snapshot
    if snapshot.policy.weights is not None:
        stakes = stakes * snapshot.policy.weights
    for part, served in zip(space.predictor.parts, space.served_targets(chosen), strict=True):
        uplink = uplink._replace(
            pilots=better_pilots(part, snapshot.combiner, uplink, served, stakes)
        )
    return uplink
