"""The radio model in plain NumPy, complex128, as docs/radio-model.md writes it.

It checks the tuned kernels, and is the peer that benchmarks/ times them against.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import jv

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.radio.profile import Radio

Complexes = NDArray[np.complex128]


@cache
def bessel_terms(antennas: int, spread_deg: float) -> tuple[Integers, Floats]:
    spread = np.radians(spread_deg)
    most = int(min(np.pi * antennas + 60, 8 / max(spread, 1e-9)))
    orders = np.arange(-most, most + 1)
    fade = np.exp(-0.5 * (orders[:, None] * spread) ** 2)
    return orders, jv(orders[:, None], np.pi * np.arange(antennas)) * fade


def correlations(snrs: Floats, angles: Floats, radio: Radio) -> Complexes:
    orders, terms = bessel_terms(radio.antennas, radio.angular_spread_deg)
    rows = snrs[:, None] * (np.exp(1j * np.outer(angles, orders)) @ terms)
    lag = np.arange(radio.antennas) - np.arange(radio.antennas)[:, None]
    all_lags: Complexes = np.concatenate([rows[:, :0:-1].conj(), rows], axis=1)
    return all_lags[:, lag + radio.antennas - 1]


def pilot_covariances(r: Complexes, pilots: Integers, radio: Radio) -> Complexes:
    noise = np.eye(radio.antennas) / radio.pilots
    return np.stack([r[pilots == t].sum(axis=0) + noise for t in range(radio.pilots)])


def sinrs(r: Complexes, pilots: Integers, q: Complexes, y: Complexes) -> Floats:
    """(2, users, realisations) from the pilot signals y: (pilots, antennas, realisations)."""
    users, antennas, _ = r.shape
    filters = r @ np.linalg.inv(q)[pilots]
    z = (r - filters @ r).sum(axis=0) + np.eye(antennas)
    h = np.ascontiguousarray((filters @ y[pilots]).transpose(2, 1, 0))
    powers = np.abs(h.conj().mT @ h) ** 2
    own = np.einsum("rkk->rk", powers)
    others = (powers * (1 - np.eye(users))).sum(axis=2)
    mr = own / (others + (h.conj() * (z @ h)).sum(axis=1).real)
    w = np.linalg.inv(np.linalg.cholesky(z)) @ h
    mmmse = 1 / np.einsum("rkk->rk", np.linalg.inv(np.eye(users) + w.conj().mT @ w)).real - 1
    return np.stack([mr.T, mmmse.T])


def link_rates_mbps(
    users_xy_m: Floats, stations_xy_m: Floats, radio: Radio, realizations: int, seed: int
) -> Floats:
    """(2, users, stations) for MR and M-MMSE, with default pilots and no sectors."""
    generator = np.random.default_rng(seed)
    pilots = np.arange(len(users_xy_m)) % radio.pilots
    rates = []
    for station in stations_xy_m:
        dx, dy = (users_xy_m - station).T
        distance_m = np.maximum(np.hypot(dx, dy), radio.min_distance_m)
        gain_db = radio.gain_at_1m_db - 10 * radio.path_loss_exponent * np.log10(distance_m)
        snrs = 10 ** ((radio.tx_power_dbm + gain_db - radio.noise_dbm) / 10)
        r = correlations(snrs, np.arctan2(dy, dx), radio)
        q = pilot_covariances(r, pilots, radio)
        parts = generator.standard_normal((2, radio.pilots, radio.antennas, realizations))
        y = np.linalg.cholesky(q) @ (parts[0] + 1j * parts[1]) / np.sqrt(2)
        rates.append(np.log2(1 + sinrs(r, pilots, q, y)).mean(axis=2))
    data_share = 1 - radio.pilots / radio.coherence_block
    bits: Floats = np.stack(rates, axis=2)
    return radio.bandwidth_mhz * data_share * bits
