"""MMSE channel estimation with pilot contamination, at one station.

Q_t = Σ_{k on pilot t} R_k + I/τp = U_tᵀ·U_t
ĥ_k = R_k·Q_t⁻¹·y_t = F_kᵀ·g_t,   F_k = U_t⁻ᵀ·R_k,   g_t ~ CN(0, I), one per pilot
Z   = Σ_k (R_k − F_kᵀ·F_k) + I     (estimation errors and noise)
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cellmatch.arrays import Floats, Integers
from cellmatch.compiled.jit import kernel
from cellmatch.compiled.real_matrices import factorise, multiply_triangle, subtract_square
from cellmatch.radio.correlation import first_rows, pair_weights, real_matrix, two_sided
from cellmatch.radio.profile import Radio

# Z is a difference of terms up to antennas·Σ snr, and has to resolve the 1 of the noise; Q has to
# resolve 1/τp. Beyond this ratio single precision cannot.
_MOST_FOR_SINGLE_PRECISION = 2e6
_CACHE_LINE_BYTES = 64


class Estimator(NamedTuple):
    """`side` is the number of antennas, padded to a multiple of 16."""

    factors: Floats  # (users, side, side): F_k
    pilots: Integers  # (users,), renumbered so that every pilot has a user
    residual: Floats  # (side, side): Z, in the upper triangle


def aligned(shape: tuple[int, ...], dtype: np.dtype[np.floating]) -> Floats:
    """An uninitialised array that starts on a cache line, so no vector straddles two."""
    count = math.prod(shape)
    buffer = np.empty(count + _CACHE_LINE_BYTES, dtype)
    skip = -buffer.ctypes.data % _CACHE_LINE_BYTES // buffer.itemsize
    return buffer[skip : skip + count].reshape(shape)


def estimator(snrs: Floats, sines: Floats, pilots: Integers, radio: Radio) -> Estimator:
    """The estimator of one station, in the least precision that is sound."""
    is_mild = radio.antennas * radio.pilots * snrs.sum() < _MOST_FOR_SINGLE_PRECISION
    dtype = np.dtype(np.float32) if is_mild else np.dtype(np.float64)
    weights = pair_weights(radio.antennas).astype(dtype)
    side = 2 * len(weights)
    unit_rows = first_rows(sines, radio.antennas, radio.angular_spread_deg)
    rows = two_sided(snrs[:, None, None] * unit_rows, side)
    used, pilots = np.unique(pilots, return_inverse=True)
    on_pilot = pilots == np.arange(len(used))[:, None]
    pilot_rows = (on_pilot @ rows.reshape(len(rows), -1)).reshape(len(used), 2, -1)
    result = Estimator(
        aligned((len(snrs), side, side), dtype), pilots, aligned((side, side), dtype)
    )
    _estimate(
        result,
        rows.astype(dtype),
        pilot_rows.astype(dtype),
        rows.sum(axis=0).astype(dtype),
        weights,
        radio.antennas,
        1 / radio.pilots,
        aligned((2, side, side), dtype),
    )
    return result


@kernel
def _estimate(
    out: Estimator,
    rows: Floats,
    pilot_rows: Floats,
    total_row: Floats,
    weights: Floats,
    antennas: int,
    pilot_noise: float,
    scratch: Floats,
) -> None:
    matrix, whitener = scratch[0], scratch[1]
    real_matrix(out.residual, total_row, weights, antennas, 1.0)
    for pilot in range(len(pilot_rows)):
        real_matrix(matrix, pilot_rows[pilot], weights, antennas, pilot_noise)
        factorise(matrix, whitener, pilot_noise)
        for user in range(len(rows)):
            if out.pilots[user] == pilot:
                real_matrix(matrix, rows[user], weights, antennas, 0.0)
                multiply_triangle(out.factors[user], whitener, matrix, True)
                subtract_square(out.residual, out.factors[user])
