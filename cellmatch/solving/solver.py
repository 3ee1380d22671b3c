"""The exact optimum of the association problem, and its smallest dual prices.

    maximise Σ ρ_km·u_km   with Σ_m ρ_km ≤ 1,  Σ_k ρ_km ≤ d_m,  ρ ≥ 0

Every user whose best station has a place that costs nothing takes it. Each of the others then
enters along the cheapest chain of moves (successive shortest paths), which ends with someone
unserved, or at a free place and pays for it. Under turns a station's price thus stays between the
costs of its last place and its next, until it is full.

Prices rise no more than each chain forces them to, so they end as the smallest optimal ones.
General solvers take longer to be handed a small problem than this takes to solve it, and
min-cost flow libraries want integers and return no prices; the tests check it against HiGHS.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.heap import drop_least, push
from cellmatch.kernels.jit import inline, kernel
from cellmatch.problem.links import Links
from cellmatch.solving.turns import place_cost, station_profits

# Ties are broken by this share of the largest utility: far above rounding, far below any rate.
_TIE_SHARE = 2.0**-42
_NOBODY_STAYS = _NO_TURNS = np.empty(0, np.int64)
_NONE = -1
_STEPS_PER_CALL = 2_000_000  # links looked at, between two looks at the deadline


class Solution(NamedTuple):
    links: Integers  # per user: the index of its link, or −1
    stations: Integers  # per user, or −1
    loads: Integers
    prices: Floats
    moved: int  # users who are not on their best link


class _Market(NamedTuple):
    starts: Integers
    stations: Integers
    values: Floats
    capacities: Integers
    streams: Integers
    next_costs: Floats  # per station: the cost of one more place, or infinity
    favourites: Integers  # per user: its best link before any price
    chosen: Integers
    chosen_stations: Integers
    loads: Integers
    prices: Floats
    # Each station keeps its users in a heap, by the price at which they would leave. Prices only
    # rise, so an old key stays a lower bound, and a search never looks at the contented users.
    heap_starts: Integers
    leaving_prices: Floats
    members: Integers


class _Search(NamedTuple):
    distances: Floats  # per station
    due: Floats  # per station: the key of its one live entry in the queue
    via_users: Integers  # per station: who would move in,
    via_links: Integers  # and by which link
    reached: Integers  # the stations with a finite distance
    seen_users: Integers  # those taken out of their heaps
    queue_keys: Floats
    queue_stations: Integers


def solve(
    links: Links,
    utilities: Floats,
    capacities: Integers,
    current: Integers | None = None,
    *,
    repair: bool = True,
    streams: Integers | None = None,
) -> Solution:
    """The best association. A link whose utility is negative is never used.

    Among equals, a user stays at `current`, and is served rather than not. Without `repair`,
    every user takes its best link whatever the capacities. With `streams`, a station's places
    have the rising costs of `turns`.
    """
    staying = _NOBODY_STAYS if current is None else current
    turns = _NO_TURNS if streams is None else streams.astype(np.int64)
    market, waiting = _open(
        links.starts, links.stations, utilities, capacities, turns, staying, repair
    )
    admitted = moved = 0
    while admitted < len(waiting):
        deadlines.check()
        admitted, moved = _admit_some(market, waiting, admitted)
    return Solution(market.chosen, market.chosen_stations, market.loads, market.prices, moved)


def dual_bound(
    links: Links,
    utilities: Floats,
    capacities: Integers,
    prices: Floats,
    streams: Integers | None = None,
) -> float:
    """Σ d_m·λ_m + Σ_k max(0, max_m(u_km − λ_m)), which no association can exceed.

    With `streams`, d_m·λ_m becomes the greatest n·λ_m − (cost of n places) over n ≤ d_m.
    """
    profits = np.zeros(len(links.starts) - 1)
    np.maximum.at(profits, links.users, utilities - prices[links.stations])
    earned = (
        capacities * prices if streams is None else station_profits(prices, capacities, streams)
    )
    return float(earned.sum() + profits.sum())


@inline
def _best_profit(market: _Market, user: int, excluded: int) -> float:
    """The most that a link leaves the user at today's prices, or 0 for staying unserved."""
    profit = 0.0
    for link in range(market.starts[user], market.starts[user + 1]):
        gain = market.values[link] - market.prices[market.stations[link]]
        profit = max(profit, 0.0 if link == excluded else gain)
    return profit


@inline
def _price_next_place(market: _Market, station: int) -> None:
    load = market.loads[station]
    streams = market.streams[station] if len(market.streams) else 0
    has_room = load < market.capacities[station]
    market.next_costs[station] = place_cost(load + 1, streams) if has_room else np.inf


@inline
def _seat(market: _Market, user: int, other_profit: float) -> None:
    link = market.chosen[user]
    station = market.chosen_stations[user] = market.stations[link]
    base, load = market.heap_starts[station], market.loads[station]
    leaving_price = market.values[link] - other_profit
    push(market.leaving_prices, market.members, base, load, leaving_price, user)
    market.loads[station] += 1


