import json

import numpy as np
import pytest

from benchmarks import drops_3gpp
from benchmarks.planning.gains import BOTH, Case, outcomes_of
from benchmarks.statistics_of_drops import geometric_mean
from benchmarks.tr38901 import scores
from cellmatch import Snapshot, compare


def test_the_figures_are_over_the_users_whom_both_serve():
    users = [{"current": 0}, {"current": 0}, {}]
    rates_mbps = [[10, 9, None], [8, None, None], [None, None, 40]]
    result = compare(Snapshot(users, capacities=[1, 1, 1], link_rates_mbps=rates_mbps))
    assert (result.answer.association, result.answer.baseline["association"]) == (
        [1, 0, 2],
        [0, None, 2],
    )
    assert (result.served_by_both, result.scored_by) == (2, "given rates")
    assert result.cellmatch == pytest.approx(
        {
            "users_served": 3,
            "sum_rate_mbps": 57,
            "geometric_mean_mbps": 360**0.5,
            "median_mbps": 24.5,
            "fifth_percentile_mbps": 10.55,
            "fullest_station": 1,
            "handovers": 1,
        }
    )
    assert result.baseline["geometric_mean_mbps"] == pytest.approx(20)
    assert json.loads(json.dumps(result.to_dict()))["baseline"]["users_served"] == 2


@pytest.mark.parametrize("optimal", [False, True])
def test_with_nobody_served_there_is_no_mean(optimal):
    result = compare(Snapshot([[1, 2]], capacities=0), optimal=optimal)
    assert (result.cellmatch["geometric_mean_mbps"], result.served_by_both) == (None, 0)


@pytest.mark.usefixtures("shared_data")
@pytest.mark.parametrize("name", ["paper_crowd_outdoor", "hex_crowd"])
def test_reports_alone_hold_their_own_on_3gpp_channels(name):
    for combiner in ("mr", "mmmse"):
        table = [scores(drop, "reports", combiner, 2) for drop in drops_3gpp.drops(name)]
        usual, ours, predicted = np.mean(table, axis=0)
        assert ours > max(usual - 0.3, 96)
        assert predicted == pytest.approx(1, abs=0.15)


@pytest.mark.usefixtures("shared_data")
def test_a_plan_gains_on_3gpp_channels():
    ratios = []
    for drop in drops_3gpp.drops("paper_crowd_outdoor")[:4]:
        case = Case(drop.request("both") | BOTH, lambda uplink, d=drop: d.rates_mbps(uplink, 8))
        ratios += [outcome.ratio(geometric_mean) for outcome in outcomes_of(case).values()]
    assert np.mean(ratios) > 1.15
