"""Where a request's predicted rates come from: its own matrix, or one of a model's predictors."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cellmatch.kernels.arrays import Floats
from cellmatch.prediction.model import Model
from cellmatch.prediction.uplink.predictor import REPLY_SAMPLING, Predictor
from cellmatch.problem.links import Links, Rate
from cellmatch.problem.snapshot import Snapshot
from cellmatch.problem.uplinks import Uplink, airtime_of, is_coupled
from cellmatch.solving.objective import FAIRNESS_FLOOR_MBPS


class Scorer:
    """`model` is None where the request gives the link rates."""

    def __init__(self, snapshot: Snapshot, model: Model | None) -> None:
        self.snapshot, self.model = snapshot, model
        self.needs_rounds = model is not None and is_coupled(snapshot)
        self._rate: Rate | None = None

    @cached_property
    def predictor(self) -> Predictor:
        assert self.model is not None
        return self.model.predictor(self.snapshot)

    def rater(self) -> Rate:
        """The rating function, where the rates do not depend on the association."""
        if self._rate is None:
            self._rate = (
                self._given_rates if self.model is None else self.model.rater(self.snapshot)
            )
        return self._rate

    def _given_rates(self, links: Links) -> Floats:
        assert self.snapshot.link_rates_mbps is not None
        return self.snapshot.link_rates_mbps[links.users, links.stations]

    def user_rates_mbps(self, uplink: Uplink) -> Floats:
        """Each user's predicted mean rate over time, which is 0 for the unserved."""
        is_served = uplink.stations >= 0
        starts = np.concatenate([[0], is_served.cumsum()])
        links = Links(starts, uplink.stations[is_served], len(self.snapshot.station_ids))
        rates_mbps = np.zeros(len(is_served))
        if self.needs_rounds:
            targets = self.predictor.targets(links)
            on_air_mbps = self.predictor.rates_mbps(uplink, targets, starts[-1], REPLY_SAMPLING)
        else:
            on_air_mbps = self.rater()(links)
        rates_mbps[is_served] = on_air_mbps
        return rates_mbps * airtime_of(self.snapshot, uplink.stations)


def merit(snapshot: Snapshot, uplink: Uplink, rates_mbps: Floats) -> tuple[int, float]:
    """What ranks whole answers by their users' rates: under fairness, first the number served."""
    weights = 1.0 if snapshot.policy.weights is None else snapshot.policy.weights
    if snapshot.objective == "sum_rate":
        return 0, float((weights * rates_mbps).sum())
    is_served = uplink.stations >= 0
    logarithms = np.log(np.maximum(rates_mbps, FAIRNESS_FLOOR_MBPS))
    return int(is_served.sum()), float((weights * logarithms)[is_served].sum())
