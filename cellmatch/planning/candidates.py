"""The few links of each user that a plan chooses among.

They follow from the channels and the capacities alone, not from the request's pilots, powers or
`current`. A plan that is fed back therefore meets the same links, and stands.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cellmatch.kernels.arrays import Flags, Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.prediction.uplink.predictor import Predictor
from cellmatch.problem.links import Links, Rate, all_links, links_between
from cellmatch.problem.scenes import link_snrs, of_stations
from cellmatch.problem.snapshot import Snapshot, amended
from cellmatch.problem.uplinks import Uplink
from cellmatch.solving.objective import utilities
from cellmatch.solving.widening import ALL_LINKS_UP_TO, solve_any_size

PER_USER = 6
_LEAST_PER_CARRIER = 2
# A crowd far from many stations has no few good links. A plan of powers has time to rank them all.
_ALL_LINKS_WITH_POWERS = 60_000
_SINR_PER_SNR = 4.0  # a rough array gain, net of interference


def rough_rates_mbps(snapshot: Snapshot, snrs: Floats, links: Links) -> Floats:
    """Rates from the SNR alone, which serve to rank links."""
    bandwidths_mhz = of_stations(snapshot, [r.data_bandwidth_mhz for r in snapshot.carrier_radios])
    rates_mbps: Floats = bandwidths_mhz[links.stations] * np.log2(1 + _SINR_PER_SNR * snrs)
    return rates_mbps


def _ranking(predictor: Predictor) -> Rate:
    """Rates that rank a user's links before anything is chosen.

    Where all send at once on one carrier, the interference at each station is roughly known. It can
    make a quiet station far away worth more than all the busy ones nearby. But the plan will change
    that interference, so it counts half.
    """
    snapshot, users = predictor.snapshot, len(predictor.snapshot.user_ids)

    def by_strength(links: Links) -> Floats:
        return rough_rates_mbps(snapshot, link_snrs(predictor.carriers, links), links)

    if snapshot.streams is not None or snapshot.station_carriers is not None:
        return by_strength
    everyone = Uplink(np.zeros(users, np.int64), np.arange(users), np.full(users, np.nan))
    under_interference = predictor.rater(everyone, is_corrected=False)
    return lambda links: np.sqrt(by_strength(links) * under_interference(links))


def candidate_links(predictor: Predictor) -> tuple[Links, bool]:
    """The links, and whether the search for free places was cut short."""
    snapshot, carriers = predictor.snapshot, predictor.carriers
    users, stations = len(snapshot.user_ids), len(snapshot.station_ids)
    per_carrier = max(PER_USER // len(carriers), _LEAST_PER_CARRIER)
    if stations <= per_carrier:
        return all_links(users, stations), False

    # Under fairness every user counts, however weak, so each gets links to places that are free.
    policy = replace(snapshot.policy, current=None, current_ids=None)
    unbound = amended(snapshot, policy=policy, min_rate_mbps=0.0)
    all_links_up_to = _ALL_LINKS_WITH_POWERS if "powers" in snapshot.plan else ALL_LINKS_UP_TO
    found = solve_any_size(unbound, _ranking(predictor), True, all_links_up_to)
    links, solution = found.links, found.solution
    profits = utilities(unbound, links, found.rates_mbps).per_link - solution.prices[links.stations]
    profits[solution.links[solution.links >= 0]] = np.inf
    groups = of_stations(snapshot, range(len(carriers))).astype(np.int64)[links.stations]
    kept = np.flatnonzero(_best_few(links.starts, profits, groups, len(carriers), per_carrier))
    links = Links(np.searchsorted(kept, links.starts), links.stations[kept], stations)
    return links, found.is_cut_short


def with_current(links: Links, current: Integers | None) -> Links:
    """The same object if everyone's current station is among its links already."""
    if current is None:
        return links
    lacking = np.flatnonzero((current >= 0) & (links.of_choice(current) < 0))
    return (
        links.merged(links_between(lacking, current[lacking], links))[0] if len(lacking) else links
    )


@kernel
def _best_few(
    starts: Integers, profits: Floats, groups: Integers, group_count: int, count: int
) -> Flags:
    """Which links are among their user's `count` most profitable usable ones in their group."""
    is_kept = np.zeros(len(profits), np.bool_)
    for user in range(len(starts) - 1):
        for group in range(group_count):
            for _ in range(count):
                best, most = -1, -np.inf
                for link in range(starts[user], starts[user + 1]):
                    if groups[link] == group and profits[link] > most and not is_kept[link]:
                        best, most = link, profits[link]
                if best < 0:
                    break
                is_kept[best] = True
    return is_kept
