"""The solver's state: who sits where, at what prices, and who would be the first to leave.

A station keeps its users in one heap, by the price at which each would leave. Prices only rise, so
an old key stays a lower bound, and a search never looks at the contented users.

That fails for a crowd of users who are nearly alike: they are all about to leave, and every search
would look at them all. A station where that happens becomes *crowded*. It then keeps a heap for
each other station, of what its users would lose by moving there. No price enters these keys, so
only the first of each heap matters. Seating a user costs more there, which is why not all do it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.heap import push
from cellmatch.kernels.jit import inline, inner, kernel
from cellmatch.kernels.pairing_heap import EMPTY, POINTERS, insert, remove
from cellmatch.problem.links import Links
from cellmatch.solving.turns import place_cost

NONE = -1
# Ties are broken by this share of the largest utility: far above rounding, far below any rate.
_TIE_SHARE = 2.0**-42
_MOST_CROWD_HEAPS = 8_000_000
_UNLISTED = -2


class Market(NamedTuple):
    starts: Integers
    stations: Integers
    values: Floats  # per link: its utility, with ties broken
    capacities: Integers
    streams: Integers  # empty without turns
    next_costs: Floats  # per station: the cost of one more place, or infinity
    favourites: Integers  # per user: its best link before any price
    chosen: Integers
    chosen_stations: Integers
    loads: Integers
    prices: Floats
    heap_starts: Integers  # per station, into the next two; a crowded station has ~(its row)
    leaving_prices: Floats
    members: Integers


class Crowds(NamedTuple):
    """A row for each crowded station. Its heap for itself holds what users lose by being unserved.

    The nodes are the links of the users who sit there.
    """

    rows_used: Integers  # one number
    roots: Integers  # (rows, stations)
    neighbours: Integers  # (rows, stations): those that have had a heap,
    neighbour_counts: Integers  # and how many they are
    losses: Floats  # per link
    nodes: Integers
    users: Integers  # per link


def room_for_crowds(links: int, stations: int) -> Crowds:
    """Memory that stays untouched until a station is crowded."""
    rows = min(stations, _MOST_CROWD_HEAPS // max(stations, 1))
    return Crowds(
        np.zeros(1, np.int64),
        np.empty((rows, stations), np.int32),
        np.empty((rows, stations), np.int32),
        np.zeros(rows, np.int64),
        np.empty(links),
        np.empty((links, POINTERS), np.int32),
        np.empty(links, np.int32),
    )


@inline
def best_profit(market: Market, user: int, excluded: int) -> float:
    """The most that a link leaves the user at today's prices, or 0 for staying unserved."""
    profit = 0.0
    for link in range(market.starts[user], market.starts[user + 1]):
        gain = market.values[link] - market.prices[market.stations[link]]
        profit = max(profit, 0.0 if link == excluded else gain)
    return profit


@inline
def price_next_place(market: Market, station: int) -> None:
    load = market.loads[station]
    streams = market.streams[station] if len(market.streams) else 0
    has_room = load < market.capacities[station]
    market.next_costs[station] = place_cost(load + 1, streams) if has_room else np.inf


@inline
def _join_heap(market: Market, user: int, station: int, other_profit: float) -> None:
    base, load = market.heap_starts[station], market.loads[station]
    leaving_price = market.values[market.chosen[user]] - other_profit
    push(market.leaving_prices, market.members, base, load, leaving_price, user)


@inner
def _join_crowd(market: Market, crowds: Crowds, row: int, user: int) -> None:
    own = market.chosen[user]
    for link in range(market.starts[user], market.starts[user + 1]):
        if market.values[link] > 0:
            station = market.stations[link]
            root = crowds.roots[row, station]
            if root == _UNLISTED:
                crowds.neighbours[row, crowds.neighbour_counts[row]] = station
                crowds.neighbour_counts[row] += 1
                root = EMPTY
            crowds.losses[link] = market.values[own] - (0.0 if link == own else market.values[link])
            crowds.users[link] = user
            crowds.roots[row, station] = insert(crowds.losses, crowds.nodes, root, link)


