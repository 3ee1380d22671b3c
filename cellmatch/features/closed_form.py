"""The radio model with every matrix replaced by its spectrum s, at one station.

Per beam:  q = Σ_{same pilot} s + 1/τp,   φ = s²/q,   z = Σ(s − φ) + 1,   t₀ = 1/(Σs + 1),
and then   δ_k = (N/32)·Σ_beams φ_k·t,    t = 1/(z + Σ_k φ_k/(1 + δ_k)).

δ from t₀ approximates the SINR under MR, and δ from t₂ that under M-MMSE. Far users add to q and
z only: their estimates are too poor to be worth suppressing.
"""

from __future__ import annotations

import math

from cellmatch.arrays import Floats, Integers
from cellmatch.compiled.jit import inline, inner
from cellmatch.compiled.simd import LANES, Vector, load, maximum, sqrt, store, total, zeros
from cellmatch.features.interferers import Heard
from cellmatch.features.spectrum import BEAMS, row_of

# Rows of a station's state, each of 32 beams. One row of q per pilot follows, then one of Σφ.
_Z, _T0, _T1, _T2, STATE_ROWS = range(5)

FEATURES = (
    "sinr_mr",  # the closed form; the network corrects these two
    "sinr_mmmse",
    "snr",
    "cos_angle",
    "estimated_share",  # Σφ/Σs
    "narrowness",  # Σφ²/(Σφ)²
    "residual",  # Σφz/Σφ
    "other_estimates",  # the same for the other users' φ
    "pilot_overlap",  # Σφc/Σφ², where c is the φ of the pilot's other users
    "pilot_coherence",  # Σ√(φc)/Σφ
    "combined_coherence",  # Σt√(φc)/Σtφ
    "combined_narrowness",  # Σ(tφ)²/(Σtφ)²
    "contaminators_sinr",  # 1 + (N/32)·Σtc
    "sinr_mr_contaminated",
    "sinr_mmmse_contaminated",
    "sinr_first_step",
    "sinr_noise_only",  # (N/32)·Σφ/z
    "antennas",
    "spread_deg",
    "pilots",
)
FEATURE_COUNT = len(FEATURES)
_LEAST_SINR = 1e-12
_LEAST_RATIO = 1e-4  # c is a difference, and single precision resolves no less


@inline
def _estimate(
    spectra: Floats, state: Floats, snr: float, row: int, pilot: int, beam: int, pilot_noise: float
) -> tuple[Vector, Vector]:
    """φ and s − φ on eight beams."""
    power = snr * load(spectra, (row, beam))
    others = maximum(load(state, (STATE_ROWS + pilot, beam)) - power, pilot_noise)
    share = power / (power + others)
    return power * share, others * share


@inline
def _add(state: Floats, row: int, beam: int, amount: Vector) -> None:
    store(state, (row, beam), load(state, (row, beam)) + amount)


@inner
def settle(
    state: Floats, heard: Heard, count: int, pilots: Integers, spectra: Floats, antennas: int
) -> None:
    """Complete a state that holds only the far users' power, in its rows of q."""
    pilot_count = (len(state) - STATE_ROWS) // 2
    noise, per_beam = 1 / pilot_count, antennas / BEAMS
    for beam in range(0, BEAMS, LANES):
        far = zeros(state)
        for pilot in range(pilot_count):
            far += load(state, (STATE_ROWS + pilot, beam))
            _add(state, STATE_ROWS + pilot, beam, noise)
        store(state, (_Z, beam), far + 1)
        store(state, (_T0, beam), far + 1)
    for i in range(count):
        for beam in range(0, BEAMS, LANES):
            power = heard.snrs[i] * load(spectra, (row_of(heard.sines[i]), beam))
            _add(state, STATE_ROWS + pilots[heard.users[i]], beam, power)
            _add(state, _T0, beam, power)
    for beam in range(0, BEAMS, LANES):
        store(state, (_T0, beam), 1 / load(state, (_T0, beam)))

    for step in (_T0, _T1):
        for i in range(count):
            snr, row, pilot = heard.snrs[i], row_of(heard.sines[i]), pilots[heard.users[i]]
            parts = (
                _estimate(spectra, state, snr, row, pilot, 0, noise),
                _estimate(spectra, state, snr, row, pilot, LANES, noise),
                _estimate(spectra, state, snr, row, pilot, 2 * LANES, noise),
                _estimate(spectra, state, snr, row, pilot, 3 * LANES, noise),
            )
            passed = zeros(state)
            for part in range(4):
                passed += parts[part][0] * load(state, (step, part * LANES))
            unsuppressed = 1 / (1 + per_beam * total(passed))
            for part in range(4):
                _add(state, step + 1, part * LANES, unsuppressed * parts[part][0])
                if step == _T0:
                    _add(state, STATE_ROWS + pilot_count + pilot, part * LANES, parts[part][0])
                    _add(state, _Z, part * LANES, parts[part][1])
        for beam in range(0, BEAMS, LANES):
            store(
                state,
                (step + 1, beam),
                1 / (load(state, (step + 1, beam)) + load(state, (_Z, beam))),
            )


