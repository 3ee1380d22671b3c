"""A user's power over 32 beams, by its angle.

A Toeplitz matrix is nearly diagonal in the DFT basis, so the features replace each correlation
matrix by this spectrum, and every matrix inverse by 32 divisions.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from cellmatch.arrays import Floats
from cellmatch.compiled.jit import inline
from cellmatch.radio.correlation import first_rows

BEAMS = 32
_STEPS = 512  # of sin θ, from −1 to 1
_LEAST_SHARE = 1e-7


@lru_cache(maxsize=64)
def spectra(antennas: int, spread_deg: float) -> Floats:
    """(513, 32): the transform of R's first row under a cos² taper, scaled to a mean of 1."""
    lags = min(antennas, BEAMS)
    rows = first_rows(np.linspace(-1, 1, _STEPS + 1), lags, spread_deg)
    tapered = (rows[:, 0] + 1j * rows[:, 1]) * np.cos(np.pi * np.arange(lags) / (2 * lags)) ** 2
    power = np.maximum(2 * np.fft.fft(tapered, BEAMS).real - 1, _LEAST_SHARE)
    table: Floats = (power / power.mean(axis=1, keepdims=True)).astype(np.float32)
    return table


@inline
def row_of(sine: float) -> int:
    """The row of `spectra` nearest to sin θ."""
    return int((sine + 1) * (_STEPS / 2) + 0.5)
