"""The walk of a k-d tree that finds a user's strongest stations among those still open to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.cores import in_slices
from cellmatch.kernels.jit import inline, inner, kernel
from cellmatch.kernels.kdtree import LEAF, MAX_DEPTH, Tree, distance_to_box_m2, push_children
from cellmatch.problem.links import Links
from cellmatch.problem.policy import Access
from cellmatch.radio.propagation import Scene, bearing

NO_ACCESS_LISTS = Access(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, bool))
_USERS_PER_THREAD = 2048
# Seen from afar, thousands of sectors are about equally strong, and the tree can rule none out.
# A user who has its number of stations stops after so many steps, and so many for each station.
_STEPS_PER_USER, _STEPS_PER_OFFER = 384, 16
_STEPS_PER_CALL = 1_000_000  # stations and nodes looked at, between two looks at the deadline


class Index(NamedTuple):
    """The stations, and what limits a user's choice among them."""

    scene: Scene
    tree: Tree
    access: Access
    reach_m2: float


class _Vacancies(NamedTuple):
    places: Integers  # per station
    open_below: Integers  # per node: its stations that have a place
    positions: Integers  # per station: where it is in the tree's points


def offer_strongest(
    index: Index, have: Links, users: Integers, wanted: Integers, places: Integers, booking: bool
) -> Links:
    """For each of `users` in turn, up to `wanted[user]` links that it lacks, strongest first."""
    starts = np.zeros(len(wanted) + 1, np.int64)
    np.cumsum(wanted, out=starts[1:])
    offered = np.full(starts[-1], -1)
    vacancies = _vacancies(index.tree, places.astype(np.int64))
    rows = (have.starts, have.stations, starts, offered)

    def offer_to(first: int, end: int) -> None:
        while first < end:
            deadlines.check()
            first += _offer(rows, index, vacancies, users[first:end], booking)

    in_slices(offer_to, len(users), len(users) if booking else _USERS_PER_THREAD)
    return Links(starts, offered, have.station_count).only(offered >= 0)


@kernel
def _vacancies(tree: Tree, places: Integers) -> _Vacancies:
    open_below, positions = np.empty(len(tree.children), np.int64), np.empty(len(places), np.int64)
    for node in range(len(open_below) - 1, -1, -1):
        child = tree.children[node]
        if child != LEAF:
            open_below[node] = open_below[child] + open_below[child + 1]
            continue
        open_below[node] = 0
        for position in range(tree.spans[node, 0], tree.spans[node, 1]):
            positions[tree.points[position]] = position
            open_below[node] += places[tree.points[position]] > 0
    return _Vacancies(places, open_below, positions)


@inner
def _book(tree: Tree, vacancies: _Vacancies, station: int) -> None:
    vacancies.places[station] -= 1
    if vacancies.places[station] == 0:
        node, position = 0, vacancies.positions[station]
        vacancies.open_below[node] -= 1
        while tree.children[node] != LEAF:
            node = tree.children[node] + (position >= tree.spans[tree.children[node], 1])
            vacancies.open_below[node] -= 1


@inline
def _remoteness_m2(scene: Scene, station: int, x_m: float, y_m: float) -> float:
    """The squared distance at which a station with no sector would be as strong as this one."""
    distance_m2, _, loss_db = bearing(scene, station, x_m, y_m)
    if loss_db > 0:
        stretch = 10 ** (loss_db / (10 * scene.half_exponent))
        return float(max(distance_m2, scene.min_distance_m2) * stretch)
    return distance_m2


@inline
def _insert(keys: Floats, best: Integers, last: int, key: float, station: int) -> None:
    """Put a station into the sorted list that ends at `last`, whose entry is overwritten.

    The walk meets stations nearly in order, so this is quicker than a heap.
    """
    while last > 0 and keys[last - 1] > key:
        keys[last], best[last] = keys[last - 1], best[last - 1]
        last -= 1
    keys[last], best[last] = key, station


@kernel
def _offer(
    rows: tuple[Integers, Integers, Integers, Integers],
    index: Index,
    vacancies: _Vacancies,
    users: Integers,
    booking: bool,
) -> int:
    """Make offers to the first of `users`, as many as a call has time for; return how many."""
    have_starts, have_stations, offer_starts, offered = rows
    (scene, tree, access, reach_m2), (places, open_below, _) = index, vacancies
    barred_for, stack = np.empty(len(places), np.int32), np.empty(MAX_DEPTH, np.int64)
    keys, best = np.empty(len(places)), np.empty(len(places), np.int64)
    for station in range(len(places)):
        barred_for[station] = -1
    steps = 0
    for done in range(len(users)):
        if steps > _STEPS_PER_CALL:
            return done
        user = users[done]
        count = offer_starts[user + 1] - offer_starts[user]
        if count == 0:
            continue
        x_m, y_m = scene.users_xy_m[user, 0], scene.users_xy_m[user, 1]
        for i in range(have_starts[user], have_starts[user + 1]):
            barred_for[have_stations[i]] = user
        # A user with an allow list has that list for its only leaf.
        list_first, list_end, is_allow_list = 0, 0, False
        if len(access.starts):
            list_first, list_end = access.starts[user], access.starts[user + 1]
            is_allow_list = access.is_allow_list[user]
        if not is_allow_list:
            for i in range(list_first, list_end):
                barred_for[access.stations[i]] = user
        kept, top, limit_m2 = 0, 1, np.inf
        stack[0] = 0
        enough_steps = steps + _STEPS_PER_USER + _STEPS_PER_OFFER * count
        while top and (kept < count or steps < enough_steps):
            top -= 1
            steps += 1
            node = stack[top]
            if not open_below[node]:
                continue
            if distance_to_box_m2(tree, node, x_m, y_m) >= min(limit_m2, reach_m2):
                continue
            if is_allow_list:
                first, end = list_first, list_end
            elif tree.children[node] == LEAF:
                first, end = tree.spans[node, 0], tree.spans[node, 1]
            else:
                push_children(tree, node, x_m, y_m, stack, top)
                top += 2
                continue
            steps += end - first
            for i in range(first, end):
                station = access.stations[i] if is_allow_list else tree.points[i]
                if places[station] > 0 and barred_for[station] != user:
                    remoteness_m2 = _remoteness_m2(scene, station, x_m, y_m)
                    if remoteness_m2 < limit_m2:
                        kept = min(kept + 1, count)
                        _insert(keys, best, kept - 1, remoteness_m2, station)
                        limit_m2 = keys[kept - 1] if kept == count else np.inf
        for rank in range(kept):
            if keys[rank] >= reach_m2:
                break
            offered[offer_starts[user] + rank] = best[rank]
            if booking:
                _book(tree, vacancies, best[rank])
    return len(users)
