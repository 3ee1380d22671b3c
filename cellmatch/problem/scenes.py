"""A snapshot's radio side, as the plain arrays that `radio` takes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cellmatch.kernels.arrays import Floats
from cellmatch.problem.snapshot import Snapshot
from cellmatch.radio.profile import COMBINERS, Combiner
from cellmatch.radio.propagation import MAX_SNR, MIN_SNR, NEPERS_PER_DB, Scene, links_of_station
from cellmatch.radio.rates import SimulatedRates, simulate_scene

_NO_SECTORS, _NO_INDICES, _NO_SNRS = np.empty((0, 3)), np.empty(0, np.int64), np.empty(0)


def scene_of(snapshot: Snapshot) -> Scene:
    """The scene of a snapshot that has positions."""
    assert snapshot.users_xy_m is not None
    assert snapshot.stations_xy_m is not None
    radio, stations, reports = snapshot.radio, snapshot.stations, snapshot.policy.reports
    power_db = radio.tx_power_dbm - radio.noise_dbm
    sectors, starts, snrs = _NO_SECTORS, _NO_INDICES, _NO_SNRS
    reported, ceilings = starts, snrs
    if stations.azimuths_deg is not None or stations.beamwidths_deg is not None:
        sectors = np.zeros((len(stations.ids), 3))
        azimuth = np.radians(90.0 if stations.azimuths_deg is None else stations.azimuths_deg)
        sectors[:, 0], sectors[:, 1] = np.sin(azimuth), np.cos(azimuth)
        if stations.beamwidths_deg is not None:
            sectors[:, 2] = 12 / np.radians(stations.beamwidths_deg) ** 2
    if reports is not None:
        starts, reported = reports.starts, reports.stations
        snrs = np.clip(10 ** ((reports.gains_db + power_db) / 10), MIN_SNR, MAX_SNR)
        ceilings = np.clip(10 ** ((reports.ceiling_db + power_db) / 10), MIN_SNR, MAX_SNR)
    return Scene(
        snapshot.users_xy_m,
        snapshot.stations_xy_m,
        snapshot.pilots,
        sectors,
        starts,
        reported,
        snrs,
        ceilings,
        (power_db + radio.gain_at_1m_db) * NEPERS_PER_DB,
        radio.path_loss_exponent / 2,
        radio.min_distance_m**2,
    )


def snr_matrix(snapshot: Snapshot) -> Floats:
    """(users, stations)."""
    scene, stations = scene_of(snapshot), range(len(snapshot.station_ids))
    return np.column_stack([links_of_station(scene, station)[0] for station in stations])


def simulate(
    snapshot: Snapshot,
    realizations: int,
    seed: int | Sequence[int],
    combiners: Sequence[Combiner] = COMBINERS,
    stations: Sequence[int] | None = None,
) -> SimulatedRates:
    """The full radio model's rate of every user at all stations, or at those listed."""
    scene = scene_of(snapshot)
    return simulate_scene(scene, snapshot.radio, realizations, seed, combiners, stations)
