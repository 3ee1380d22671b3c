"""Who a station hears: the near users one by one, and the far ones summed up in clusters.

As in the Barnes–Hut method, a cluster that looks small from the station counts as one source at
its centre. The cost per station then grows with the logarithm of the number of users. The split
depends on the positions alone, so a link's rate does not depend on which other links are rated.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.grouping import group_by, owners
from cellmatch.kernels.jit import inline, inner, kernel
from cellmatch.kernels.kdtree import LEAF, MAX_DEPTH, Tree, build_tree, push_children
from cellmatch.kernels.simd import LANES, load, store
from cellmatch.prediction.features.spectrum import add_signature, row_of
from cellmatch.radio.propagation import Scene, link, modelled_link

NEAR_USERS = 128  # at least so many are heard one by one
_SMALL_SQUARED = 0.5**2  # a cluster's diagonal over its distance
_ROWS_PER_DIRECTION = 8
_DIRECTIONS = 65


class Clusters(NamedTuple):
    """The users' tree, with what each node sums up."""

    tree: Tree
    centres_m: Floats  # (nodes, 2)
    pilot_counts: Floats  # (nodes, pilots padded to a multiple of 8)
    ceiling_snrs: Floats  # (nodes,): the lowest that a user's reports impose
    reporter_starts: Integers  # (stations + 1,) into `reporters`; empty if nobody reports
    reporters: Integers


class Heard(NamedTuple):
    """One station's near users. It is scratch space, used for one station after another."""

    users: Integers
    snrs: Floats
    sines: Floats
    estimates: Floats  # (users, beams): φ
    slots: Integers  # per user: its place in the arrays above, if `users` agrees


def cluster_users(scene: Scene, pilots: int) -> Clusters:
    tree = build_tree(scene.users_xy_m)
    nodes = len(tree.children)
    starts = reporters = scene.report_starts
    if len(starts):
        starts, order = group_by(scene.report_stations, len(scene.stations_xy_m))
        reporters = owners(scene.report_starts)[order]
    counts = np.zeros((nodes, -(-pilots // LANES) * LANES), np.float32)
    clusters = Clusters(
        tree, np.zeros((nodes, 2)), counts, np.full(nodes, np.inf), starts, reporters
    )
    _sum_up(clusters, scene)
    return clusters


@kernel
def _sum_up(clusters: Clusters, scene: Scene) -> None:
    tree, centres_m, counts = clusters.tree, clusters.centres_m, clusters.pilot_counts
    ceilings = clusters.ceiling_snrs
    for node in range(len(tree.children) - 1, -1, -1):
        size = tree.spans[node, 1] - tree.spans[node, 0]
        if tree.children[node] == LEAF:
            for user in tree.points[tree.spans[node, 0] : tree.spans[node, 1]]:
                centres_m[node, 0] += scene.users_xy_m[user, 0] / size
                centres_m[node, 1] += scene.users_xy_m[user, 1] / size
                counts[node, scene.pilots[user]] += 1
                if len(scene.ceiling_snrs):
                    ceilings[node] = min(ceilings[node], scene.ceiling_snrs[user])
            continue
        for child in range(tree.children[node], tree.children[node] + 2):
            share = (tree.spans[child, 1] - tree.spans[child, 0]) / size
            centres_m[node, 0] += centres_m[child, 0] * share
            centres_m[node, 1] += centres_m[child, 1] * share
            ceilings[node] = min(ceilings[node], ceilings[child])
            for pilot in range(counts.shape[1]):
                counts[node, pilot] += counts[child, pilot]


@inline
def slot_of(heard: Heard, count: int, user: int) -> int:
    """Where a user is among the `count` near ones, or −1. Nothing needs clearing this way."""
    slot = heard.slots[user]
    return slot if 0 <= slot < count and heard.users[slot] == user else -1


@inner
def hear(heard: Heard, slot: int, scene: Scene, user: int, station: int) -> None:
    heard.users[slot], heard.slots[user] = user, slot
    heard.snrs[slot], heard.sines[slot] = link(scene, user, station)


@kernel
def walk_scratch(clusters: Clusters) -> tuple[Integers, Floats]:
    """Working arrays for `hear_clusters`."""
    by_direction = np.empty((_DIRECTIONS, clusters.pilot_counts.shape[1]), np.float32)
    return np.empty(MAX_DEPTH, np.int64), by_direction


@inner
def hear_clusters(
    heard: Heard,
    far: Floats,
    scene: Scene,
    clusters: Clusters,
    table: Floats,
    station: int,
    scratch: tuple[Integers, Floats],
) -> int:
    """Fill `heard` and return its count; add the rest to `far`, which is a signature per pilot."""
    tree, (stack, by_direction) = clusters.tree, scratch
    x_m, y_m = scene.stations_xy_m[station, 0], scene.stations_xy_m[station, 1]
    for direction in range(_DIRECTIONS):
        for pilot in range(0, by_direction.shape[1], LANES):
            store(by_direction, (direction, pilot), 0)
    count, top = 0, 1
    stack[0] = 0
    while top:
        top -= 1
        node = stack[top]
        centre_x_m, centre_y_m = clusters.centres_m[node, 0], clusters.centres_m[node, 1]
        width_m = tree.boxes_m[node, 2] - tree.boxes_m[node, 0]
        height_m = tree.boxes_m[node, 3] - tree.boxes_m[node, 1]
        distance_m2 = (centre_x_m - x_m) ** 2 + (centre_y_m - y_m) ** 2
        if count >= NEAR_USERS and width_m**2 + height_m**2 <= _SMALL_SQUARED * distance_m2:
            snr, sine = modelled_link(scene, station, centre_x_m, centre_y_m)
            if snr <= clusters.ceiling_snrs[node]:
                direction = (row_of(sine) + _ROWS_PER_DIRECTION // 2) // _ROWS_PER_DIRECTION
                for pilot in range(0, by_direction.shape[1], LANES):
                    added = snr * load(clusters.pilot_counts, (node, pilot))
                    added += load(by_direction, (direction, pilot))
                    store(by_direction, (direction, pilot), added)
                continue
        if tree.children[node] != LEAF:
            push_children(tree, node, x_m, y_m, stack, top)
            top += 2
            continue
        for i in range(tree.spans[node, 0], tree.spans[node, 1]):
            hear(heard, count, scene, tree.points[i], station)
            count += 1

    # A far user may have measured more than its cluster assumed, which was below its ceiling.
    if len(clusters.reporter_starts):
        for i in range(clusters.reporter_starts[station], clusters.reporter_starts[station + 1]):
            if slot_of(heard, count, clusters.reporters[i]) < 0:
                hear(heard, count, scene, clusters.reporters[i], station)
                count += 1
    for direction in range(_DIRECTIONS):
        for pilot in range(len(far)):
            if by_direction[direction, pilot] > 0:
                row = direction * _ROWS_PER_DIRECTION
                add_signature(far, pilot, by_direction[direction, pilot], table, row)
    return count
