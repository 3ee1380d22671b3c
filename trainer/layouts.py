"""Where stations stand and where people are: the parts that scenarios are made of."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from cellmatch.kernels.arrays import Floats, Integers

Area = tuple[Floats, Floats]  # its lower and upper corner, in metres


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def station_grid(rng: Generator, count: int, spacing_m: float, jitter: float) -> Floats:
    """Stations on a square or staggered grid, each moved by up to `jitter` of the spacing."""
    columns = math.ceil(math.sqrt(count))
    rows, places = np.divmod(np.arange(count), columns)
    grid = np.column_stack([places + 0.5 * (rows % 2) * rng.integers(2), rows])
    positions_m: Floats = (grid + rng.uniform(-jitter, jitter, grid.shape)) * spacing_m
    return positions_m


def around(stations_xy_m: Floats, margin_m: float) -> Area:
    return stations_xy_m.min(axis=0) - margin_m, stations_xy_m.max(axis=0) + margin_m


def scattered(rng: Generator, count: int, area: Area) -> Floats:
    return rng.uniform(*area, (count, 2))


def crowd(rng: Generator, count: int, area: Area, radius_m: float) -> Floats:
    """A Gaussian crowd somewhere in the area; of radius 0, everyone on one spot."""
    return rng.uniform(*area) + radius_m * rng.standard_normal((count, 2))


def road(rng: Generator, count: int, area: Area) -> Floats:
    start, end = scattered(rng, 2, area)
    along_m: Floats = start + rng.random((count, 1)) * (end - start)
    return along_m + rng.normal(0, 6, (count, 2))


def population(rng: Generator, count: int, area: Area, spacing_m: float, spots: bool) -> Floats:
    """Scattered users with up to three crowds, roads and (if `spots`) users on one spot."""
    shares = rng.dirichlet(np.ones(1 + rng.integers(4)))
    background, *groups = rng.multinomial(count, shares)
    parts = [scattered(rng, background, area)]
    for size in groups:
        kind = rng.random()
        if kind < 0.35:
            parts.append(road(rng, size, area))
        elif spots and kind < 0.5:
            parts.append(crowd(rng, size, area, rng.choice([0.0, rng.uniform(0, 10)])))
        else:
            parts.append(crowd(rng, size, area, spacing_m * log_uniform(rng, 0.06, 0.5)))
    return rng.permutation(np.concatenate(parts))


def uneven_capacities(rng: Generator, stations: int, users: int) -> Integers:
    """Capacities that total 0.8 to 1.6 of the users."""
    places = max(1, round(users * rng.uniform(0.8, 1.6)))
    return rng.multinomial(places, rng.dirichlet(np.full(stations, 4.0)))
