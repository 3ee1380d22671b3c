"""Which links to rate: all of a small network's; of a large one, more wherever it is pressed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem import limits
from cellmatch.problem.links import Links, Rate, all_links, links_between
from cellmatch.problem.snapshot import Snapshot
from cellmatch.solving.candidates import Finder, nearest_other_users
from cellmatch.solving.objective import Utilities, utilities
from cellmatch.solving.rated import solve_rated
from cellmatch.solving.solver import Solution

_ALL_LINKS_UP_TO = 4096
_FIRST_CANDIDATES = 8
# A quiet station serves farther users better than the busy ones around them do.
_USERS_DRAWN_BY_A_STATION = 16
_WIDENING_ROUNDS = 2
_HEADROOM = 3.0  # a weaker link may have this many times the rate, with less interference
# A few unserved users get a choice of far stations. A large crowd gets one each: its rates out
# there are all next to nothing, and choosing among them would cost more than all the rest.
_LINKS_TO_CHOOSE_FROM = 8192


class Outcome(NamedTuple):
    links: Links
    rates_mbps: Floats
    solution: Solution
    is_cut_short: bool = False


def solve_all_links(snapshot: Snapshot, rate: Rate, repair: bool) -> Outcome:
    """The optimum over every link."""
    links = all_links(len(snapshot.user_ids), len(snapshot.station_ids))
    rates_mbps = rate(links)
    return Outcome(links, rates_mbps, solve_rated(snapshot, links, rates_mbps, repair=repair)[0])


def solve_any_size(snapshot: Snapshot, rate: Rate, repair: bool) -> Outcome:
    """The optimum over the links that matter. Nobody is unserved while there is room for it."""
    users, stations = len(snapshot.user_ids), len(snapshot.station_ids)
    if stations <= 2 * _FIRST_CANDIDATES or users * stations <= _ALL_LINKS_UP_TO:
        return solve_all_links(snapshot, rate, repair)
    search = _Search(snapshot, rate, repair)
    # The candidates are chosen as if nobody had a current station. An answer that comes back as
    # `current` then meets the same candidates, and stands.
    if repair:
        search.widen_where_pressed()
        search.serve_the_rest()
    if snapshot.policy.current is not None:
        search.respect_current(snapshot.policy.current)
        if repair:
            search.serve_the_rest()
    return Outcome(search.links, search.rates_mbps, search.solution, search.is_cut_short)


class _Search:
    """A growing set of rated links, and the optimum over it."""

    worth: Utilities
    solution: Solution

    def __init__(self, snapshot: Snapshot, rate: Rate, repair: bool) -> None:
        self._snapshot, self._rate, self._repair = snapshot, rate, repair
        self._finder = Finder(snapshot)
        self._current: Integers | None = None
        self.is_cut_short = False
        users, stations = len(snapshot.user_ids), len(snapshot.station_ids)
        links = Links(np.zeros(users + 1, np.int64), np.empty(0, np.int64), stations)
        if (reports := snapshot.policy.reports) is not None:
            links = Links(reports.starts, reports.stations, stations)
        places = snapshot.capacities if repair else np.ones(stations, np.int64)
        nearest = self._finder.offer(links, np.arange(users), _FIRST_CANDIDATES, places)
        links = nearest if reports is None else links.merged(nearest)[0]
        # These go first, so that each user's last links are its weakest.
        self.links = nearest_other_users(snapshot, links, _USERS_DRAWN_BY_A_STATION).merged(links)[
            0
        ]
        self.rates_mbps = rate(self.links)
        self._solve()

    def _solve(self) -> None:
        self.solution, self.worth = solve_rated(
            self._snapshot,
            self.links,
            self.rates_mbps,
            with_margin=self._current is not None,
            repair=self._repair,
        )

    def _add(self, more: Links) -> bool:
        """Rate these links too and solve again; say whether there were any."""
        if not len(more.stations):
            return False
        self.links, order = self.links.merged(more)
        self.rates_mbps = np.concatenate([self.rates_mbps, self._rate(more)])[order]
        self._solve()
        return True

    def _profits(self) -> Floats:
        """What each user's link is worth beyond its station's price."""
        chosen, stations, _, prices, _ = self.solution
        served = np.flatnonzero(chosen >= 0)
        profits = np.zeros(len(chosen))
        profits[served] = self.worth.per_link[chosen[served]] - prices[stations[served]]
        return profits

    def _affordable(self, users: Integers, count: int) -> int:
        return min(
            count, (limits.MAX_CANDIDATE_LINKS - len(self.links.stations)) // max(len(users), 1)
        )

    def widen_where_pressed(self) -> None:
        """Look further for users whose profit a link like their weakest ones could beat."""
        for _ in range(_WIDENING_ROUNDS):
            starts, hoped_mbps = self.links.starts, _HEADROOM * self.rates_mbps
            hoped = utilities(self._snapshot, self.links, hoped_mbps, with_margin=False)
            users = np.flatnonzero(np.diff(starts) >= 2)
            weakest = np.maximum(*(hoped.per_link[starts[users + 1] - i] for i in (1, 2)))
            weakest += self.worth.admission_bonus - hoped.admission_bonus
            pressed = users[self._profits()[users] < weakest]
            count = self._affordable(pressed, _FIRST_CANDIDATES)
            if count < 1 or not len(pressed):
                return
            self._add(self._finder.offer(self.links, pressed, count, self._snapshot.capacities))

    def serve_the_rest(self) -> None:
        """Offer the free places to the unserved, until none is left that they could use."""
        count = 0
        while True:
            room = self._snapshot.capacities - self.solution.loads
            unserved = np.flatnonzero(self.solution.links < 0)
            if not len(unserved) or not room.any():
                return
            count = max(
                2 * count, min(_LINKS_TO_CHOOSE_FROM // len(unserved), _FIRST_CANDIDATES), 1
            )
            count = min(count, len(room))
            if self._offer_room(unserved, count, room):
                continue
            # To serve as many as fit, a user who is in an unserved one's way may have to move far.
            # Those are the users whose station is priced at about the bonus.
            bonus = self.worth.admission_bonus
            if not bonus or not self._offer_room(
                np.flatnonzero(self._profits() < bonus / 2), count, room
            ):
                return

    def _offer_room(self, users: Integers, count: int, room: Integers) -> bool:
        count = self._affordable(users, count)
        if count < 1:
            self.is_cut_short = True
            return False
        return self._add(self._finder.offer(self.links, users, count, room * count, booking=True))

    def respect_current(self, current: Integers) -> None:
        """From now on, users have their current links and pay the margin to leave them."""
        self._current = current
        lacking = np.flatnonzero((current >= 0) & (self.links.of_choice(current) < 0))
        if not self._add(links_between(lacking, current[lacking], self.links)):
            self._solve()
