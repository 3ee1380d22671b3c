"""`associate`: the fast answer."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import kernel
from cellmatch.prediction.loading import DEFAULT_MODEL, shipped_model
from cellmatch.prediction.model import Model
from cellmatch.problem import limits
from cellmatch.problem.advice import advice
from cellmatch.problem.errors import InvalidInputError
from cellmatch.problem.results import Answer, Handover, ModelName, Notice, StationId
from cellmatch.problem.snapshot import Snapshot
from cellmatch.solving.widening import solve_all_links, solve_any_size


def associate(
    snapshot: Snapshot, *, model: str | Model = DEFAULT_MODEL, repair: bool = True
) -> Answer:
    """The association that is best under the rates that `model` predicts.

    `model` is `"link"`, `"paper"` or one from `load_model`. Without `repair` every user takes its
    best station, and `feasible` says whether they all fit.
    """
    name: ModelName | None = None
    notices, has_rates = [], True
    if snapshot.link_rates_mbps is not None:
        if model != DEFAULT_MODEL:
            raise InvalidInputError(("model",), "link_rates_mbps replaces the model: leave it out")
        given_mbps = snapshot.link_rates_mbps.flatten()
        outcome = solve_all_links(snapshot, lambda _links: given_mbps, repair)
    else:
        if isinstance(model, str):
            model = shipped_model(model)
        outcome = solve_any_size(snapshot, model.rater(snapshot), bool(repair))
        name = {"name": model.name, "version": model.version}
        notices, has_rates = model.warnings(snapshot), model.predicts_rates
    notices += advice(snapshot, outcome.links)
    if outcome.is_cut_short:
        message = f"the search for free places stopped at {limits.MAX_CANDIDATE_LINKS:,} links"
        notices.append(Notice(code="search_cut_short", message=message))
    solution = outcome.solution
    rates_mbps = rates_of(outcome.rates_mbps, solution.links) if has_rates else None
    association = station_ids_of(snapshot, solution.stations)
    return Answer(
        association=association,
        loads=solution.loads.tolist(),
        feasible=bool(repair or (solution.loads <= snapshot.capacities).all()),
        handovers=handovers_to(snapshot, solution.stations, association),
        warnings=notices,
        repaired=solution.moved,
        rates_mbps=rates_mbps,
        sum_rate_mbps=None if rates_mbps is None else sum(rates_mbps, 0.0),
        model=name,
    )


def rates_of(link_rates_mbps: Floats, chosen_links: Integers) -> list[float]:
    """Each user's rate on its link, or 0 for link −1."""
    rates_mbps: list[float] = _at_links(link_rates_mbps, chosen_links).tolist()
    return rates_mbps


@kernel
def _at_links(values: Floats, chosen_links: Integers) -> Floats:
    out = np.empty(len(chosen_links))
    for user, link in enumerate(chosen_links):
        out[user] = values[link] if link >= 0 else 0.0
    return out


def station_ids_of(snapshot: Snapshot, stations: Integers) -> list[StationId | None]:
    """Each user's station by id, or None for station −1."""
    indices = stations.tolist()
    if isinstance(snapshot.station_ids, range) and -1 not in indices:
        return indices  # type: ignore[no-any-return]
    ids = [*snapshot.station_ids, None]
    return [ids[station] for station in indices]


def handovers_to(
    snapshot: Snapshot, stations: Integers, association: list[StationId | None]
) -> list[Handover]:
    """The users who had a station, listed or gone, and do not keep it."""
    current, current_ids = snapshot.policy.current, snapshot.policy.current_ids
    if current is None or current_ids is None:
        return []
    return [
        {"user": snapshot.user_ids[user], "from": origin, "to": association[user]}
        for user in np.flatnonzero((stations != current) | (current < 0)).tolist()
        if (origin := current_ids[user]) is not None
    ]
