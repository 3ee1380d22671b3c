"""The features of a set of links, one station at a time."""

from __future__ import annotations

import numpy as np

from cellmatch.arrays import Floats, Integers
from cellmatch.assignment.links import Links
from cellmatch.compiled.jit import inner, kernel
from cellmatch.compiled.simd import LANES, store
from cellmatch.features.closed_form import FEATURE_COUNT, STATE_ROWS, describe, settle
from cellmatch.features.interferers import (
    NEAR_USERS,
    Clusters,
    Heard,
    cluster_users,
    hear,
    hear_clusters,
    slot_of,
    walk_scratch,
)
from cellmatch.features.spectrum import signatures
from cellmatch.radio.propagation import Scene, link, scene_of
from cellmatch.snapshot import Snapshot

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


@kernel
def _scratch(users: int, pilots: int, width: int, rows: int) -> tuple[Heard, Floats, Floats]:
    heard = Heard(
        np.empty(users, np.int64), np.empty(users), np.empty(users), np.empty(users, np.int64)
    )
    state = np.empty((STATE_ROWS + 2 * pilots, width), np.float32)
    return heard, state, np.empty((rows, FEATURE_COUNT), np.float32)


@inner
def _clear(state: Floats) -> None:
    for row in range(len(state)):
        for column in range(0, state.shape[1], LANES):
            store(state, (row, column), 0)


@inner
def _describe_station(
    out: Floats,
    state: Floats,
    heard: Heard,
    count: int,
    station: int,
    scene: Scene,
    table: Floats,
    radio: _RadioNumbers,
    of_links: _LinksOfStations,
) -> None:
    starts, order, users, first_station, _ = of_links
    antennas, _, spread_deg = radio
    settle(state, heard, count, scene.pilots, table, antennas)
    for i in range(starts[station], starts[station + 1]):
        user = users[order[i]]
        slot = slot_of(heard, count, user)
        snr, sine = (
            link(scene, user, station) if slot < 0 else (heard.snrs[slot], heard.sines[slot])
        )
        row = out[i - starts[first_station]]
        describe(row, state, table, snr, sine, scene.pilots[user], slot >= 0, antennas, spread_deg)


@kernel
def _among_few(
    scene: Scene, table: Floats, radio: _RadioNumbers, of_links: _LinksOfStations
) -> Floats:
    starts, _, _, first, end = of_links
    users = len(scene.pilots)
    heard, state, out = _scratch(users, radio[1], table.shape[1], starts[end] - starts[first])
    for station in range(first, end):
        if starts[station] < starts[station + 1]:
            _clear(state)
            for user in range(users):
                hear(heard, user, scene, user, station)
            _describe_station(out, state, heard, users, station, scene, table, radio, of_links)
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
    heard, state, out = _scratch(
        len(scene.pilots), radio[1], table.shape[1], starts[end] - starts[first]
    )
    far, scratch = state[STATE_ROWS : STATE_ROWS + radio[1]], walk_scratch(clusters)
    for station in range(first, end):
        if starts[station] < starts[station + 1]:
            _clear(state)
            count = hear_clusters(heard, far, scene, clusters, table, station, scratch)
            _describe_station(out, state, heard, count, station, scene, table, radio, of_links)
    return out
