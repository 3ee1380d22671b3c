"""The `paper` model: the MLP of Zappone, Sanguinetti and Debbah, for its one scenario."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.prediction.model import Model, probe_users_xy_m
from cellmatch.prediction.uplink.predictor import Predictor
from cellmatch.problem.errors import InvalidInputError, Location
from cellmatch.problem.links import Rate
from cellmatch.problem.results import Notice
from cellmatch.problem.snapshot import Snapshot
from cellmatch.problem.stations import DEFAULT_AZIMUTH_DEG, PAPER_CAPACITY, PAPER_STATIONS_XY_M
from cellmatch.radio.profile import COMBINERS

FEATURE_SET = "paper-sorted-1"
USERS, STATIONS = 40, 4
SIDE_M = 1000.0


def by_bearing(users_xy_m: Floats) -> Integers:
    """The order of the users around the centre, for (..., 40, 2) positions."""
    offsets_m = users_xy_m - SIDE_M / 2
    return np.argsort(np.arctan2(offsets_m[..., 1], offsets_m[..., 0]), axis=-1, kind="stable")


def network_input(users_xy_m: Floats, capacities: Floats | Integers) -> Floats:
    """(drops, 84) from (drops, 40, 2) positions and (drops, 4) capacities, centred and scaled."""
    positions = (users_xy_m.reshape(len(users_xy_m), -1) - SIDE_M / 2) / (SIDE_M / 2)
    return np.concatenate([positions, capacities / PAPER_CAPACITY - 1], axis=1, dtype=np.float32)


class PaperModel(Model):
    feature_sets = (FEATURE_SET,)
    predicts_rates = False

    def rater(self, snapshot: Snapshot) -> Rate:
        self._refuse_what_it_cannot_see(snapshot)
        assert snapshot.users_xy_m is not None
        scores = self._scores(snapshot.users_xy_m, snapshot.capacities)
        chosen = scores[COMBINERS.index(snapshot.combiner)]
        return lambda links: chosen[links.users, links.stations]

    def predictor(self, snapshot: Snapshot) -> Predictor:
        self._refuse_what_it_cannot_see(snapshot)
        raise InvalidInputError(("model",), f'model {self.name!r} predicts no rates; use "link"')

    def _scores(self, users_xy_m: Floats, capacities: Integers) -> Floats:
        """(2, 40, 4), users in the order given."""
        order = by_bearing(users_xy_m)
        # The network's response to a capacity that it never saw is noise; the repair knows better.
        seen = capacities.clip(*self.bundle.metadata.ranges["capacity"])
        scores = np.empty((len(COMBINERS), USERS, STATIONS))
        output = self.run(network_input(users_xy_m[None, order], seen[None]))
        scores[:, order] = output.reshape(scores.shape).clip(0, 1)
        return scores

    def warnings(self, snapshot: Snapshot) -> list[Notice]:
        assert snapshot.users_xy_m is not None
        notices = []
        for name, values in (
            ("capacity", snapshot.capacities),
            ("position_m", snapshot.users_xy_m),
        ):
            below = self._outside_training({name: values.min()})
            notices += below or self._outside_training({name: values.max()})
        return notices

    def _fault_on_probe(self) -> str | None:
        scores = self._scores(probe_users_xy_m(), np.full(STATIONS, PAPER_CAPACITY))
        return None if np.isfinite(scores).all() and np.ptp(scores) else "its scores say nothing"

    def _refuse_what_it_cannot_see(self, snapshot: Snapshot) -> None:
        stations, policy, radio = snapshot.stations, snapshot.policy, snapshot.radio
        has_its_stations = (
            not stations.in_degrees
            and np.array_equal(stations.positions, PAPER_STATIONS_XY_M)  # type: ignore[arg-type]
            and stations.beamwidths_deg is None
            and (
                stations.azimuths_deg is None
                or (stations.azimuths_deg == DEFAULT_AZIMUTH_DEG).all()
            )
        )
        faults: list[tuple[object, Location, str]] = [
            (snapshot.plan, ("plan",), "chooses no pilots and no powers"),
            (snapshot.streams is not None, ("stations", "streams"), "knows no turns"),
            (snapshot.station_carriers is not None, ("stations", "carrier"), "knows one carrier"),
            (snapshot.tx_power_dbm is not None, ("users", "tx_power_dbm"), "takes positions only"),
            (len(snapshot.user_ids) != USERS, ("users",), f"needs exactly {USERS} users"),
            (not has_its_stations, ("stations",), "needs the paper's four stations, in its order"),
            (radio != self.bundle.metadata.radio, ("radio",), "knows only the paper's radio"),
            (snapshot.objective != "sum_rate", ("objective",), "knows only sum_rate"),
            (snapshot.handover_margin_mbps, ("handover_margin_mbps",), "predicts no rates"),
            (snapshot.min_rate_mbps, ("min_rate_mbps",), "predicts no rates"),
            (policy.weights is not None, ("users", "weight"), "predicts no rates"),
            (policy.reports is not None, ("users", "gains_db"), "takes positions only"),
            (snapshot.pilots_given, ("users", "pilot"), "takes positions only"),
        ]
        for applies, location, reason in faults:
            if applies:
                raise InvalidInputError(location, f'model {self.name!r} {reason}; use "link"')