@inline
def _admit(market: _Market, search: _Search, newcomer: int) -> int:
    """Dijkstra's search over the stations, then the moves and price rises that it finds.

    It returns the number of links that it looked at.
    """
    steps = 0
    reached = seen = queued = 0
    cheapest, last_user, last_link = np.inf, _NONE, _NONE
    user, cost_to_drop = newcomer, _best_profit(market, newcomer, _NONE)
    while user != _NONE:
        steps += market.starts[user + 1] - market.starts[user]
        if cost_to_drop < cheapest:
            cheapest, last_user, last_link = cost_to_drop, user, _NONE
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
                search.reached[reached] = station
                reached += 1
            search.distances[station] = search.due[station] = cost
            search.via_users[station], search.via_links[station] = user, link
            push(search.queue_keys, search.queue_stations, 0, queued, cost, station)
            queued += 1

        user = _NONE
        while user == _NONE and queued and search.queue_keys[0] < cheapest:
            now, station = search.queue_keys[0], search.queue_stations[0]
            drop_least(search.queue_keys, search.queue_stations, 0, queued)
            queued -= 1
            if now != search.due[station]:
                continue
            base = market.heap_starts[station]
            offset = search.distances[station] - market.prices[station]
            if search.via_links[station] >= 0:
                search.via_links[station] = ~search.via_links[station]  # marks it settled
            elif market.loads[station]:
                user = search.seen_users[seen] = market.members[base]
                seen += 1
                drop_least(market.leaving_prices, market.members, base, market.loads[station])
                market.loads[station] -= 1
                cost_to_drop = offset + market.values[market.chosen[user]]
            if market.loads[station]:
                due = search.due[station] = offset + market.leaving_prices[base]
                if due < cheapest:
                    push(search.queue_keys, search.queue_stations, 0, queued, due, station)
                    queued += 1

    filled = _NONE if last_link == _NONE else market.stations[last_link]
    while last_user != newcomer:
        vacated = market.stations[market.chosen[last_user]]
        market.chosen[last_user] = last_link
        last_user, last_link = search.via_users[vacated], ~search.via_links[vacated]
    market.chosen[newcomer] = last_link
    for i in range(reached):
        station = search.reached[i]
        market.prices[station] += max(cheapest - search.distances[station], 0.0)
        search.distances[station] = np.inf
    search.seen_users[seen] = newcomer
    for i in range(seen + 1):
        user = search.seen_users[i]
        market.chosen_stations[user] = _NONE
        if market.chosen[user] != _NONE:
            _seat(market, user, _best_profit(market, user, market.chosen[user]))
    if filled != _NONE:
        _price_next_place(market, filled)
    return steps


@kernel
def _admit_some(market: _Market, waiting: Integers, admitted: int) -> tuple[int, int]:
    """Go on for a bounded time. Return how many are admitted, and how many are off their best."""
    users, station_count = len(market.chosen), len(market.loads)
    queue_size = len(market.stations) + station_count
    search = _Search(
        np.empty(station_count), np.empty(station_count),
        np.empty(station_count, np.int64), np.empty(station_count, np.int64),
        np.empty(station_count, np.int64), np.empty(users, np.int64),
        np.empty(queue_size), np.empty(queue_size, np.int64),
    )  # fmt: skip
    for station in range(station_count):
        search.distances[station] = np.inf
    steps = moved = 0
    while admitted < len(waiting) and steps < _STEPS_PER_CALL:
        steps += _admit(market, search, waiting[admitted])
        admitted += 1
    for user in range(users):
        moved += market.chosen[user] != market.favourites[user]
    return admitted, moved


@kernel
def _open(
    starts: Integers,
    stations: Integers,
    utilities: Floats,
    capacities: Integers,
    streams: Integers,
    current: Integers,
    repair: bool,
) -> tuple[_Market, Integers]:
    """The market in which everyone who can has its best link for free; and those who must wait."""
    users, station_count = len(starts) - 1, len(capacities)
    loads, heap_starts = np.empty(station_count, np.int64), np.empty(station_count, np.int64)
    prices = np.empty(station_count)
    for station in range(station_count):
        prices[station] = loads[station] = heap_starts[station] = 0
    largest = 0.0
    for link in range(len(stations)):
        largest = max(largest, utilities[link])
        heap_starts[stations[link]] += 1
    tie, places = max(largest * _TIE_SHARE, 1e-200), 0
    for station in range(station_count):
        most_users = min(heap_starts[station], capacities[station])
        heap_starts[station], places = places, places + most_users
    market = _Market(
        starts, stations, np.empty(len(stations)), capacities, streams, np.empty(station_count),
        np.empty(users, np.int64), np.empty(users, np.int64), np.empty(users, np.int64),
        loads, prices, heap_starts, np.empty(places), np.empty(places, np.int64),
    )  # fmt: skip
    for station in range(station_count):
        _price_next_place(market, station)

    waiting, waiting_count = np.empty(users, np.int64), 0
    for user in range(users):
        staying = current[user] if len(current) else _NONE
        best_link, best, second_best = _NONE, 0.0, 0.0
        for link in range(starts[user], starts[user + 1]):
            value = utilities[link] + (3 * tie if stations[link] == staying else tie)
            market.values[link] = value
            best_link = link if value > best else best_link
            best, second_best = max(best, value), max(second_best, min(best, value))
        market.chosen[user] = market.favourites[user] = best_link
        station = _NONE if best_link == _NONE else stations[best_link]
        market.chosen_stations[user] = station
        if station == _NONE:
            continue
        if not repair:
            loads[station] += 1
        elif market.next_costs[station] == 0:
            _seat(market, user, second_best)
            _price_next_place(market, station)
        else:
            waiting[waiting_count] = user
            waiting_count += 1
    return market, waiting[:waiting_count]
