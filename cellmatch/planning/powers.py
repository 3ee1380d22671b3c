"""Choosing powers for Σ weight·ln(rate).

At the optimum, what a user gains from one more dB is what the others lose. Each step moves a power
by the ratio of the two, with momentum. Powers end on whole dB, as power control commands are.
"""

from __future__ import annotations

import math

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.prediction.uplink.predictor import CarrierPredictor, Sampling
from cellmatch.prediction.uplink.targets import Targets
from cellmatch.problem.snapshot import Snapshot
from cellmatch.problem.uplinks import Uplink, most_powers_dbm

LEAST_POWER_DBM = -40.0
STEPS = 8
GAIN = 0.8
MOMENTUM = 0.3
DEAD_BAND_DB = 1.0  # a power that is this close to its aim is left alone
_MOST_STEP_DB = 5.0
_SLOTS_PER_STEP = 6


def fractional_powers_dbm(
    most_dbm: Floats, snrs_db: Floats, compensation: float, target_snr_db: float
) -> Floats:
    """3GPP's fractional power control, from each user's SNR at its greatest power."""
    backoffs_db = compensation * np.maximum(snrs_db - target_snr_db, 0)
    powers_dbm: Floats = np.minimum(np.maximum(most_dbm - backoffs_db, LEAST_POWER_DBM), most_dbm)
    return powers_dbm


def better_powers(
    snapshot: Snapshot, part: CarrierPredictor, uplink: Uplink, served: Targets, nats: Floats
) -> Floats:
    """The powers of all users, with those of this carrier's `served` improved.

    `nats` is each user's present ln(1 + γ); it is needed under turns, where γ varies by slot.
    """
    stakes = part.stakes(uplink, nats)
    most_dbm = most_powers_dbm(snapshot, uplink.stations)
    powers_dbm, moves_db = uplink.tx_power_dbm.copy(), np.zeros(len(nats))
    # Slots are a small sample: every step draws new ones, and trusts them less.
    gain = GAIN if snapshot.streams is None else GAIN / 3
    for step in range(STEPS):
        deadlines.check()
        sampling = Sampling(_SLOTS_PER_STEP, seed=1 + step)
        senders = part.senders(uplink._replace(tx_power_dbm=powers_dbm), sampling)
        gains, losses = part.slopes(senders, served, stakes)
        _step(powers_dbm, moves_db, served.users, gains, losses, most_dbm, gain, MOMENTUM)
    is_kept = np.abs(powers_dbm - uplink.tx_power_dbm) <= DEAD_BAND_DB
    return np.where(is_kept, uplink.tx_power_dbm, np.minimum(np.rint(powers_dbm), most_dbm))


@kernel
def _step(
    powers_dbm: Floats,
    moves_db: Floats,
    users: Integers,
    gains: Floats,
    losses: Floats,
    most_dbm: Floats,
    gain: float,
    momentum: float,
) -> None:
    for user in users:
        if not gains[user] > 0:  # it had no turn in these slots
            continue
        ratio_db = 10 * math.log10(gains[user] / max(losses[user], 1e-3 * gains[user]))
        move_db = min(
            max(gain * ratio_db + momentum * moves_db[user], -_MOST_STEP_DB), _MOST_STEP_DB
        )
        power_dbm = min(max(powers_dbm[user] + move_db, LEAST_POWER_DBM), most_dbm[user])
        if not math.isnan(power_dbm):
            powers_dbm[user], moves_db[user] = power_dbm, power_dbm - powers_dbm[user]
