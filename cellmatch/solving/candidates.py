"""Each user's strongest stations, from a spatial index: users × stations is never built."""

from __future__ import annotations

import math

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.heap import drop_least, push
from cellmatch.kernels.jit import inline, inner, kernel
from cellmatch.kernels.kdtree import (
    LEAF,
    MAX_DEPTH,
    Tree,
    build_tree,
    distance_to_box_m2,
    push_children,
)
from cellmatch.problem.links import Links, links_between
from cellmatch.problem.policy import Access
from cellmatch.problem.scenes import scene_of
from cellmatch.problem.snapshot import Snapshot
from cellmatch.radio.propagation import Scene, bearing

_NO_ACCESS_LISTS = Access(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, bool))


class Finder:
    """Offers users links that they do not have yet, to stations that they may use."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._scene = scene_of(snapshot)
        self._tree = build_tree(self._scene.stations_xy_m)
        self._access = snapshot.policy.access or _NO_ACCESS_LISTS
        self._reach_m2 = _reach_m2(snapshot, self._scene)

    def offer(
        self, have: Links, users: Integers, count: int, places: Integers, *, booking: bool = False
    ) -> Links:
        """Up to `count` more links for each of `users`, strongest first, to stations with places.

        With `booking` each offer takes up a place, which spreads a crowd over as many stations
        as it needs.
        """
        pairs = np.empty((2, len(users) * count), np.int64)
        made = _offer(
            pairs, self._scene, self._tree, self._access, have.starts, have.stations,
            users, count, places.astype(np.int64), booking, self._reach_m2,
        )  # fmt: skip
        return links_between(pairs[0, :made], pairs[1, :made], have)


def nearest_other_users(snapshot: Snapshot, have: Links, count: int) -> Links:
    """For each station, the `count` nearest users who have no link to it yet."""
    scene, (starts, order) = scene_of(snapshot), have.by_station
    swapped = scene._replace(
        users_xy_m=scene.stations_xy_m, stations_xy_m=scene.users_xy_m, sectors=scene.sectors[:0]
    )
    stations = np.arange(have.station_count)
    pairs = np.empty((2, len(stations) * count), np.int64)
    made = _offer(
        pairs, swapped, build_tree(scene.users_xy_m), _NO_ACCESS_LISTS, starts, have.users[order],
        stations, count, np.ones(len(scene.users_xy_m), np.int64), False, math.inf,
    )  # fmt: skip
    return links_between(pairs[1, :made], pairs[0, :made], have)


def _reach_m2(snapshot: Snapshot, scene: Scene) -> float:
    """Beyond this, not even a lone user gets `min_rate_mbps`: its SINR is at most antennas·snr."""
    nats = snapshot.min_rate_mbps / snapshot.radio.data_bandwidth_mhz * math.log(2)
    if nats < 1e-12:
        return math.inf
    least_snr = math.expm1(min(nats, 50.0)) / snapshot.radio.antennas
    return math.exp((scene.log_snr_at_1m - math.log(least_snr)) / scene.half_exponent)


@inner
def _remoteness_m2(scene: Scene, station: int, x_m: float, y_m: float) -> float:
    """The squared distance at which a station with no sector would be as strong as this one."""
    distance_m2, _, loss_db = bearing(scene, station, x_m, y_m)
    if loss_db > 0:
        return float(
            max(distance_m2, scene.min_distance_m2) * 10 ** (loss_db / (10 * scene.half_exponent))
        )
    return distance_m2


@inline
def _keep(keys: Floats, best: Integers, kept: int, remoteness_m2: float, station: int) -> int:
    """Add a station to the heap of the best, whose top is the worst; return its new size."""
    if kept == len(best):
        drop_least(keys, best, 0, kept)
        kept -= 1
    push(keys, best, 0, kept, -remoteness_m2, station)
    return kept + 1


@inner
def _count_open(tree: Tree, open_below: Integers, position: int, change: int) -> None:
    node = 0
    open_below[0] += change
    while tree.children[node] != LEAF:
        node = tree.children[node] + (position >= tree.spans[tree.children[node], 1])
        open_below[node] += change


@kernel
def _offer(
    pairs: Integers,
    scene: Scene,
    tree: Tree,
    access: Access,
    have_starts: Integers,
    have_stations: Integers,
    users: Integers,
    count: int,
    places: Integers,
    booking: bool,
    reach_m2: float,
) -> int:
    barred_for, positions = np.empty(len(places), np.int64), np.empty(len(places), np.int64)
    open_below, stack = np.empty(len(tree.children), np.int64), np.empty(MAX_DEPTH, np.int64)
    keys, best = np.empty(count), np.empty(count, np.int64)
    for node in range(len(open_below)):
        open_below[node] = 0
    for position in range(len(places)):
        station = tree.points[position]
        barred_for[station], positions[station] = -1, position
        _count_open(tree, open_below, position, 1 if places[station] > 0 else 0)
    made = 0
    for user in users:
        x_m, y_m = scene.users_xy_m[user, 0], scene.users_xy_m[user, 1]
        for i in range(have_starts[user], have_starts[user + 1]):
            barred_for[have_stations[i]] = user
        # A user with an allow list has that list for its only leaf.
        listed, is_allow_list = access.stations[:0], False
        if len(access.starts):
            listed = access.stations[access.starts[user] : access.starts[user + 1]]
            is_allow_list = access.is_allow_list[user]
        if not is_allow_list:
            for station in listed:
                barred_for[station] = user
        kept, top, limit_m2 = 0, 1, reach_m2
        stack[0] = 0
        while top:
            top -= 1
            node = stack[top]
            if not open_below[node] or distance_to_box_m2(tree, node, x_m, y_m) >= limit_m2:
                continue
            if tree.children[node] != LEAF and not is_allow_list:
                push_children(tree, node, x_m, y_m, stack, top)
                top += 2
                continue
            first, end = (
                (0, len(listed)) if is_allow_list else (tree.spans[node, 0], tree.spans[node, 1])
            )
            for i in range(first, end):
                station = listed[i] if is_allow_list else tree.points[i]
                if places[station] > 0 and barred_for[station] != user:
                    remoteness_m2 = _remoteness_m2(scene, station, x_m, y_m)
                    if remoteness_m2 < limit_m2:
                        kept = _keep(keys, best, kept, remoteness_m2, station)
                        limit_m2 = -keys[0] if kept == count else reach_m2
        for rank in range(kept - 1, -1, -1):
            station = best[0]
            drop_least(keys, best, 0, rank + 1)
            pairs[0, made + rank], pairs[1, made + rank] = user, station
            if booking:
                places[station] -= 1
                if places[station] == 0:
                    _count_open(tree, open_below, positions[station], -1)
        made += kept
    return made
