"""The `link` model: one small network, shared by all links, that predicts each one's rate."""

from __future__ import annotations

import numpy as np

from cellmatch.prediction.bundles import Bundle
from cellmatch.prediction.features.extraction import FEATURE_SET
from cellmatch.prediction.model import Model, probe_users_xy_m
from cellmatch.prediction.rating import Rater, closed_form
from cellmatch.problem.links import Rate, all_links
from cellmatch.problem.results import Notice
from cellmatch.problem.snapshot import Snapshot
from cellmatch.radio.profile import COMBINERS, Radio

_LEAST_AGREEMENT = 0.9
_MOST_RATE_FACTOR = 2.0


def radio_conditions(radio: Radio) -> dict[str, float]:
    """The figures of a radio whose range in training a bundle records."""
    gain_at_100m_db = radio.gain_at_1m_db - 20 * radio.path_loss_exponent
    return {
        "antennas": radio.antennas,
        "pilots": radio.pilots,
        "angular_spread_deg": radio.angular_spread_deg,
        "path_loss_exponent": radio.path_loss_exponent,
        "snr_at_100m_db": radio.tx_power_dbm + gain_at_100m_db - radio.noise_dbm,
    }


def users_per_station(snapshot: Snapshot) -> float:
    return len(snapshot.user_ids) / len(snapshot.station_ids)


class LinkModel(Model):
    feature_set = FEATURE_SET
    predicts_rates = True

    def __init__(self, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._most_users_per_station = bundle.metadata.ranges.get("users_per_station", (0, 1e9))[1]
        self._known_radio: Radio | None = None  # the last one that needed no warning

    def rater(self, snapshot: Snapshot) -> Rate:
        return Rater(snapshot, self.run)

    def warnings(self, snapshot: Snapshot) -> list[Notice]:
        notices = []
        if snapshot.radio is not self._known_radio:
            notices = self._outside_training(radio_conditions(snapshot.radio))
            self._known_radio = None if notices else snapshot.radio
        if (crowding := users_per_station(snapshot)) > self._most_users_per_station:
            notices += self._outside_training({"users_per_station": crowding})
        return notices

    def _fault_on_probe(self) -> str | None:
        for combiner in COMBINERS:
            probe = Snapshot(
                probe_users_xy_m(), combiner=combiner, radio=self.bundle.metadata.radio
            )
            users = np.arange(len(probe.user_ids))
            links = all_links(len(users), len(probe.station_ids))
            ours_mbps = self.rater(probe)(links).reshape(len(users), -1)
            plain_mbps = Rater(probe, closed_form)(links).reshape(len(users), -1)
            best_mbps = plain_mbps.max(axis=1).sum()
            if plain_mbps[users, ours_mbps.argmax(axis=1)].sum() < _LEAST_AGREEMENT * best_mbps:
                return "its association is far from that of the closed form"
            factor = ours_mbps[users, plain_mbps.argmax(axis=1)].sum() / best_mbps
            if not 1 / _MOST_RATE_FACTOR < factor < _MOST_RATE_FACTOR:
                return f"its rates are {factor:.3g} times those of the closed form"
        return None
