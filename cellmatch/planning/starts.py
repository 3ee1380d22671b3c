"""Where a search starts, and what a user sends before anything has been chosen for it."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.planning.candidates import rough_rates_mbps
from cellmatch.planning.cells import strongest_first
from cellmatch.planning.states import Space
from cellmatch.problem.limits import MIN_TX_POWER_DBM
from cellmatch.problem.links import at_chosen
from cellmatch.problem.snapshot import amended
from cellmatch.problem.uplinks import Uplink, as_requested, most_powers_dbm, radio_powers_dbm
from cellmatch.solving.rated import solve_rated

_FIRST_COMPENSATION = 0.5


def fractional_powers_dbm(
    most_dbm: Floats, snrs_db: Floats, compensation: float, target_snr_db: float
) -> Floats:
    """3GPP's fractional power control, from each user's SNR at its greatest power."""
    backoffs_db = compensation * np.maximum(snrs_db - target_snr_db, 0)
    powers_dbm: Floats = np.minimum(np.maximum(most_dbm - backoffs_db, MIN_TX_POWER_DBM), most_dbm)
    return powers_dbm


def current_links(space: Space) -> Integers | None:
    """Each user's link to `current`, as far as rules and capacities allow; None if all lack it."""
    snapshot, links, current = space.snapshot, space.links, space.snapshot.policy.current
    if current is None:
        return None
    strengths = np.where(links.stations == current[links.users], space.snrs, np.nan)
    chosen = strongest_first(snapshot, links, strengths)
    return chosen if (chosen >= 0).any() else None


def rough_links(space: Space) -> Integers:
    """The optimum by signal strength alone."""
    snapshot = space.snapshot
    unbound = amended(snapshot, min_rate_mbps=0.0) if snapshot.min_rate_mbps else snapshot
    rough_mbps = rough_rates_mbps(snapshot, space.snrs, space.links)
    return solve_rated(unbound, space.links, rough_mbps, with_margin=False)[0].links


def first_uplink(space: Space, chosen: Integers, *, is_given_kept: bool = True) -> Uplink:
    """The request's pilots and powers; a planned power that is not given follows a rule."""
    snapshot = space.snapshot
    uplink = as_requested(snapshot, space.stations_of(chosen))
    if "pilots" in snapshot.plan and not is_given_kept:
        uplink = uplink._replace(pilots=np.arange(len(chosen)))
    if "powers" not in snapshot.plan:
        return uplink
    powers_dbm = _rule_powers_dbm(space, chosen)
    if is_given_kept:
        powers_dbm = np.where(np.isnan(uplink.tx_power_dbm), powers_dbm, uplink.tx_power_dbm)
    return _within_limits(space, uplink._replace(tx_power_dbm=powers_dbm))


def moved_to(space: Space, uplink: Uplink, chosen: Integers) -> Uplink:
    """The uplink on other links. A user that is new to a carrier starts from the rule's power."""
    stations = space.stations_of(chosen)
    if "powers" not in space.snapshot.plan:
        return uplink._replace(stations=stations)
    is_new = space.carriers_of(stations) != space.carriers_of(uplink.stations)
    powers_dbm = np.where(is_new, _rule_powers_dbm(space, chosen), uplink.tx_power_dbm)
    return Uplink(stations, uplink.pilots, powers_dbm)


def _rule_powers_dbm(space: Space, chosen: Integers) -> Floats:
    """In whole dB. The unserved, who are rated as if they sent, get their greatest power."""
    snapshot, stations = space.snapshot, space.stations_of(chosen)
    most_dbm = most_powers_dbm(snapshot, stations)
    snrs_db = 10 * np.log10(at_chosen(space.snrs, chosen, 1e-30))
    snrs_db += most_dbm - radio_powers_dbm(snapshot, stations)
    powers_dbm = fractional_powers_dbm(most_dbm, snrs_db, _FIRST_COMPENSATION, 0.0)
    return np.minimum(np.rint(powers_dbm), most_dbm)


def _within_limits(space: Space, uplink: Uplink) -> Uplink:
    most_dbm = most_powers_dbm(space.snapshot, uplink.stations)
    powers_dbm = np.minimum(np.maximum(uplink.tx_power_dbm, MIN_TX_POWER_DBM), most_dbm)
    return uplink._replace(tx_power_dbm=powers_dbm)
