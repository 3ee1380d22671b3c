"""`audit`: the exact optimum under the full radio model, its proof, and a verdict on an answer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from cellmatch.association import associate, handovers_to, rates_of, station_ids_of
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.prediction.loading import DEFAULT_MODEL
from cellmatch.prediction.model import Model
from cellmatch.problem import limits
from cellmatch.problem.advice import advice
from cellmatch.problem.errors import InvalidInputError, TooLargeError
from cellmatch.problem.links import Links, all_links
from cellmatch.problem.results import Notice, Optimum, StationId, Verdict
from cellmatch.problem.scenes import simulate
from cellmatch.problem.schema import DEFAULT_REALIZATIONS, AuditOptions, first_fault
from cellmatch.problem.snapshot import Snapshot
from cellmatch.solving.objective import Utilities, objective_value, utilities
from cellmatch.solving.solver import Solution, dual_bound, solve

_OPTIONS = TypeAdapter(AuditOptions)


def audit(
    snapshot: Snapshot,
    association: Sequence[StationId | None] | None = None,
    *,
    model: str | Model | None = DEFAULT_MODEL,
    realizations: int = DEFAULT_REALIZATIONS,
    seed: int = 0,
    include_rates: bool = False,
) -> Optimum:
    """The optimum, and how `association` compares: by default, what `associate` gives with `model`.

    With neither an association nor a model, `audit` is None in the result. The same arguments
    give the same result.
    """
    listed = association.tolist() if isinstance(association, np.ndarray) else association
    given = {
        "association": listed,
        "realizations": realizations,
        "seed": seed,
        "include_rates": include_rates,
    }
    try:
        options = _OPTIONS.validate_python(given)
    except ValidationError as error:
        raise first_fault(error) from None
    return prepare(snapshot, options, model).run()


def prepare(
    snapshot: Snapshot,
    options: Mapping[str, Any],
    model: str | Model | None,
    most_work: float = limits.MAX_AUDIT_WORK,
) -> Case:
    """The quick part of an audit. `options` have passed `AuditOptions`, and may hold `repair`."""
    realizations = options.get("realizations", DEFAULT_REALIZATIONS)
    _check_size(snapshot, realizations, most_work)
    association, notices = options.get("association"), []
    if association is None and model is not None:
        answer = associate(snapshot, model=model, repair=options.get("repair", True))
        association, notices = answer.association, answer.warnings
    audited = None if association is None else station_indices(snapshot, association)
    seed, include_rates = options.get("seed", 0), options.get("include_rates", False)
    return Case(snapshot, audited, notices, realizations, seed, include_rates)


def _check_size(snapshot: Snapshot, realizations: int, most_work: float) -> None:
    """Refuse an audit that would take more memory or time than `limits` allows."""
    if snapshot.link_rates_mbps is not None:
        return
    users, stations = len(snapshot.user_ids), len(snapshot.station_ids)
    side = max(snapshot.radio.antennas, 32)  # below that, overheads rule
    work = max(users, 32) * stations * (realizations + side / 2) * side**2
    for size, most, field, what in (
        (users * stations, limits.MAX_AUDIT_LINKS, "users", "users × stations"),
        (users * side**2, limits.MAX_AUDIT_MATRIX_ENTRIES, "users", "users × antennas²"),
        (
            work,
            most_work,
            "realizations",
            "users × stations × realizations × antennas²",
        ),
    ):
        if size > most:
            message = f"too large to audit: {what} comes to {size:.3g}, and the limit is {most:.3g}"
            raise TooLargeError((field,), message)


def station_indices(snapshot: Snapshot, association: Sequence[StationId | None]) -> Integers:
    """An association by ids as one by indices, with −1 for None."""
    if len(association) != len(snapshot.user_ids):
        message = f"{len(association)} entries for {len(snapshot.user_ids)} users"
        raise InvalidInputError(("association",), message)
    index = {str(station_id): i for i, station_id in enumerate(snapshot.station_ids)}
    for user, station_id in enumerate(association):
        if station_id is not None and str(station_id) not in index:
            raise InvalidInputError(("association", user), f"no station has the id {station_id!r}")
    return np.array([-1 if i is None else index[str(i)] for i in association], np.int64)


@dataclass(frozen=True)
class Case:
    """A checked audit that needs no model any more, so another process can run it."""

    snapshot: Snapshot
    audited: Integers | None
    model_warnings: list[Notice]
    realizations: int
    seed: int
    include_rates: bool

    def run(self) -> Optimum:
        snapshot, simulated = self.snapshot, None
        matrix_mbps = snapshot.link_rates_mbps
        if matrix_mbps is None:
            simulated = simulate(snapshot, self.realizations, self.seed, [snapshot.combiner])
            matrix_mbps = simulated.mbps[0]
        links, link_rates_mbps = all_links(*matrix_mbps.shape), matrix_mbps.flatten()
        worth = utilities(snapshot, links, link_rates_mbps)
        best = solve(links, worth.per_link, snapshot.capacities, snapshot.policy.current)
        # The solver's tie-breaking leaves dust on prices that are really zero.
        dust = 1e-11 * worth.per_link.max(initial=0.0)
        prices = np.where(best.prices > dust, best.prices, 0.0)
        bound = dual_bound(links, worth.per_link, snapshot.capacities, prices)
        rates_mbps = rates_of(link_rates_mbps, best.links)
        association = station_ids_of(snapshot, best.stations)
        verdict, notices = None, advice(snapshot, links)
        notices[:0] = [notice for notice in self.model_warnings if notice not in notices]
        if self.audited is not None:
            verdict, faults = self._judge(self.audited, links, link_rates_mbps, worth, best)
            notices += faults
        return Optimum(
            association=association,
            loads=best.loads.tolist(),
            feasible=bool((best.loads <= snapshot.capacities).all()),
            handovers=handovers_to(snapshot, best.stations, association),
            warnings=notices,
            rates_mbps=rates_mbps,
            sum_rate_mbps=sum(rates_mbps, 0.0),
            objective_value=objective_value(worth, best.links),
            prices=prices.tolist(),
            admission_bonus=worth.admission_bonus,
            dual_bound=bound - worth.leaving_costs - worth.admission_bonus * int(best.loads.sum()),
            standard_error_mbps=simulated.standard_error_mbps(best.stations) if simulated else 0.0,
            audit=verdict,
            link_rates_mbps=_with_nulls(matrix_mbps) if self.include_rates else None,
        )

    def _judge(
        self, stations: Integers, links: Links, rates_mbps: Floats, worth: Utilities, best: Solution
    ) -> tuple[Verdict, list[Notice]]:
        snapshot, chosen = self.snapshot, links.of_choice(stations)
        served = chosen[chosen >= 0]
        loads = np.bincount(links.stations[served], minlength=links.station_count)
        faults = []
        if overloaded := int((loads > snapshot.capacities).sum()):
            faults.append(f"overloads {overloaded} station(s)")
        if banned := int(np.isinf(worth.per_link[served]).sum()):
            faults.append(f"uses {banned} link(s) that are barred, absent or below min_rate_mbps")
        lenient = utilities(snapshot, links, rates_mbps, with_bans=False)
        gap = objective_value(worth, best.links) - objective_value(lenient, chosen)
        known_mbps = np.nan_to_num(rates_mbps)
        own_mbps, best_mbps = (sum(rates_of(known_mbps, c), 0.0) for c in (chosen, best.links))
        ratio = own_mbps / best_mbps if best_mbps > 1e-200 else (None if own_mbps else 1.0)
        verdict = Verdict(
            association=station_ids_of(snapshot, stations),
            sum_rate_mbps=own_mbps,
            ratio=ratio,
            gap=gap + worth.admission_bonus * (int(best.loads.sum()) - len(served)),
            feasible=not faults,
            differing_users=int((stations != best.stations).sum()),
        )
        return verdict, [
            Notice(code="audited_infeasible", message=f"the audited answer {f}") for f in faults
        ]


def _with_nulls(matrix: Floats) -> list[list[float | None]]:
    return [[None if value != value else value for value in row] for row in matrix.tolist()]
