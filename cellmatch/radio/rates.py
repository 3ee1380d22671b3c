"""The full radio model: rate = B·(τu/τc)·E[log2(1 + γ)], by Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.cores import in_slices
from cellmatch.kernels.real_matrices import TILE
from cellmatch.kernels.simd import LANES
from cellmatch.radio.combining import sinrs
from cellmatch.radio.estimation import aligned, estimator
from cellmatch.radio.profile import COMBINERS, Combiner, Radio
from cellmatch.radio.propagation import Scene, links_of_station

_BATCHES = 16  # realisations are dealt into so many batches, whose scatter gives the error
_REALIZATIONS_PER_PASS = 8 * _BATCHES
_LINKS_PER_THREAD = 1_000


@dataclass(frozen=True)
class SimulatedRates:
    """Sums of the rate over each batch of realisations."""

    batch_sums_mbps: Floats  # (combiners, users, stations, batches)
    realizations: int

    @property
    def mbps(self) -> Floats:
        """(combiners, users, stations)."""
        rates: Floats = self.batch_sums_mbps.sum(axis=-1, dtype=np.float64) / self.realizations
        return rates

    def standard_error_mbps(self, chosen: Integers) -> float | None:
        """Of the first combiner's sum rate, for a station (or −1) per user; None from one draw."""
        sizes = np.bincount(np.arange(self.realizations) % _BATCHES)
        if len(sizes) < 2:
            return None
        served = np.flatnonzero(chosen >= 0)
        sums = np.zeros((self.batch_sums_mbps.shape[2], len(sizes)))
        np.add.at(
            sums, chosen[served], self.batch_sums_mbps[0, served, chosen[served], : len(sizes)]
        )
        # Users of one station share their draws; stations are independent.
        deviations = sums / sizes - sums.sum(axis=1, keepdims=True) / self.realizations
        return math.sqrt((sizes * deviations**2).sum() / (len(sizes) - 1) / self.realizations)


def simulate_scene(
    scene: Scene,
    radio: Radio,
    realizations: int,
    seed: int | Sequence[int],
    combiners: Sequence[Combiner] = COMBINERS,
    stations: Sequence[int] | None = None,
) -> SimulatedRates:
    """The rate of every user at all stations, or at those listed.

    A station's channel draws depend on the seed and its index alone, not on the threads.
    """
    stations = range(len(scene.stations_xy_m)) if stations is None else stations
    users = len(scene.pilots)
    sums = np.zeros((len(combiners), users, len(stations), _BATCHES), np.float32)
    wanted = ("mr" in combiners, "mmmse" in combiners)
    axes = [COMBINERS.index(combiner) for combiner in combiners]

    def simulate_stations(first: int, end: int) -> None:
        for column in range(first, end):
            snrs, sines = links_of_station(scene, stations[column])
            station = estimator(snrs, sines, scene.pilots, radio)
            entropy = np.random.SeedSequence(seed, spawn_key=(stations[column],))
            generator = np.random.Generator(np.random.SFC64(entropy))
            for done in range(0, realizations, _REALIZATIONS_PER_PASS):
                count = min(_REALIZATIONS_PER_PASS, realizations - done)
                shape = (-(-count // LANES), station.pilots.max() + 1, len(station.residual), TILE)
                draws = aligned(shape, station.factors.dtype)
                draw_channels(generator, draws)
                nats = np.log1p(sinrs(station, draws, wanted)[axes, :, :count])
                for start in range(0, count, _BATCHES):
                    batch = nats[:, :, start : start + _BATCHES]
                    sums[:, :, column, : batch.shape[2]] += batch

    if users:
        in_slices(simulate_stations, len(stations), max(1, _LINKS_PER_THREAD // users))
    sums *= radio.data_bandwidth_mhz / math.log(2)
    return SimulatedRates(sums, realizations)


def draw_channels(generator: np.random.Generator, out: Floats) -> None:
    """Fill `out` with the real and imaginary parts of CN(0, 1) numbers."""
    np.multiply(generator.standard_normal(out.shape, np.float32), math.sqrt(0.5), out=out)
