"""The `link` model: one small network, shared by all links, that predicts each one's rate."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from cellmatch.arrays import Floats
from cellmatch.assignment.links import Links, all_links
from cellmatch.assignment.widening import Outcome, Rater, solve_all_links, solve_any_size
from cellmatch.cores import in_slices
from cellmatch.features.extraction import FEATURE_SET, Extractor
from cellmatch.inference.model import Model, probe_users_xy_m
from cellmatch.radio.profile import COMBINERS
from cellmatch.results import Notice
from cellmatch.snapshot import Snapshot

Predictor = Callable[[Floats], Floats]  # (links, features) → (links, 2): E[log2(1 + γ)]

_LINKS_PER_RUN = 1024  # the hidden layers of so many stay in the cache
_LINKS_PER_THREAD = 16_384
_LEAST_AGREEMENT = 0.9


def closed_form(features: Floats) -> Floats:
    """The prediction with no network."""
    bits: Floats = np.log1p(features[:, :2]) / np.float32(np.log(2))
    return bits


def conditions(snapshot: Snapshot) -> dict[str, float]:
    """The figures of a snapshot whose range in training a bundle records."""
    radio = snapshot.radio
    gain_at_100m_db = radio.gain_at_1m_db - 20 * radio.path_loss_exponent
    return {
        "antennas": radio.antennas,
        "pilots": radio.pilots,
        "angular_spread_deg": radio.angular_spread_deg,
        "path_loss_exponent": radio.path_loss_exponent,
        "snr_at_100m_db": radio.tx_power_dbm + gain_at_100m_db - radio.noise_dbm,
        "users_per_station": max(len(snapshot.user_ids) / len(snapshot.station_ids), 1),
    }


def rater(snapshot: Snapshot, predict: Predictor) -> Rater:
    """A function from links to their predicted rates in Mbit/s."""
    combiner = COMBINERS.index(snapshot.combiner)
    return partial(_rate, Extractor(snapshot), predict, combiner, snapshot.radio.data_bandwidth_mhz)


def _rate(
    extractor: Extractor, predict: Predictor, combiner: int, bandwidth_mhz: float, links: Links
) -> Floats:
    starts, order = links.by_station
    rates_mbps = np.empty(len(order))

    def rate_stations(first: int, end: int) -> None:
        features, places = extractor.features(links, first, end), order[starts[first] : starts[end]]
        for row in range(0, len(places), _LINKS_PER_RUN):
            rows = slice(row, row + _LINKS_PER_RUN)
            rates_mbps[places[rows]] = predict(features[rows])[:, combiner]

    stations_per_thread = _LINKS_PER_THREAD * links.station_count // max(len(order), 1)
    in_slices(rate_stations, links.station_count, max(stations_per_thread, 1))
    rates_mbps *= bandwidth_mhz
    return rates_mbps


class LinkModel(Model):
    feature_set = FEATURE_SET
    predicts_rates = True

    def solve(self, snapshot: Snapshot, repair: bool) -> Outcome:
        return solve_any_size(snapshot, rater(snapshot, self.run), repair)

    def warnings(self, snapshot: Snapshot) -> list[Notice]:
        return self._outside_training(conditions(snapshot))

    def _fault_on_probe(self) -> str | None:
        for combiner in COMBINERS:
            probe = Snapshot(
                probe_users_xy_m(), combiner=combiner, radio=self.bundle.metadata.radio
            )
            rates_mbps = rater(probe, self.run)(all_links(40, 4))
            if not (np.isfinite(rates_mbps) & (rates_mbps >= 0)).all() or not rates_mbps.any():
                return "it predicts rates that are negative, all zero or no numbers"
            plain = solve_all_links(probe, rater(probe, closed_form), True)
            ours = plain.rates_mbps[self.solve(probe, True).solution.links].sum()
            if ours < _LEAST_AGREEMENT * plain.rates_mbps[plain.solution.links].sum():
                return "its association is far from that of the closed form"
        return None
