"""MMSE channel estimation with pilot contamination, at one station.

Q_t = Σ_{k on pilot t} R_k + I/τp = U_tᵀ·U_t
ĥ_k = R_k·Q_t⁻¹·y_t = F_kᵀ·g_t,   F_k = U_t⁻ᵀ·R_k,   g_t ~ CN(0, I), one per pilot
Z   = Σ_k (R_k − F_kᵀ·F_k) + I     (estimation errors and noise)
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.kernels.real_matrices import factorise, multiply_triangle, subtract_square
from cellmatch.radio.correlation import add_two_sided, first_rows, pair_weights, real_matrix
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
    weights: Floats = pair_weights(radio.antennas).astype(dtype)
    side = 2 * len(weights)
    is_used = np.bincount(pilots) > 0
    pilots = (is_used.cumsum() - 1)[pilots]
    matrices = aligned((len(snrs) + 3, side, side), dtype)
    result = Estimator(matrices[3:], pilots, matrices[2])
    rows = first_rows(sines, radio.antennas, radio.angular_spread_deg)
    sums = np.zeros((len(snrs) + len(is_used) + 1, 2, 2 * side), dtype)
    _estimate(result, rows, snrs, weights, 1 / radio.pilots, matrices[:2], sums)
    return result


@kernel
def _estimate(
    out: Estimator,
    rows: Floats,
    snrs: Floats,
    weights: Floats,
    pilot_noise: float,
    scratch: Floats,
    sums: Floats,
) -> None:
    users, _, antennas = rows.shape
    of_user, of_pilot, of_all = sums[:users], sums[users:-1], sums[-1]
    pilot_count = 0
    for user in range(users):
        pilot_count = max(pilot_count, out.pilots[user] + 1)
        for target in (of_user[user], of_pilot[out.pilots[user]], of_all):
            add_two_sided(target, rows[user], snrs[user])
    matrix, whitener = scratch[0], scratch[1]
    real_matrix(out.residual, of_all, weights, antennas, 1.0)
    for pilot in range(pilot_count):
        real_matrix(matrix, of_pilot[pilot], weights, antennas, pilot_noise)
        factorise(matrix, whitener, pilot_noise)
        for user in range(users):
            if out.pilots[user] == pilot:
                real_matrix(matrix, of_user[user], weights, antennas, 0.0)
                multiply_triangle(out.factors[user], whitener, matrix, True)
                subtract_square(out.residual, out.factors[user])