@inner
def leave_crowd(market: Market, crowds: Crowds, user: int) -> None:
    row = ~market.heap_starts[market.chosen_stations[user]]
    market.loads[market.chosen_stations[user]] -= 1
    for link in range(market.starts[user], market.starts[user + 1]):
        if market.values[link] > 0:
            station = market.stations[link]
            root = crowds.roots[row, station]
            crowds.roots[row, station] = remove(crowds.losses, crowds.nodes, root, link)


@inner
def make_crowded(market: Market, crowds: Crowds, station: int) -> None:
    """Move a station's users into a crowd's heaps, if there is room for one more crowd."""
    row, base = crowds.rows_used[0], market.heap_starts[station]
    if row < len(crowds.roots):
        crowds.rows_used[0] += 1
        market.heap_starts[station] = ~row
        for other in range(len(market.loads)):
            crowds.roots[row, other] = _UNLISTED
        for member in range(base, base + market.loads[station]):
            _join_crowd(market, crowds, row, market.members[member])


@inline
def seat(market: Market, crowds: Crowds, user: int) -> None:
    """Put a user who sits nowhere at the station of its chosen link, if it has one."""
    link = market.chosen[user]
    station = market.chosen_stations[user] = NONE if link == NONE else market.stations[link]
    if station == NONE:
        return
    if market.heap_starts[station] < 0:
        _join_crowd(market, crowds, ~market.heap_starts[station], user)
    else:
        _join_heap(market, user, station, best_profit(market, user, link))
    market.loads[station] += 1


def empty_market(links: Links, capacities: Integers, streams: Integers) -> Market:
    """It is made here, because a kernel takes longer to return so many arrays than to fill them."""
    users, stations, size = len(links.starts) - 1, len(capacities), len(links.stations)
    return Market(
        starts=links.starts,
        stations=links.stations,
        values=np.empty(size),
        capacities=capacities,
        streams=streams,
        next_costs=np.empty(stations),
        favourites=np.empty(users, np.int64),
        chosen=np.empty(users, np.int64),
        chosen_stations=np.empty(users, np.int64),
        loads=np.zeros(stations, np.int64),
        prices=np.zeros(stations),
        heap_starts=np.zeros(stations, np.int64),
        leaving_prices=np.empty(size),
        members=np.empty(size, np.int64),
    )


@kernel
def open_market(market: Market, utilities: Floats, current: Integers, repair: bool) -> Integers:
    """Seat everyone whose best link has a place that costs nothing; return those who must wait."""
    starts, stations, loads, heap_starts = (
        market.starts,
        market.stations,
        market.loads,
        market.heap_starts,
    )
    users, station_count = len(starts) - 1, len(loads)
    largest = 0.0
    for link in range(len(stations)):
        largest = max(largest, utilities[link])
        heap_starts[stations[link]] += 1
    tie, places = max(largest * _TIE_SHARE, 1e-200), 0
    for station in range(station_count):
        most_users = min(heap_starts[station], market.capacities[station])
        heap_starts[station], places = places, places + most_users
        price_next_place(market, station)

    waiting, waiting_count = np.empty(users, np.int64), 0
    for user in range(users):
        staying = current[user] if len(current) else NONE
        best_link, best, second_best = NONE, 0.0, 0.0
        for link in range(starts[user], starts[user + 1]):
            value = utilities[link] + (3 * tie if stations[link] == staying else tie)
            market.values[link] = value
            best_link = link if value > best else best_link
            best, second_best = max(best, value), max(second_best, min(best, value))
        market.chosen[user] = market.favourites[user] = best_link
        station = NONE if best_link == NONE else stations[best_link]
        market.chosen_stations[user] = station
        if station == NONE:
            continue
        if not repair:
            loads[station] += 1
        elif market.next_costs[station] == 0:
            _join_heap(market, user, station, second_best)
            loads[station] += 1
            price_next_place(market, station)
        else:
            waiting[waiting_count] = user
            waiting_count += 1
    return waiting[:waiting_count]