@inline
def describe(
    out: Floats,
    state: Floats,
    spectra: Floats,
    snr: float,
    sine: float,
    pilot: int,
    is_near: bool,
    antennas: int,
    spread_deg: float,
) -> None:
    """Write the `FEATURES` of one link. All are positive: the network takes their logarithms."""
    pilot_count = (len(state) - STATE_ROWS) // 2
    per_beam, row = antennas / BEAMS, row_of(sine)
    mass = squares = residual = others = overlap = coherence = alone = zeros(state)
    passed0 = passed1 = passed2 = passed_squares = passed_coherence = passed_rivals = zeros(state)
    # φ is taken relative to its rough size, which keeps its square inside single precision.
    size = snr * snr / (snr + 1 / pilot_count)
    for beam in range(0, BEAMS, LANES):
        estimate = _estimate(spectra, state, snr, row, pilot, beam, 1 / pilot_count)[0]
        z, t0, t2 = load(state, (_Z, beam)), load(state, (_T0, beam)), load(state, (_T2, beam))
        own = estimate if is_near else zeros(state)
        rivals = maximum(load(state, (STATE_ROWS + pilot_count + pilot, beam)) - own, 0)
        phi = maximum(estimate * (1 / size), 1e-15)
        shared = sqrt(phi * rivals)
        mass += phi
        squares += phi * phi
        residual += phi * z
        others += phi * maximum(1 / t0 - z - own, rivals)
        overlap += phi * rivals
        coherence += shared
        alone += phi / z
        passed0 += phi * t0
        passed1 += phi * load(state, (_T1, beam))
        passed2 += phi * t2
        passed_squares += maximum(phi * t2, 1e-18) * maximum(phi * t2, 1e-18)
        passed_coherence += shared * t2
        passed_rivals += rivals * t2

    phi_sum, kept = float(total(mass)), float(total(passed2))
    gain, root = per_beam * size, math.sqrt(size)
    mean_residual, mean_others = total(residual) / phi_sum, total(others) / phi_sum
    coherent = total(coherence) / (phi_sum * root)
    kept_coherent = total(passed_coherence) / (kept * root)
    sinr, rivals_sinr = gain * kept, 1 + per_beam * total(passed_rivals)
    out[0] = gain * total(passed0) + _LEAST_SINR
    out[1] = sinr + _LEAST_SINR
    out[2] = snr
    out[3] = math.sqrt(max(1 - sine * sine, 0.0)) + 0.1
    out[4] = phi_sum * size / (BEAMS * snr)
    out[5] = total(squares) / phi_sum**2
    out[6] = mean_residual
    out[7] = mean_others + _LEAST_RATIO * mean_residual
    out[8] = total(overlap) / (total(squares) * size) + _LEAST_RATIO
    out[9] = coherent + 100 * _LEAST_RATIO
    out[10] = kept_coherent + 100 * _LEAST_RATIO
    out[11] = min(total(passed_squares) / kept**2, 1.0)
    out[12] = rivals_sinr
    out[13] = 1 / (coherent**2 + (mean_residual + mean_others) / (gain * phi_sum)) + _LEAST_SINR
    out[14] = sinr * max(1 - sinr * kept_coherent**2 / rivals_sinr, _LEAST_RATIO) + _LEAST_SINR
    out[15] = gain * total(passed1) + _LEAST_SINR
    out[16] = gain * total(alone) + _LEAST_SINR
    out[17], out[18], out[19] = antennas, spread_deg + 1, pilot_count
