"""Rounds of pilots, powers, carriers and association, each of which keeps the best state so far.

A round depends on the state that it starts from and on nothing else, and the search ends with a
round that it rejects. So an answer that is fed back meets that same round, and nothing changes.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.planning.pilots import better_pilots
from cellmatch.planning.powers import with_better_powers
from cellmatch.planning.prices import interference_prices, priced_links
from cellmatch.planning.settling import settled
from cellmatch.planning.sharing import fresh_states
from cellmatch.planning.starts import current_links, first_uplink, moved_to, rough_links
from cellmatch.planning.states import Space, State
from cellmatch.problem.uplinks import Uplink

# What a round must gain, as a share of the rates. A network that is running asks for more, since
# every change has to be signalled.
_LEAST_GAIN, _LEAST_GAIN_OF_POWERS, _LEAST_GAIN_WHEN_RUNNING = 0.004, 0.001, 0.01
MOST_ROUNDS = 30
# By its slope the sum rate would give up on weak users, though a clean pilot could revive them.
# Flatter stakes reach the same sum, with a typical rate that is up to half as high again.
_STAKE_EXPONENT = 0.25


def improve(space: Space) -> Iterator[State]:
    """Ever better states. The first is the request's own, as far as it has one."""
    snapshot, current = space.snapshot, current_links(space)
    has_pilots = "pilots" in snapshot.plan and snapshot.given_pilots is not None
    is_given = has_pilots or ("powers" in snapshot.plan and snapshot.tx_power_dbm is not None)
    is_running = current is not None and (is_given or not snapshot.plan)

    state = fresh = None
    if current is not None or is_given or not _has_sharing(space):
        state = _start(space, rough_links(space) if current is None else current, is_given)
        yield state
    if _has_sharing(space):
        for rough in fresh_states(space.at(None)):
            if state is None and not snapshot.min_rate_mbps:
                yield rough
        fresh = _start(rough.space, rough.chosen, is_given=False)
    if state is None:
        assert fresh is not None
        state = fresh if snapshot.policy.current is None else _settled_in(space, fresh)
    least_gain = _LEAST_GAIN_OF_POWERS if "powers" in snapshot.plan else _LEAST_GAIN
    state = yield from _rounds(state, fresh, _LEAST_GAIN_WHEN_RUNNING if is_running else least_gain)

    # Where the rounds depend on `current`, go on as the next request would, until that is steady.
    has_rules = snapshot.handover_margin_mbps or snapshot.min_rate_mbps
    for _ in range(MOST_ROUNDS if has_rules or snapshot.policy.current is not None else 0):
        stations, before = state.uplink.stations, state.space.snapshot.policy.current
        if before is not None and np.array_equal(stations, before):
            return
        state = _settled_in(space.at(stations), state)
        state = yield from _rounds(state, fresh, _LEAST_GAIN_WHEN_RUNNING)


def _rounds(state: State, fresh: State | None, least_gain: float) -> Generator[State, None, State]:
    space = state.space
    if fresh is not None and fresh is not state:
        rival = _settled_in(space, fresh)
        state = rival if space.is_better(rival, state, least_gain) else state
    for _ in range(MOST_ROUNDS):
        yield state
        proposals = (settled(space, *proposal) for proposal in _proposals(space, state))
        better = next((new for new in proposals if space.is_better(new, state, least_gain)), None)
        if better is None:
            return state
        state = better
    yield state
    return state


def _settled_in(space: Space, state: State) -> State:
    return settled(space, state.uplink, space.links.of_choice(state.uplink.stations))


def _has_sharing(space: Space) -> bool:
    """Whether the association decides who disturbs whom."""
    return space.snapshot.streams is not None or space.snapshot.station_carriers is not None


def _start(space: Space, chosen: Integers, is_given: bool) -> State:
    uplink = first_uplink(space, chosen, is_given_kept=is_given)
    if "pilots" in space.snapshot.plan and not is_given:  # no start that is worth rating
        uplink = _with_better_pilots(space, uplink, chosen, np.ones(len(chosen)))
    return settled(space, uplink, chosen)


def _proposals(space: Space, state: State) -> Iterator[tuple[Uplink, Integers]]:
    """First with other senders or other places, if that looks better; then without."""
    snapshot, chosen = space.snapshot, state.chosen
    if _has_sharing(space):
        prices = interference_prices(space, state)
        chosen = priced_links(space, chosen, state.rates_mbps, prices, with_margin=True)
    elif state.served < len(chosen):
        chosen = space.solve(state.rates_mbps, len(chosen)).links
    if chosen is not state.chosen and _changes_interference(space, state, chosen):
        yield _tuned(space, moved_to(space, state.uplink, chosen), chosen, state), chosen
    uplink = _tuned(space, state.uplink, state.chosen, state)
    has_new_powers = "powers" in snapshot.plan and not np.array_equal(
        uplink.tx_power_dbm, state.uplink.tx_power_dbm
    )
    if has_new_powers or not np.array_equal(uplink.pilots, state.uplink.pilots):
        yield uplink, state.chosen


def _changes_interference(space: Space, state: State, chosen: Integers) -> bool:
    if space.snapshot.streams is not None:
        return not np.array_equal(chosen, state.chosen)
    carriers = space.carriers_of(space.stations_of(chosen))
    return not np.array_equal(carriers, space.carriers_of(state.uplink.stations))


def _tuned(space: Space, uplink: Uplink, chosen: Integers, state: State) -> Uplink:
    """What the request has planned, improved for these links."""
    snapshot, nats = space.snapshot, space.nats_of(state, chosen)
    if "powers" in snapshot.plan:
        uplink = with_better_powers(space, uplink, chosen, nats)
    if "pilots" in snapshot.plan:
        stakes = -np.expm1(-nats)  # γ/(1 + γ): how much of a loss of SINR is a loss of rate
        if snapshot.objective == "proportional_fair":
            stakes = stakes / np.maximum(nats, 1e-12)
        else:
            stakes = stakes**_STAKE_EXPONENT
        uplink = _with_better_pilots(space, uplink, chosen, stakes)
    return uplink


def _with_better_pilots(space: Space, uplink: Uplink, chosen: Integers, stakes: Floats) -> Uplink:
    snapshot = space.snapshot
    if snapshot.policy.weights is not None:
        stakes = stakes * snapshot.policy.weights
    is_thorough = "powers" in snapshot.plan  # which takes far longer anyway
    for part, served in zip(space.predictor.parts, space.served_targets(chosen), strict=True):
        pilots = better_pilots(
            part, snapshot.combiner, uplink, served, stakes, is_thorough=is_thorough
        )
        uplink = uplink._replace(pilots=pilots)
    return uplink
