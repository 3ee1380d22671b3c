"""Admitting one user after another, each along the cheapest chain of moves.

The search is Dijkstra's, over stations. A station's distance is the least that must be given up
to send one more user there; its price then rises by what the whole chain costs beyond that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.heap import drop_least, push
from cellmatch.kernels.jit import inline, kernel
from cellmatch.kernels.pairing_heap import EMPTY
from cellmatch.solving.market import (
    NONE,
    Crowds,
    Market,
    best_profit,
    leave_crowd,
    make_crowded,
    price_next_place,
    seat,
)

_STEPS_PER_CALL = 1_000_000  # links looked at, between two looks at the deadline
_CROWD = 32  # a station is crowded once a search takes so many users out of its heap


class _Search(NamedTuple):
    distances: Floats  # per station
    due: Floats  # per station: the key of its one live entry in the queue
    via_users: Integers  # per station: who would move in,
    via_links: Integers  # and by which link; its complement once the distance is settled
    taken: Integers  # per station: the users taken out of its heap
    reached: Integers  # the stations with a finite distance
    standing: Integers  # the users who have to be seated again
    queue_keys: Floats
    queue_stations: Integers


class _Chain(NamedTuple):
    cost: float
    last_user: int
    last_link: int  # to a free place, or NONE if that user ends unserved
    reached_count: int
    standing_count: int
    steps: int


@inline
def _next_of_crowd(
    market: Market, crowds: Crowds, search: _Search, station: int, left: int, cheapest: float
) -> tuple[int, int]:
    """The next user of a crowd whose move could matter, or NONE; and the heaps that are left."""
    row, offset = ~market.heap_starts[station], search.distances[station] - market.prices[station]
    while left:
        left -= 1
        other = crowds.neighbours[row, left]
        link = crowds.roots[row, other]
        if link == EMPTY:
            continue
        cost = offset + crowds.losses[link]
        if other == station:
            if cost < cheapest:
                return crowds.users[link], left
        elif cost + market.prices[other] < min(cheapest, search.distances[other]):
            return crowds.users[link], left
    return NONE, 0


@inline
def _cheapest_chain(market: Market, crowds: Crowds, search: _Search, newcomer: int) -> _Chain:
    reached = standing = queued = steps = heaps_left = 0
    cheapest, last_user, last_link, home = np.inf, NONE, NONE, NONE
    user, cost_to_drop = newcomer, best_profit(market, newcomer, NONE)
    while True:
        # Where could this user go?
        steps += market.starts[user + 1] - market.starts[user]
        if cost_to_drop < cheapest:
            cheapest, last_user, last_link = cost_to_drop, user, NONE
        for link in range(market.starts[user], market.starts[user + 1]):
            station = market.stations[link]
            cost = cost_to_drop - (market.values[link] - market.prices[station])
            if cost >= cheapest or cost >= search.distances[station]:
                continue
            is_new = search.distances[station] == np.inf
            if not is_new and search.via_links[station] < 0:
                continue  # settled: only rounding made this cheaper
            surcharge = max(market.next_costs[station] - market.prices[station], 0.0)
            if cost + surcharge < cheapest:
                cheapest, last_user, last_link = cost + surcharge, user, link
                if surcharge == 0:
                    continue
            if is_new:
                search.reached[reached], search.taken[station] = station, 0
                reached += 1
            search.distances[station] = search.due[station] = cost
            search.via_users[station], search.via_links[station] = user, link
            push(search.queue_keys, search.queue_stations, 0, queued, cost, station)
            queued += 1

        # Who would leave next, and from which home?
        user = NONE
        while user == NONE:
            if heaps_left:
                user, heaps_left = _next_of_crowd(
                    market, crowds, search, home, heaps_left, cheapest
                )
                continue
            if not queued or search.queue_keys[0] >= cheapest:
                return _Chain(cheapest, last_user, last_link, reached, standing, steps)
            now, home = search.queue_keys[0], search.queue_stations[0]
            drop_least(search.queue_keys, search.queue_stations, 0, queued)
            queued -= 1
            if now != search.due[home]:
                continue
            base = market.heap_starts[home]
            if search.via_links[home] >= 0:
                search.via_links[home] = ~search.via_links[home]
                if base < 0:
                    heaps_left = crowds.neighbour_counts[~base]
                    steps += heaps_left
            elif base >= 0 and market.loads[home]:
                user = search.standing[standing] = market.members[base]
                standing += 1
                drop_least(market.leaving_prices, market.members, base, market.loads[home])
                market.loads[home] -= 1
                search.taken[home] += 1
            if base >= 0 and market.loads[home]:
                due = search.distances[home] - market.prices[home] + market.leaving_prices[base]
                search.due[home] = due
                if due < cheapest:
                    push(search.queue_keys, search.queue_stations, 0, queued, due, home)
                    queued += 1
        offset = search.distances[home] - market.prices[home]
        cost_to_drop = offset + market.values[market.chosen[user]]


@inline
def _follow(market: Market, crowds: Crowds, search: _Search, chain: _Chain, newcomer: int) -> None:
    """Make the chain's moves and its price rises, and clear the search."""
    user, link, standing = chain.last_user, chain.last_link, chain.standing_count
    while user != newcomer:
        vacated = market.chosen_stations[user]
        if market.heap_starts[vacated] < 0:
            leave_crowd(market, crowds, user)
            search.standing[standing] = user
            standing += 1
        market.chosen[user] = link
        user, link = search.via_users[vacated], ~search.via_links[vacated]
    market.chosen[newcomer], search.standing[standing] = link, newcomer
    for i in range(chain.reached_count):
        station = search.reached[i]
        market.prices[station] += max(chain.cost - search.distances[station], 0.0)
        search.distances[station] = np.inf
        if search.taken[station] >= _CROWD:
            make_crowded(market, crowds, station)
    for i in range(standing + 1):
        seat(market, crowds, search.standing[i])
    if chain.last_link != NONE:
        price_next_place(market, market.stations[chain.last_link])


@kernel
def admit_some(market: Market, crowds: Crowds, waiting: Integers, admitted: int) -> tuple[int, int]:
    """Go on for a bounded time. Return how many are admitted, and how many are off their best."""
    users, stations = len(market.chosen), len(market.loads)
    queue_size = len(market.stations) + stations
    search = _Search(
        distances=np.empty(stations),
        due=np.empty(stations),
        via_users=np.empty(stations, np.int64),
        via_links=np.empty(stations, np.int64),
        taken=np.empty(stations, np.int64),
        reached=np.empty(stations, np.int64),
        standing=np.empty(users, np.int64),
        queue_keys=np.empty(queue_size),
        queue_stations=np.empty(queue_size, np.int64),
    )
    for station in range(stations):
        search.distances[station] = np.inf
    steps = moved = 0
    while admitted < len(waiting) and steps < _STEPS_PER_CALL:
        chain = _cheapest_chain(market, crowds, search, waiting[admitted])
        _follow(market, crowds, search, chain, waiting[admitted])
        steps += chain.steps
        admitted += 1
    for user in range(users):
        moved += market.chosen[user] != market.favourites[user]
    return admitted, moved
