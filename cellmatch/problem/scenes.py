"""A snapshot's radio side, as the plain arrays that `radio` takes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cellmatch.kernels.arrays import Flags, Floats
from cellmatch.problem.links import Links
from cellmatch.problem.snapshot import Snapshot
from cellmatch.radio.carrier import Carrier
from cellmatch.radio.profile import Radio
from cellmatch.radio.propagation import MAX_SNR, MIN_SNR, NEPERS_PER_DB, Scene, links_of_station

_NO_SECTORS, _NO_INDICES = np.empty((0, 3)), np.empty(0, np.int64)
_NO_SNRS: Floats = np.empty(0)


def scene_of(snapshot: Snapshot, radio: Radio | None = None) -> Scene:
    """All stations, under the snapshot's radio or this one. An unknown position is NaN."""
    radio, stations, reports = radio or snapshot.radio, snapshot.stations, snapshot.policy.reports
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
        snrs, ceilings = _snrs(reports.gains_db + power_db), _snrs(reports.ceiling_db + power_db)
    users_xy_m, stations_xy_m = snapshot.users_xy_m, snapshot.stations_xy_m
    return Scene(
        _nowhere(len(snapshot.user_ids)) if users_xy_m is None else users_xy_m,
        _nowhere(len(snapshot.station_ids)) if stations_xy_m is None else stations_xy_m,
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


def _snrs(snrs_db: Floats) -> Floats:
    snrs: Floats = np.clip(np.exp(snrs_db * NEPERS_PER_DB), MIN_SNR, MAX_SNR)
    return snrs


def _nowhere(count: int) -> Floats:
    return _read_only(np.full((count, 2), np.nan))


def _read_only(xy_m: Floats) -> Floats:
    """As a snapshot's own positions are: numba would compile again for a writable array."""
    xy_m.setflags(write=False)
    return xy_m


def carriers_of(snapshot: Snapshot) -> list[Carrier]:
    """Each carrier in use, with its own stations and the reports of those."""
    if snapshot.station_carriers is None:
        stations = np.arange(len(snapshot.station_ids))
        return [Carrier(snapshot.radio, scene_of(snapshot), stations, snapshot.is_located)]
    carriers = []
    for index, radio in enumerate(snapshot.carrier_radios):
        is_on_it = snapshot.station_carriers == index
        scene = _with_stations(scene_of(snapshot, radio), is_on_it)
        carriers.append(Carrier(radio, scene, np.flatnonzero(is_on_it), snapshot.is_located))
    return carriers


def _with_stations(scene: Scene, is_kept: Flags) -> Scene:
    scene = scene._replace(stations_xy_m=_read_only(scene.stations_xy_m[is_kept]))
    if len(scene.sectors):
        scene = scene._replace(sectors=scene.sectors[is_kept])
    if not len(scene.report_starts):
        return scene
    kept_reports = is_kept[scene.report_stations]
    return scene._replace(
        report_starts=np.concatenate([[0], kept_reports.cumsum()])[scene.report_starts],
        report_stations=(is_kept.cumsum() - 1)[scene.report_stations[kept_reports]],
        report_snrs=scene.report_snrs[kept_reports],
    )


def link_snrs(carriers: Sequence[Carrier], links: Links) -> Floats:
    """Each link's SNR at the power of its carrier's radio; NaN if nothing is known of the link."""
    if len(carriers) == 1:
        return carriers[0].snrs(links.users, links.stations)
    snrs = np.empty(len(links.stations))
    for carrier in carriers:
        stations = carrier.own_indices(links.stations, links.station_count)
        own = np.flatnonzero(stations >= 0)
        snrs[own] = carrier.snrs(links.users[own], stations[own])
    return snrs


def of_stations(snapshot: Snapshot, of_carriers: Sequence[float]) -> Floats:
    """A value per carrier as one per station."""
    if snapshot.station_carriers is None:
        return np.full(len(snapshot.station_ids), of_carriers[0], np.float64)
    return np.array(of_carriers, np.float64)[snapshot.station_carriers]


def snr_matrix(snapshot: Snapshot) -> Floats:
    """(users, stations), for located users on one carrier."""
    scene, stations = scene_of(snapshot), range(len(snapshot.station_ids))
    return np.column_stack([links_of_station(scene, station)[0] for station in stations])
