"""The features of a set of links, one station at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import inner, kernel
from cellmatch.kernels.simd import LANES, store
from cellmatch.prediction.features.closed_form import STATE_ROWS, settle
from cellmatch.prediction.features.description import FEATURE_COUNT, SUMS, describe_group, sum_link
from cellmatch.prediction.features.interferers import (
    NEAR_USERS,
    Clusters,
    Heard,
    cluster_users,
    hear,
    hear_clusters,
    slot_of,
    walk_scratch,
)
from cellmatch.prediction.features.spectrum import BEAMS, signatures
from cellmatch.problem.links import Links
from cellmatch.problem.scenes import scene_of
from cellmatch.problem.snapshot import Snapshot
from cellmatch.radio.propagation import Scene, link

# A bundle names the features that it was trained on. Any change to them needs a new name, and the
# old ones have to stay computable for the bundles that users keep.
FEATURE_SET = "beams-1"


class Extractor:
    """Computes link features for one snapshot. Threads may share it."""

    def __init__(self, snapshot: Snapshot) -> None:
        radio = snapshot.radio
        self.scene = scene_of(snapshot)
        self._radio = (radio.antennas, radio.pilots, radio.angular_spread_deg)
        self._table = signatures(radio.antennas, radio.angular_spread_deg)
        is_large = len(snapshot.user_ids) > NEAR_USERS
        self._clusters = cluster_users(self.scene, radio.pilots) if is_large else None

    def features(self, links: Links, first_station: int, end_station: int) -> Floats:
        """(links of those stations, features), in the order of `links.by_station`."""
        starts, order = links.by_station
        of_links = (starts, order, links.users, first_station, end_station)
        if self._clusters is None:
            return _among_few(self.scene, self._table, self._radio, of_links)
        return _among_many(self.scene, self._table, self._radio, of_links, self._clusters)


_RadioNumbers = tuple[int, int, float]
_LinksOfStations = tuple[Integers, Integers, Integers, int, int]


class _Scratch(NamedTuple):
    heard: Heard
    state: Floats
    sums: Floats
    group: Floats


@kernel
def _scratch(users: int, pilots: int, width: int) -> _Scratch:
    estimates = np.empty((users, BEAMS), np.float32)
    heard = Heard(
        np.empty(users, np.int64),
        np.empty(users),
        np.empty(users),
        estimates,
        np.empty(users, np.int64),
    )
    state = np.empty((STATE_ROWS + 2 * pilots, width), np.float32)
    sums = np.zeros((SUMS, LANES, LANES), np.float32)
    return _Scratch(heard, state, sums, np.empty((FEATURE_COUNT, LANES), np.float32))


@inner
def _clear(state: Floats) -> None:
    for row in range(len(state)):
        for column in range(0, state.shape[1], LANES):
            store(state, (row, column), 0)


@inner
def _describe_station(
    out: Floats,
    scratch: _Scratch,
    count: int,
    station: int,
    scene: Scene,
    table: Floats,
    radio: _RadioNumbers,
    of_links: _LinksOfStations,
) -> None:
    starts, order, users, first_station, _ = of_links
    heard, state, sums, group = scratch
    settle(state, heard, count, scene.pilots, table, radio[0])
    for first in range(starts[station], starts[station + 1], LANES):
        lanes = min(LANES, starts[station + 1] - first)
        for lane in range(lanes):
            user = users[order[first + lane]]
            slot = slot_of(heard, count, user)
            snr, sine = (
                link(scene, user, station) if slot < 0 else (heard.snrs[slot], heard.sines[slot])
            )
            sum_link(sums, lane, state, table, snr, sine, scene.pilots[user], slot >= 0)
        describe_group(group, sums, radio)
        for lane in range(lanes):
            row = out[first + lane - starts[first_station]]
            for feature in range(FEATURE_COUNT):
                row[feature] = group[feature, lane]


@kernel
def _among_few(
    scene: Scene, table: Floats, radio: _RadioNumbers, of_links: _LinksOfStations
) -> Floats:
    starts, _, _, first, end = of_links
    users = len(scene.pilots)
    out = np.empty((starts[end] - starts[first], FEATURE_COUNT), np.float32)
    scratch = _scratch(users, radio[1], table.shape[1])
    for station in range(first, end):
        if starts[station] < starts[station + 1]:
            _clear(scratch.state)
            for user in range(users):
                hear(scratch.heard, user, scene, user, station)
            _describe_station(out, scratch, users, station, scene, table, radio, of_links)
    return out


@kernel
def _among_many(
    scene: Scene,
    table: Floats,
    radio: _RadioNumbers,
    of_links: _LinksOfStations,
    clusters: Clusters,
) -> Floats:
    starts, _, _, first, end = of_links
    out = np.empty((starts[end] - starts[first], FEATURE_COUNT), np.float32)
    scratch, walk = _scratch(len(scene.pilots), radio[1], table.shape[1]), walk_scratch(clusters)
    far = scratch.state[STATE_ROWS : STATE_ROWS + radio[1]]
    for station in range(first, end):
        if starts[station] < starts[station + 1]:
            _clear(scratch.state)
            count = hear_clusters(scratch.heard, far, scene, clusters, table, station, walk)
            _describe_station(out, scratch, count, station, scene, table, radio, of_links)
    return out
