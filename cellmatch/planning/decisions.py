"""From a request to its decision: in one solve, or in rounds where rates follow the association."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.planning import rounds
from cellmatch.planning.scoring import Scorer, merit
from cellmatch.planning.states import Space, State
from cellmatch.planning.usual import Practice, usual_practices
from cellmatch.prediction.uplink.predictor import REPLY_SAMPLING
from cellmatch.problem.errors import InvalidInputError
from cellmatch.problem.links import Links, at_chosen
from cellmatch.problem.replies import loads_of
from cellmatch.problem.results import Notice
from cellmatch.problem.uplinks import Uplink, airtime_of, as_requested
from cellmatch.solving.rated import solve_rated
from cellmatch.solving.widening import solve_all_links, solve_any_size

# The rounds end this long before the deadline, to leave time for the reply.
_SPARE_SHARE, _MOST_SPARE_S = 0.3, 3.0


class Decision(NamedTuple):
    uplink: Uplink
    loads: Integers
    rates_mbps: Floats  # per user, as a mean over time
    links: Links  # those that were considered
    repaired: int
    notices: list[Notice]


def decide(scorer: Scorer, repair: bool) -> Decision:
    """The best uplink that is found under the scorer's rates."""
    if not scorer.needs_rounds:
        return _in_one_solve(scorer, repair)
    if not repair:
        message = "plans, carriers and streams keep the capacities in every round: leave it out"
        raise InvalidInputError(("repair",), message)
    return _in_rounds(scorer)


def _in_one_solve(scorer: Scorer, repair: bool) -> Decision:
    snapshot = scorer.snapshot
    solve = solve_all_links if scorer.model is None else solve_any_size
    outcome = solve(snapshot, scorer.rater(), repair)
    solution = outcome.solution
    rates_mbps = at_chosen(outcome.rates_mbps, solution.links, 0.0)
    if snapshot.streams is not None:
        rates_mbps *= airtime_of(snapshot, solution.stations)
    notices = [_cut_short()] if outcome.is_cut_short else []
    uplink = as_requested(snapshot, solution.stations)
    return Decision(uplink, solution.loads, rates_mbps, outcome.links, solution.moved, notices)


def _in_rounds(scorer: Scorer) -> Decision:
    state, is_finished = _last_in_time(rounds.improve(Space(scorer.predictor)))
    snapshot, space = scorer.snapshot, state.space
    notices = [_cut_short()] if space.is_cut_short else []
    if not is_finished:
        message = "the deadline ended the search: this is the best answer that it had found"
        notices.append(Notice(code="plan_cut_short", message=message))
    if snapshot.streams is None:
        rates_mbps = at_chosen(state.rates_mbps, state.chosen, 0.0)
    else:
        served = space.served_targets(state.chosen)
        on_air_mbps = scorer.predictor.rates_mbps(
            state.uplink, served, len(space.snrs), REPLY_SAMPLING
        )
        rates_mbps = at_chosen(on_air_mbps, state.chosen, 0.0)
        rates_mbps *= airtime_of(snapshot, state.uplink.stations)
    loads = loads_of(snapshot, state.uplink.stations)
    return Decision(state.uplink, loads, rates_mbps, space.links, _repaired(state, loads), notices)


def _last_in_time(states: Iterator[State]) -> tuple[State, bool]:
    """The last state that there is time for, and whether it is the very last."""
    remaining_s = deadlines.remaining_s()
    deadline = deadlines.Deadline(remaining_s - min(_SPARE_SHARE * remaining_s, _MOST_SPARE_S))
    best = next(states)
    try:
        with deadlines.within(deadline):
            for state in states:
                best = state
    except deadlines.StoppedError:
        if deadlines.remaining_s() == -np.inf:  # cancelled: nobody waits for an answer
            raise
        return best, False
    return best, True


def _repaired(state: State, loads: Integers) -> int:
    """The users who are not on their best link because that link's station is full."""
    snapshot, is_full = state.space.snapshot, loads >= state.space.snapshot.capacities
    if not is_full.any():
        return 0
    favourites = solve_rated(snapshot, state.space.links, state.rates_mbps, repair=False)[
        0
    ].stations
    return int(
        (is_full[favourites] & (favourites >= 0) & (favourites != state.uplink.stations)).sum()
    )


def _cut_short() -> Notice:
    message = "the search for free places was cut short: an unserved user may still fit far away"
    return Notice(code="search_cut_short", message=message)


class RatedPractice(NamedTuple):
    practice: Practice
    rates_mbps: Floats


def practices_by_merit(scorer: Scorer) -> list[RatedPractice]:
    """The usual practice under each setting of its rules, the best by prediction first."""
    snapshot = scorer.snapshot
    if scorer.model is not None and not scorer.model.predicts_rates:
        message = f'model {scorer.model.name!r} predicts no rates to compare by; use "link"'
        raise InvalidInputError(("baseline",), message)
    rated = [RatedPractice(p, scorer.user_rates_mbps(p.uplink)) for p in usual_practices(snapshot)]
    return sorted(
        rated, key=lambda r: merit(snapshot, r.practice.uplink, r.rates_mbps), reverse=True
    )
