"""A state of the search: an uplink, with its predicted rates and its objective."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cellmatch.kernels import deadlines
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.planning.candidates import candidate_links
from cellmatch.prediction.uplink.predictor import Predictor
from cellmatch.prediction.uplink.targets import Targets, chosen_targets
from cellmatch.problem.links import at_chosen
from cellmatch.problem.scenes import of_stations
from cellmatch.problem.uplinks import Uplink, most_powers_dbm
from cellmatch.solving.objective import objective_value, utilities
from cellmatch.solving.rated import solve_rated


class State(NamedTuple):
    uplink: Uplink
    chosen: Integers  # per user: the index of its link, or −1
    rates_mbps: Floats  # of the candidate links, on the air
    served: int
    value: float  # the request's objective


class Space:
    """The candidate links of one snapshot, and the ways to rate and to solve over them."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self.snapshot = predictor, predictor.snapshot
        self.links, self.is_cut_short = candidate_links(self.snapshot, predictor.carriers)
        self.targets = predictor.targets(self.links)
        self.snrs = np.empty(len(self.links.stations))
        for targets in self.targets:
            self.snrs[targets.links] = targets.snrs
        self.mbps_per_nat = of_stations(self.snapshot, [p.mbps_per_nat for p in predictor.parts])
        carriers = self.snapshot.station_carriers
        # With one more entry, station −1 has carrier −1.
        self._carriers = np.full(self.links.station_count + 1, -1)
        self._carriers[:-1] = 0 if carriers is None else carriers

    def served_targets(self, chosen: Integers) -> list[Targets]:
        return [chosen_targets(targets, chosen) for targets in self.targets]

    def stations_of(self, chosen: Integers) -> Integers:
        return at_chosen(self.links.stations, chosen, -1)

    def carriers_of(self, stations: Integers) -> Integers:
        """−1 for the unserved."""
        return self._carriers[stations]

    def value_of(self, rates_mbps: Floats, chosen: Integers) -> float:
        return objective_value(utilities(self.snapshot, self.links, rates_mbps), chosen)

    def settled(self, uplink: Uplink) -> State:
        """These pilots and powers, with the association that is optimal for them.

        Who sends on which carrier is held fixed, since the rates depend on it. A sender for whom
        that leaves no link falls silent, and the rest are rated again.
        """
        snapshot, links = self.snapshot, self.links
        while True:
            deadlines.check()
            senders = int(np.count_nonzero(uplink.stations >= 0))
            if senders < len(uplink.stations):
                uplink = self.with_plain_silent(uplink)
            rates_mbps = self.predictor.rates_mbps(uplink, self.targets, len(links.stations))
            is_free = senders == len(uplink.stations) and len(self.targets) == 1
            open_mbps = rates_mbps
            if not is_free:
                own_carriers = self.carriers_of(uplink.stations)[links.users]
                is_open = self.carriers_of(links.stations) == own_carriers
                open_mbps = np.where(is_open, rates_mbps, np.nan)
            solution, worth = solve_rated(snapshot, links, open_mbps)
            uplink = uplink._replace(stations=solution.stations)
            if solution.loads.sum() == senders:
                break
        chosen = solution.links
        value = objective_value(worth, chosen) if is_free else self.value_of(rates_mbps, chosen)
        return State(uplink, chosen, rates_mbps, senders, value)

    def with_plain_silent(self, uplink: Uplink) -> Uplink:
        """A reply has no pilot and no power for the silent, so a state must not remember any."""
        is_silent = uplink.stations < 0
        if "pilots" in self.snapshot.plan:
            plain = np.arange(len(is_silent))
            uplink = uplink._replace(pilots=np.where(is_silent, plain, uplink.pilots))
        if "powers" in self.snapshot.plan:
            most_dbm = most_powers_dbm(self.snapshot, uplink.stations)
            uplink = uplink._replace(
                tx_power_dbm=np.where(is_silent, most_dbm, uplink.tx_power_dbm)
            )
        return uplink

    def is_better(self, new: State, old: State, least_gain: float) -> bool:
        """More users served, or as many and an objective that is higher by this share of a rate."""
        if new.served != old.served:
            return new.served > old.served
        scale = abs(old.value)
        if self.snapshot.objective == "proportional_fair":
            weights = self.snapshot.policy.weights
            scale = old.served if weights is None else float(weights[old.chosen >= 0].sum())
        return new.value > old.value + least_gain * scale and math.isfinite(new.value)

    def nats_of(self, state: State, chosen: Integers) -> Floats:
        """Each user's predicted E[ln(1 + γ)] on these links."""
        mbps_per_nat = self.mbps_per_nat[self.stations_of(chosen)]
        return at_chosen(state.rates_mbps, chosen, 0.0) / mbps_per_nat
