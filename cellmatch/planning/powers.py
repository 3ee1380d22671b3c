"""Choosing powers for Σ weight·ln(rate).

At the optimum, what a user gains from one more dB is what the others lose. Each step moves a power
by the ratio of the two, with momentum. Powers end on whole dB, as power control commands are.

The closed form overrates the harm of a strong user in a real town, where such a user is mostly one
ray that is easily suppressed. The networks know better, so where users report, they choose how much
of each back-off to apply.
"""

from __future__ import annotations

import math

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.planning.states import Space
from cellmatch.prediction.uplink.predictor import CarrierPredictor, Sampling
from cellmatch.prediction.uplink.targets import Targets
from cellmatch.problem.limits import MIN_TX_POWER_DBM
from cellmatch.problem.uplinks import Uplink, most_powers_dbm

_BACKOFF_SCALES = (1.0, 0.8, 0.6)
_STEPS = 8
_GAIN = 0.8
_MOMENTUM = 0.3
_DEAD_BAND_DB = 1.0  # a power that is this close to its aim is left alone
_MOST_STEP_DB = 5.0


def with_better_powers(space: Space, uplink: Uplink, chosen: Integers, nats: Floats) -> Uplink:
    """`nats` is each user's present E[ln(1 + γ)] on its chosen link."""
    most_dbm = most_powers_dbm(space.snapshot, uplink.stations)
    served, aims_dbm = space.served_targets(chosen), uplink.tx_power_dbm.copy()
    for part, own in zip(space.predictor.parts, served, strict=True):
        _climb(part, uplink._replace(tx_power_dbm=aims_dbm), own, nats, most_dbm)

    def scaled(scale: float) -> Uplink:
        powers_dbm = most_dbm - scale * (most_dbm - aims_dbm)
        is_kept = np.abs(powers_dbm - uplink.tx_power_dbm) <= _DEAD_BAND_DB
        whole_dbm = np.minimum(np.rint(powers_dbm), most_dbm)
        return uplink._replace(tx_power_dbm=np.where(is_kept, uplink.tx_power_dbm, whole_dbm))

    def value(proposal: Uplink) -> float:
        rates_mbps = space.predictor.rates_mbps(proposal, served, len(space.snrs))
        return space.plain_value_of(rates_mbps, chosen)

    if space.snapshot.policy.reports is None:
        return scaled(1.0)
    return max(map(scaled, _BACKOFF_SCALES), key=value)


def _climb(
    part: CarrierPredictor, uplink: Uplink, served: Targets, nats: Floats, most_dbm: Floats
) -> None:
    """Move the powers of this carrier's users, in place."""
    stakes, moves_db = part.stakes(uplink, nats), np.zeros(len(nats))
    # Slots are a small sample: every step draws new ones, and trusts them less.
    gain = _GAIN / 3 if len(stakes.mean_nats) else _GAIN
    for step in range(_STEPS):
        deadlines.check()
        gains, losses = part.slopes(part.senders(uplink, Sampling(seed=1 + step)), served, stakes)
        _step(uplink.tx_power_dbm, moves_db, served.users, gains, losses, most_dbm, gain)


@kernel
def _step(
    powers_dbm: Floats,
    moves_db: Floats,
    users: Integers,
    gains: Floats,
    losses: Floats,
    most_dbm: Floats,
    gain: float,
) -> None:
    for user in users:
        if not gains[user] > 0:  # it had no turn in these slots
            continue
        ratio_db = 10 * math.log10(gains[user] / max(losses[user], 1e-3 * gains[user]))
        move_db = min(
            max(gain * ratio_db + _MOMENTUM * moves_db[user], -_MOST_STEP_DB), _MOST_STEP_DB
        )
        power_dbm = min(max(powers_dbm[user] + move_db, MIN_TX_POWER_DBM), most_dbm[user])
        if not math.isnan(power_dbm):
            powers_dbm[user], moves_db[user] = power_dbm, power_dbm - powers_dbm[user]
