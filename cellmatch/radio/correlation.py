"""Spatial correlation at a half-wavelength uniform linear array, with Gaussian local scattering.

R is Hermitian Toeplitz. Its first row, by the Jacobi–Anger expansion and without approximation:

    r(n) = snr·E[exp(jπ·n·sin(θ + δ))] = snr·Σ_i J_i(πn)·exp(−i²·spread²/2)·exp(j·i·θ)

It depends on θ through sin θ alone.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from cellmatch.arrays import Floats
from cellmatch.compiled.jit import inner
from cellmatch.compiled.simd import LANES, load, store


@lru_cache(maxsize=16)
def _series(lags: int, spread_deg: float) -> Floats:
    """(orders, lags): the terms for i ≥ 0, those for −i folded in."""
    spread = math.radians(spread_deg)
    orders = int(min(math.pi * lags + 64, 7 / max(spread, 1e-9))) + 2
    # J_i(πn) is the i-th Fourier coefficient of exp(jπn·sin θ): one FFT gives all orders.
    angles = np.linspace(0, 2 * math.pi, 8 * lags + 256, endpoint=False)
    waves = np.exp(1j * math.pi * np.outer(np.sin(angles), np.arange(lags)))
    bessel = np.fft.fft(waves, axis=0).real[:orders] / len(angles)
    order = np.arange(orders)[:, None]
    series: Floats = bessel * np.exp(-0.5 * (order * spread) ** 2) * np.where(order, 2, 1)
    return series


def first_rows(sines: Floats, lags: int, spread_deg: float) -> Floats:
    """(users, 2, lags): the real and imaginary parts of r(n) at an SNR of 1."""
    series = _series(lags, spread_deg)
    phases = np.outer(np.arcsin(np.clip(sines, -1, 1)), np.arange(len(series)))
    real, imaginary = np.cos(phases[:, ::2]) @ series[::2], np.sin(phases[:, 1::2]) @ series[1::2]
    return np.stack([real, imaginary], axis=1)


def pair_weights(antennas: int) -> Floats:
    """Weights for `real_matrix`, one per pair of mirrored antennas, padded with zeros.

    The middle antenna of an odd array is a pair with itself.
    """
    pairs = (antennas + 1) // 2
    weights = np.zeros(-(-pairs // LANES) * LANES)
    weights[:pairs] = 1
    weights[0] = math.sqrt(0.5) if antennas % 2 else 1
    return weights


def two_sided(rows: Floats, side: int) -> Floats:
    """(users, 2, 2·side): `first_rows` for −side ≤ n < side, by r(−n) = conj r(n)."""
    lags = rows.shape[2]
    out = np.zeros((len(rows), 2, 2 * side))
    out[:, :, side : side + lags] = rows
    out[:, 0, side - lags + 1 : side] = rows[:, 0, :0:-1]
    out[:, 1, side - lags + 1 : side] = -rows[:, 1, :0:-1]
    return out


@inner
def real_matrix(out: Floats, row: Floats, weights: Floats, antennas: int, noise: float) -> None:
    """out = R + noise·I, in the basis of sums and differences of mirrored antennas.

    That basis is unitary, so no SINR changes, and it makes every Hermitian Toeplitz matrix real:
    a quarter of the arithmetic. `row` is one user of `two_sided`.
    """
    half, zero_lag = len(weights), len(out)
    for i in range(half):
        for j in range(0, half, LANES):
            weight = weights[i] * load(weights, (j,))
            difference, total = zero_lag + j - i, zero_lag + j + i + 1 - antennas % 2
            cos_difference, sin_difference = load(row, (0, difference)), load(row, (1, difference))
            cos_total, sin_total = load(row, (0, total)), load(row, (1, total))
            store(out, (i, j), weight * (cos_difference + cos_total))
            store(out, (i, half + j), weight * (sin_total + sin_difference))
            store(out, (half + i, j), weight * (sin_total - sin_difference))
            store(out, (half + i, half + j), weight * (cos_difference - cos_total))
    for i in range(len(out)):
        out[i, i] += noise
