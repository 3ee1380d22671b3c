import numpy as np
import pytest

from cellmatch import Snapshot
from cellmatch.planning import pilots
from cellmatch.planning.starts import first_uplink, rough_links
from cellmatch.planning.states import Space
from cellmatch.prediction.uplink.predictor import Predictor
from trainer import scenarios


def plain_overlaps(space, uplink):
    """The twin: x of every pair of users, as a dense matrix."""
    (part,), rows = space.predictor.parts, []
    for user, station in enumerate(uplink.stations):
        snrs, sines = part.carrier.links_of(station)
        shapes = part.array.table[((sines + 1) * 64 + 0.5).astype(int)]
        powers = snrs * (shapes @ shapes[user]) / 32
        rows.append(powers / (0.1 + pilots._OWN_SHARE[space.snapshot.combiner] * powers[user]))
    return np.array(rows) * (1 - np.eye(len(rows)))


def plain_cost(overlaps, stakes, chosen):
    return stakes @ np.log1p((overlaps * np.equal.outer(chosen, chosen)).sum(axis=1))


@pytest.mark.parametrize("combiner", ["mr", "mmmse"])
@pytest.mark.parametrize("seed", range(3))
def test_no_single_change_lowers_the_twins_cost(seed, combiner):
    rng = np.random.default_rng(seed)
    snapshot = Snapshot(scenarios.paper_crowd(rng).users_xy_m, combiner=combiner, plan=["pilots"])
    space, stakes = Space(Predictor(snapshot, None)), rng.uniform(0.5, 1.5, 40)
    chosen = rough_links(space)
    uplink, (served,) = first_uplink(space, chosen), space.served_targets(chosen)
    found = pilots.better_pilots(space.predictor.parts[0], combiner, uplink, served, stakes)
    overlaps = plain_overlaps(space, uplink)
    cost = plain_cost(overlaps, stakes, found)
    assert cost < 0.6 * plain_cost(overlaps, stakes, uplink.pilots)
    changed = (np.where(np.arange(40) == k, t, found) for k in range(40) for t in range(10))
    assert min(plain_cost(overlaps, stakes, other) for other in changed) > cost - 0.2
