"""From pilots, powers and senders to a state: rate the links, and associate under those rates."""

from __future__ import annotations

import itertools

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.planning.starts import moved_to
from cellmatch.planning.states import Space, State
from cellmatch.prediction.uplink.predictor import REPLY_SAMPLING, USUAL_SAMPLING
from cellmatch.problem.uplinks import Uplink
from cellmatch.solving.rated import solve_rated

# Under turns, a move that gains this much of ln(rate) is beyond the noise of the slots.
_CLEAR_GAIN = 0.7
_MOST_PASSES = 6


def settled(space: Space, uplink: Uplink, chosen: Integers) -> State:
    """`chosen` are the links of the uplink's stations."""
    if space.snapshot.streams is None:
        return _with_best_association(space, uplink)
    return _with_clear_moves(space, uplink, chosen)


def _with_best_association(space: Space, uplink: Uplink) -> State:
    """The association that is optimal for these pilots and powers.

    Who sends on which carrier is held fixed, since the rates depend on it. A sender for whom that
    leaves no link falls silent, and the rest are rated again.
    """
    links = space.links
    while True:
        deadlines.check()
        senders = int(np.count_nonzero(uplink.stations >= 0))
        if senders < len(uplink.stations):
            uplink = space.with_plain_silent(uplink)
        rates_mbps = space.predictor.rates_mbps(uplink, space.targets, len(links.stations))
        is_free = senders == len(uplink.stations) and len(space.targets) == 1
        open_mbps = rates_mbps if is_free else _on_own_carriers(space, uplink, rates_mbps)
        solution = space.solve(open_mbps, senders)
        uplink = uplink._replace(stations=solution.stations)
        if solution.loads.sum() == senders:
            break
    chosen = solution.links
    return State(space, uplink, chosen, rates_mbps, senders, space.value_of(rates_mbps, chosen))


def _on_own_carriers(space: Space, uplink: Uplink, rates_mbps: Floats) -> Floats:
    own_carriers = space.carriers_of(uplink.stations)[space.links.users]
    return np.where(space.carriers_of(space.links.stations) == own_carriers, rates_mbps, np.nan)


def _with_clear_moves(space: Space, uplink: Uplink, chosen: Integers) -> State:
    """Under turns every move changes the slots, so only the moves are made that clearly gain.

    They need no better objective to show for it: in a city, one user's gain is lost in its noise.
    """
    snapshot, links, predictor = space.snapshot, space.links, space.predictor
    # A least rate has to hold for the very rates that the reply gives.
    is_exact = snapshot.min_rate_mbps > 0
    sampling = REPLY_SAMPLING if is_exact else USUAL_SAMPLING
    for passes in itertools.count(1):
        deadlines.check()
        uplink = space.with_plain_silent(uplink)
        rates_mbps = predictor.rates_mbps(
            uplink, space.targets, len(links.stations), sampling, is_corrected=is_exact
        )
        is_own = links.stations == uplink.stations[links.users]
        if passes < _MOST_PASSES:
            open_mbps = _on_own_carriers(space, uplink, rates_mbps)
            if (
                not is_exact
            ):  # else one who comes in may push another out: a round has to judge that
                open_mbps = np.where((chosen < 0)[links.users], rates_mbps, open_mbps)
        else:  # from now on users can only drop out, so this ends
            open_mbps = np.where(is_own, rates_mbps, np.nan)
        staying = _CLEAR_GAIN * is_own * space.unit_utilities(np.ones(len(chosen)))[links.users]
        moved = solve_rated(snapshot, links, open_mbps, extra_utility=staying)[0].links
        if np.array_equal(moved, chosen):
            break
        uplink, chosen = moved_to(space, uplink, moved), moved
    served = int(np.count_nonzero(chosen >= 0))
    return State(space, uplink, chosen, rates_mbps, served, space.value_of(rates_mbps, chosen))
