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
from cellmatch.compiled.simd import LANES, Vector, load, maximum, minimum, sqrt, store, total, zeros
from cellmatch.features.interferers import Heard
from cellmatch.features.spectrum import BEAMS, add_signature, row_of

# Rows of a station's state: Σs + 1, Σφ², z and the three t. One row of q per pilot follows, then
# one of Σφ per pilot. The first and those of q are whole signatures; the rest have only beams.
_ALL, _SQUARES, _Z, _T0, _T1, _T2, STATE_ROWS = range(7)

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
    "dominance",  # how much of the other users' φ is one user's
    "exact_interference",  # tr(R_k·ΣR_i) over what the beams make of it
    "exact_contamination",  # the same for the pilot's other users
    "exact_narrowness",  # and for R_k itself
    "antennas",
    "spread_deg",
    "pilots",
)
FEATURE_COUNT = len(FEATURES)
_LEAST_SINR = 1e-12
_LEAST_RATIO = 1e-4  # c is a difference, and single precision resolves no less


@inline
def _estimate(
    table: Floats, state: Floats, snr: float, row: int, pilot: int, beam: int, pilot_noise: float
) -> tuple[Vector, Vector]:
    """φ and s − φ on eight beams."""
    power = snr * load(table, (row, beam))
    others = maximum(load(state, (STATE_ROWS + pilot, beam)) - power, pilot_noise)
    share = power / (power + others)
    return power * share, others * share


@inline
def _add(state: Floats, row: int, beam: int, amount: Vector) -> None:
    store(state, (row, beam), load(state, (row, beam)) + amount)


@inline
def _square(value: Vector) -> Vector:
    """Kept clear of subnormal numbers, which are slow."""
    return maximum(value, 1e-18) * maximum(value, 1e-18)


@inline
def _overlaps(
    state: Floats, table: Floats, snr: float, row: int, pilot: int, first: int, end: int
) -> tuple[float, float, float]:
    """Part of a signature times that of everyone else, of the pilot's others, and itself."""
    with_all = with_pilot = with_self = zeros(state)
    for i in range(first, end, LANES):
        own = load(table, (row, i))
        with_all += own * (load(state, (_ALL, i)) - snr * own)
        with_pilot += own * (load(state, (STATE_ROWS + pilot, i)) - snr * own)
        with_self += own * own
    return total(with_all), total(with_pilot), total(with_self)


@inner
def settle(
    state: Floats, heard: Heard, count: int, pilots: Integers, table: Floats, antennas: int
) -> None:
    """Complete a state that holds only the far users' power, in its rows of q."""
    pilot_count = (len(state) - STATE_ROWS) // 2
    noise, per_beam = 1 / pilot_count, antennas / BEAMS
    for beam in range(0, BEAMS, LANES):
        store(state, (_Z, beam), 1)
        for pilot in range(pilot_count):
            _add(state, _Z, beam, load(state, (STATE_ROWS + pilot, beam)))
            _add(state, STATE_ROWS + pilot, beam, noise)
    for i in range(count):
        q_row = STATE_ROWS + pilots[heard.users[i]]
        add_signature(state, q_row, heard.snrs[i], table, row_of(heard.sines[i]))
    for pilot in range(pilot_count):
        state[STATE_ROWS + pilot, BEAMS] += noise  # white noise has lag 0 only
        add_signature(state, _ALL, 1.0, state, STATE_ROWS + pilot)
    for beam in range(0, BEAMS, LANES):
        store(state, (_T0, beam), 1 / load(state, (_ALL, beam)))

    for step in (_T0, _T1):
        for i in range(count):
            snr, row, pilot = heard.snrs[i], row_of(heard.sines[i]), pilots[heard.users[i]]
            parts = (
                _estimate(table, state, snr, row, pilot, 0, noise),
                _estimate(table, state, snr, row, pilot, LANES, noise),
                _estimate(table, state, snr, row, pilot, 2 * LANES, noise),
                _estimate(table, state, snr, row, pilot, 3 * LANES, noise),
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
                    _add(state, _SQUARES, part * LANES, _square(parts[part][0]))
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
    table: Floats,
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
    mass = squares = residual = others = overlap = coherence = alone = strongest = zeros(state)
    passed0 = passed1 = passed2 = passed_squares = passed_coherence = passed_rivals = zeros(state)
    # φ is taken relative to its rough size, which keeps its square inside single precision.
    size = snr * snr / (snr + 1 / pilot_count)
    for beam in range(0, BEAMS, LANES):
        estimate = _estimate(table, state, snr, row, pilot, beam, 1 / pilot_count)[0]
        z, t0, t2 = load(state, (_Z, beam)), load(state, (_T0, beam)), load(state, (_T2, beam))
        own = estimate if is_near else zeros(state)
        rivals = maximum(load(state, (STATE_ROWS + pilot_count + pilot, beam)) - own, 0)
        phi = maximum(estimate * (1 / size), 1e-15)
        shared = sqrt(phi * rivals)
        mass += phi
        squares += phi * phi
        residual += phi * z
        everyone = maximum(load(state, (_ALL, beam)) - z - own, rivals)
        others += phi * everyone
        root_square = sqrt(maximum(load(state, (_SQUARES, beam)) - _square(own), 0))
        strongest += phi * minimum(root_square, everyone)
        overlap += phi * rivals
        coherence += shared
        alone += phi / z
        passed0 += phi * t0
        passed1 += phi * load(state, (_T1, beam))
        passed2 += phi * t2
        passed_squares += _square(phi * t2)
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
    out[17] = total(strongest) / (phi_sum * (mean_others + mean_residual)) + 0.05
    beams = _overlaps(state, table, snr, row, pilot, 0, BEAMS)
    exact = _overlaps(state, table, snr, row, pilot, BEAMS, table.shape[1])
    least = _LEAST_RATIO * snr
    out[18] = max(exact[0], least + 1) / max(beams[0] / BEAMS, least + 1)
    least += 1 / pilot_count
    out[19] = max(exact[1], least) / max(beams[1] / BEAMS, least)
    out[20] = exact[2] * BEAMS / beams[2]
    out[21], out[22], out[23] = antennas, spread_deg + 1, pilot_count
