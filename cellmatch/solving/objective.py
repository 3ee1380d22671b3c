"""Every option of a request as one utility per link, so that the problem stays linear."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem.links import Links, permitted
from cellmatch.problem.snapshot import Snapshot

FAIRNESS_FLOOR_MBPS = 1e-3


class Utilities(NamedTuple):
    """The objective of an association is Σ `per_link` − `leaving_costs` − served·`admission_bonus`.

    A user's cost of leaving `current` is charged to everyone, and refunded on the link that stays.
    """

    per_link: Floats  # −infinity for a link that may not be used
    leaving_costs: float = 0.0
    admission_bonus: float = 0.0


def utilities(
    snapshot: Snapshot,
    links: Links,
    rates_mbps: Floats,
    *,
    with_margin: bool = True,
    with_bans: bool = True,
) -> Utilities:
    """Utilities from rates, where NaN is no link. Without bans, any link with a rate has one."""
    policy = snapshot.policy
    fair = snapshot.objective == "proportional_fair"
    margin_mbps = snapshot.handover_margin_mbps if with_margin and policy.current is not None else 0
    is_plain = policy.weights is None and policy.access is None and snapshot.link_rates_mbps is None
    if is_plain and not (fair or margin_mbps or snapshot.min_rate_mbps):
        return Utilities(rates_mbps)

    exists = ~np.isnan(rates_mbps)
    is_open = exists & permitted(snapshot, links)
    rates_mbps = np.where(exists, rates_mbps, 0.0)
    weights = 1.0 if policy.weights is None else policy.weights[links.users]
    floored_mbps = np.maximum(rates_mbps, FAIRNESS_FLOOR_MBPS)
    per_link = weights * (np.log(floored_mbps) if fair else rates_mbps)
    leaving_costs = admission_bonus = 0.0
    if margin_mbps and policy.current is not None:
        # Under fairness the margin is worth what so many more Mbit/s would be to this user.
        cost = weights * np.log1p(margin_mbps / floored_mbps) if fair else margin_mbps
        refunds = cost * (is_open & (links.stations == policy.current[links.users]))
        per_link += refunds
        leaving_costs = float(refunds.sum())
    if fair and len(per_link):
        # More than the longest chain of moves can lose, so serving one more always wins.
        moves = min(len(links.starts), links.station_count + 1)
        most_lost = 4 * moves * float(np.abs(per_link).max())
        admission_bonus = 10.0 ** math.ceil(math.log10(max(most_lost, 1.0)))
        per_link += admission_bonus
    if with_bans:
        per_link[~is_open | (rates_mbps < snapshot.min_rate_mbps)] = -np.inf
    return Utilities(per_link, leaving_costs, admission_bonus)


def objective_value(worth: Utilities, chosen_links: Integers) -> float:
    """The objective of an association, given as a link (or −1) per user."""
    served = chosen_links[chosen_links >= 0]
    return float((worth.per_link[served] - worth.admission_bonus).sum() - worth.leaving_costs)
