"""A sparse set of user-station links. Rates and utilities are arrays in the same order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Integers
from cellmatch.kernels.jit import kernel

_MOST_LINKS_CACHED = 10_000


class Grouping(NamedTuple):
    """Group g is the items `order[starts[g]:starts[g + 1]]`, in their original order."""

    starts: Integers
    order: Integers


@kernel
def _counting_sort(keys: Integers, starts: Integers, order: Integers) -> None:
    for key in keys:
        starts[key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for item in range(len(keys)):
        order[starts[keys[item] + 1]] = item
        starts[keys[item] + 1] += 1


def group_by(keys: Integers, groups: int) -> Grouping:
    """Group items by a key in `range(groups)`."""
    starts, order = np.zeros(groups + 2, np.int64), np.empty(len(keys), np.int64)
    _counting_sort(keys, starts, order)
    return Grouping(starts[:-1], order)


def owners(starts: Integers) -> Integers:
    """For each item of consecutive groups, the index of its group."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


@dataclass(frozen=True)
class Links:
    """User k's links are `starts[k] ≤ i < starts[k + 1]`; link i goes to `stations[i]`."""

    starts: Integers
    stations: Integers
    station_count: int

    @cached_property
    def users(self) -> Integers:
        return owners(self.starts)

    @cached_property
    def by_station(self) -> Grouping:
        return group_by(self.stations, self.station_count)

    def merged(self, more: Links) -> tuple[Links, Integers]:
        """Both sets, each user's new links last; and the order to put values of both sets in."""
        grouping = group_by(np.concatenate([self.users, more.users]), len(self.starts) - 1)
        stations = np.concatenate([self.stations, more.stations])[grouping.order]
        return Links(grouping.starts, stations, self.station_count), grouping.order

    def of_choice(self, stations: Integers) -> Integers:
        """For a station (or −1) per user, the index of that link, or −1 if it is not in the set."""
        found = np.flatnonzero(self.stations == stations[self.users])
        chosen = np.full(len(stations), -1)
        chosen[self.users[found]] = found
        return chosen


def links_between(users: Integers, stations: Integers, like: Links) -> Links:
    """The links users[i] → stations[i], among the users and stations of `like`."""
    grouping = group_by(users, len(like.starts) - 1)
    return Links(grouping.starts, stations[grouping.order], like.station_count)


def all_links(users: int, stations: int) -> Links:
    """Every link, in the order of a users × stations matrix."""
    build = _cached_all_links if users * stations <= _MOST_LINKS_CACHED else _all_links
    return build(users, stations)


def _all_links(users: int, stations: int) -> Links:
    return Links(np.arange(users + 1) * stations, np.tile(np.arange(stations), users), stations)


_cached_all_links = lru_cache(maxsize=64)(_all_links)
