"""`associate`: the fast answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import TypeVar

from cellmatch.kernels import deadlines
from cellmatch.planning.decisions import Decision, decide, practices_by_merit
from cellmatch.planning.scoring import Scorer
from cellmatch.prediction.loading import DEFAULT_MODEL, shipped_model
from cellmatch.prediction.model import Model
from cellmatch.problem.advice import advice
from cellmatch.problem.errors import DeadlineError, InvalidInputError
from cellmatch.problem.replies import baseline_of, handovers_to, planned_fields, station_ids_of
from cellmatch.problem.results import Answer, Baseline, Notice
from cellmatch.problem.snapshot import Snapshot

Result = TypeVar("Result")


def associate(
    snapshot: Snapshot,
    *,
    model: str | Model = DEFAULT_MODEL,
    repair: bool = True,
    baseline: bool = False,
    deadline_ms: float | None = None,
) -> Answer:
    """The association, and the plan if one is asked for, that are best under `model`'s rates.

    `model` is `"link"`, `"paper"` or one from `load_model`. Without `repair` every user takes its
    best station, and `feasible` says whether they all fit. `baseline` adds the usual practice.
    Past `deadline_ms`, or the snapshot's own, the work stops with a `DeadlineError`.
    """
    scorer = scorer_for(snapshot, model)

    def steps() -> Answer:
        usual = None
        if baseline or snapshot.baseline:  # first, so that a plan may use all the time that is left
            practice, rates_mbps = practices_by_merit(scorer)[0]
            usual = baseline_of(snapshot, practice.uplink, rates_mbps)
        decision = decide(scorer, bool(repair))
        return answer_of(scorer, decision, usual, is_repaired=bool(repair))

    return in_time(steps, snapshot, deadline_ms)


def scorer_for(snapshot: Snapshot, model: str | Model) -> Scorer:
    if snapshot.link_rates_mbps is None:
        return Scorer(snapshot, shipped_model(model) if isinstance(model, str) else model)
    if model != DEFAULT_MODEL:
        raise InvalidInputError(("model",), "link_rates_mbps replaces the model: leave it out")
    return Scorer(snapshot, None)


def in_time(steps: Callable[[], Result], snapshot: Snapshot, deadline_ms: float | None) -> Result:
    """Run the steps until the earlier of this deadline and the snapshot's."""
    if deadline_ms is not None and not (isinstance(deadline_ms, Real) and deadline_ms > 0):
        raise InvalidInputError(("deadline_ms",), "Input should be a number greater than 0")
    least_ms = min(deadline_ms or math.inf, snapshot.deadline_ms or math.inf)
    try:
        if least_ms == math.inf:
            return steps()
        with deadlines.within(deadlines.Deadline(least_ms / 1000)):
            return steps()
    except deadlines.StoppedError:
        raise DeadlineError("the deadline passed before there was an answer") from None


def warnings_of(scorer: Scorer, decision: Decision) -> list[Notice]:
    of_model = [] if scorer.model is None else scorer.model.warnings(scorer.snapshot)
    return of_model + advice(scorer.snapshot, decision.links) + decision.notices


def answer_of(
    scorer: Scorer, decision: Decision, baseline: Baseline | None, *, is_repaired: bool = True
) -> Answer:
    snapshot, model, uplink = scorer.snapshot, scorer.model, decision.uplink
    has_rates = model is None or model.predicts_rates
    rates_mbps = decision.rates_mbps.tolist() if has_rates else None
    association = station_ids_of(snapshot, uplink.stations)
    return Answer(
        association=association,
        loads=decision.loads.tolist(),
        feasible=is_repaired or bool((decision.loads <= snapshot.capacities).all()),
        handovers=handovers_to(snapshot, uplink.stations, association),
        warnings=warnings_of(scorer, decision),
        baseline=baseline,
        repaired=decision.repaired,
        rates_mbps=rates_mbps,
        sum_rate_mbps=None if rates_mbps is None else sum(rates_mbps, 0.0),
        model=None if model is None else {"name": model.name, "version": model.version},
        **planned_fields(snapshot, uplink),
    ).about(snapshot)
