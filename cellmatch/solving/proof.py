"""The exact optimum for a matrix of link rates, its dual bound, and verdicts on other answers."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem.links import all_links, at_chosen
from cellmatch.problem.replies import loads_of, station_ids_of
from cellmatch.problem.results import Notice, Verdict
from cellmatch.problem.snapshot import Snapshot
from cellmatch.problem.uplinks import airtime_of
from cellmatch.solving.objective import objective_value, utilities
from cellmatch.solving.solver import dual_bound, solve


class Proof:
    """`matrix_mbps` is users × stations, on the air, with NaN for no link."""

    def __init__(self, snapshot: Snapshot, matrix_mbps: Floats) -> None:
        self._snapshot, self._link_rates_mbps = snapshot, matrix_mbps.flatten()
        links = self.links = all_links(*matrix_mbps.shape)
        worth = self.worth = utilities(snapshot, links, self._link_rates_mbps)
        capacities, current = snapshot.capacities, snapshot.policy.current
        best = self.best = solve(links, worth.per_link, capacities, current, streams=worth.streams)
        # The solver's tie-breaking leaves dust on prices that are really zero.
        dust = 1e-11 * worth.per_link.max(initial=0.0)
        self.prices = np.where(best.prices > dust, best.prices, 0.0)
        bound = dual_bound(links, worth.per_link, capacities, self.prices, worth.streams)
        self.dual_bound = (
            bound - worth.leaving_costs - worth.admission_bonus * int(best.loads.sum())
        )
        self.objective_value = objective_value(worth, best.links)

    def rates_mbps(self, stations: Integers) -> Floats:
        """Each user's mean rate over time at these stations."""
        on_air_mbps = at_chosen(self._link_rates_mbps, self.links.of_choice(stations), 0.0)
        return np.nan_to_num(on_air_mbps) * airtime_of(self._snapshot, stations)

    def judge(self, stations: Integers) -> tuple[Verdict, list[Notice]]:
        """How another association compares, and why it is not feasible."""
        snapshot, best, chosen = self._snapshot, self.best, self.links.of_choice(stations)
        served, faults = chosen[chosen >= 0], []
        if overloaded := int((loads_of(snapshot, stations) > snapshot.capacities).sum()):
            faults.append(f"overloads {overloaded} station(s)")
        if banned := int(np.isinf(self.worth.per_link[served]).sum()):
            faults.append(f"uses {banned} link(s) that are barred, absent or below min_rate_mbps")
        lenient = utilities(snapshot, self.links, self._link_rates_mbps, with_bans=False)
        gap = self.objective_value - objective_value(lenient, chosen)
        own_mbps, best_mbps = (
            sum(self.rates_mbps(s).tolist(), 0.0) for s in (stations, best.stations)
        )
        ratio = own_mbps / best_mbps if best_mbps > 1e-200 else (None if own_mbps else 1.0)
        verdict = Verdict(
            association=station_ids_of(snapshot, stations),
            sum_rate_mbps=own_mbps,
            ratio=ratio,
            gap=gap + self.worth.admission_bonus * (int(best.loads.sum()) - len(served)),
            feasible=not faults,
            differing_users=int((stations != best.stations).sum()),
        )
        return verdict, [
            Notice(code="audited_infeasible", message=f"the audited answer {f}") for f in faults
        ]


def what_is_proved(snapshot: Snapshot) -> str:
    """The claim of `Proof.dual_bound`, with all that it holds fixed."""
    claim = "No association has a higher objective under "
    if snapshot.link_rates_mbps is not None:
        return claim + "the given link rates."
    claim += "cellmatch's radio model"
    if snapshot.is_located is not None:
        claim += ", averaged over the unknown angles"
    fixed = []
    if snapshot.streams is not None:
        fixed.append("the slots and pilots in which the audited answer has each user send")
    elif snapshot.plan:
        fixed.append("who sends, and on which pilot")
    if snapshot.station_carriers is not None:
        fixed.append("each user's carrier")
    if not fixed:
        return f"{claim}, for the request's pilots and powers."
    held = "; ".join([*fixed, "each user's power"])
    return f"{claim}, with these held fixed and not proved optimal: {held}."
