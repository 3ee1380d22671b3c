"""Every option of a live network, against a brute force written from docs/api.md."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellmatch import Snapshot, associate, audit

RATE = st.one_of(
    st.none(), st.sampled_from([0.0, 0.0005, 0.5, 1.0, 10.0, 12.0]), st.floats(0.001, 200)
)
NAMES = ["a", "b", 7]


@st.composite
def requests(draw, with_positions=False):
    names = NAMES[: draw(st.integers(1, 3))]
    name = st.sampled_from([*names, "gone"])
    optional = {
        "current": st.one_of(st.none(), name),
        "allowed": st.lists(name, max_size=3),
        "forbidden": st.lists(name, max_size=2),
        "weight": st.sampled_from([0.5, 1, 3, 20]),
    }
    place, sector = {}, {}
    if with_positions:
        place = dict.fromkeys("xy", st.integers(0, 600))
        sector = {"azimuth_deg": st.integers(0, 360), "beamwidth_deg": st.integers(30, 120)}
        optional |= {
            "pilot": st.integers(0, 3),
            "gains_db": st.dictionaries(name, st.integers(-130, -80)),
        }
    users = draw(st.lists(st.fixed_dictionaries(place, optional=optional), max_size=4))
    station = st.fixed_dictionaries(place | {"capacity": st.integers(0, 3)}, optional=sector)
    request = {
        "users": users,
        "stations": [{"id": name} | draw(station) for name in names],
        "objective": draw(st.sampled_from(["sum_rate", "proportional_fair"])),
        "handover_margin_mbps": draw(st.sampled_from([0, 0, 2, 30])),
        "min_rate_mbps": draw(st.sampled_from([0, 0, 1, 11])),
    }
    if with_positions:
        combiner = draw(st.sampled_from(["mr", "mmmse"]))
        return request | {"combiner": combiner, "radio": {"antennas": 16, "pilots": 4}}
    return request | {"link_rates_mbps": [[draw(RATE) for _ in names] for _ in users]}


def worth(request, rates, association):
    """(users served if that comes first, objective), or None if a rule is broken."""
    names = [station["id"] for station in request["stations"]]
    if any(
        association.count(station["id"]) > station["capacity"] for station in request["stations"]
    ):
        return None
    fair, margin, total = request["objective"] != "sum_rate", request["handover_margin_mbps"], 0
    for user, row, chosen in zip(request["users"], rates, association, strict=True):
        weight, current = user.get("weight", 1), user.get("current")
        open_rates = {
            name: rate
            for name, rate in zip(names, row, strict=True)
            if rate is not None
            and name in user.get("allowed", names)
            and name not in user.get("forbidden", [])
        }
        if chosen is not None:
            if open_rates.get(chosen, -1) < request["min_rate_mbps"]:
                return None
            total += weight * (
                math.log(max(open_rates[chosen], 0.001)) if fair else open_rates[chosen]
            )
        if current in open_rates and chosen != current:
            total -= (
                weight * math.log1p(margin / max(open_rates[current], 0.001)) if fair else margin
            )
    return (len(association) - association.count(None)) * fair, total


def brute_force(request, rates):
    choices = [None, *(station["id"] for station in request["stations"])]
    everything = itertools.product(choices, repeat=len(request["users"]))
    return max(filter(None, (worth(request, rates, choice) for choice in everything)))


def check_optimum(request, rates, optimum):
    best = brute_force(request, rates)
    assert worth(request, rates, optimum.association) == pytest.approx(best, abs=1e-6)
    assert optimum.objective_value == pytest.approx(best[1], abs=1e-6)
    assert optimum.dual_bound == pytest.approx(best[1], abs=1e-5)
    for i, station in enumerate(request["stations"]):
        stations = [s | {"capacity": s["capacity"] + (s is station)} for s in request["stations"]]
        served, value = np.subtract(brute_force(request | {"stations": stations}, rates), best)
        assert optimum.prices[i] == pytest.approx(
            served * optimum.admission_bonus + value, abs=1e-5
        )


@settings(max_examples=500)
@given(requests())
def test_given_rates_are_solved_exactly(request):
    rates, snapshot = request["link_rates_mbps"], Snapshot(**request)
    optimum = audit(snapshot)
    check_optimum(request, rates, optimum)
    assert associate(snapshot).association == optimum.association
    assert optimum.audit["gap"] == pytest.approx(0, abs=1e-6)


@given(requests(with_positions=True))
def test_the_audit_is_exact_for_its_own_rates(request):
    optimum = audit(Snapshot(**request), realizations=8, include_rates=True)
    check_optimum(request, optimum.link_rates_mbps, optimum)


@given(requests(with_positions=True))
def test_the_fast_answer_is_exact_for_the_predicted_rates(request):
    stations = request["stations"]
    columns = []
    for station in stations:  # with one station allowed and no limits, the answer shows its rates
        users = [
            user | {"allowed": [station["id"]], "forbidden": None} for user in request["users"]
        ]
        open_request = request | {
            "users": users,
            "min_rate_mbps": 0,
            "capacities": [9] * len(stations),
        }
        columns.append(associate(Snapshot(**open_request)).rates_mbps)
    rates = list(zip(*columns, strict=True))
    answer = associate(Snapshot(**request))
    assert worth(request, rates, answer.association) == pytest.approx(
        brute_force(request, rates), abs=1e-6
    )


@settings(max_examples=400)
@given(st.one_of(requests(), requests(with_positions=True)))
def test_an_answer_fed_back_as_current_stands(request):
    first = associate(Snapshot(**request))
    moves = [
        {"user": i, "from": user["current"], "to": station}
        for i, (user, station) in enumerate(zip(request["users"], first.association, strict=True))
        if user.get("current") not in (None, station)
    ]
    assert first.handovers == moves
    users = [u | {"current": s} for u, s in zip(request["users"], first.association, strict=True)]
    assert associate(Snapshot(**request | {"users": users})).handovers == []


@given(requests(), st.data())
def test_any_answer_is_judged_by_the_same_objective(request, data):
    choices = st.sampled_from([None, *(station["id"] for station in request["stations"])])
    association = [data.draw(choices) for _ in request["users"]]
    optimum, rates = audit(Snapshot(**request), association), request["link_rates_mbps"]
    own = worth(request, rates, association)
    assert optimum.audit["feasible"] == (own is not None)
    if own is not None:
        served, value = np.subtract(brute_force(request, rates), own)
        assert optimum.audit["gap"] == pytest.approx(
            served * optimum.admission_bonus + value, abs=1e-6
        )
    assert optimum.audit["differing_users"] == sum(
        map(lambda a, b: a != b, association, optimum.association)
    )


def with_rates(users, rates, **options):
    return associate(Snapshot(users, capacities=[1, 1], link_rates_mbps=rates, **options))


def test_with_equal_utility_users_stay():
    assert with_rates([{"current": 1}, {"current": "0"}], [[5, 5], [5, 5]]).association == [1, 0]
    assert with_rates([{"current": 1}], [[7, 5]], handover_margin_mbps=2).association == [1]
    assert with_rates([{"current": 1}], [[7.001, 5]], handover_margin_mbps=2).association == [0]


def test_an_outage_is_a_forced_handover():
    answer = with_rates([{"id": "u", "current": "gone"}], [[1, 2]], handover_margin_mbps=99)
    assert (answer.handovers, answer.warnings) == ([{"user": "u", "from": "gone", "to": 1}], [])


@pytest.mark.parametrize(
    ("user", "codes"),
    [
        ({"allowed": []}, ["no_permitted_station"]),
        ({"forbidden": [0, 1, 2, 3]}, ["no_permitted_station"]),
        ({"allowed": ["typo"]}, ["unknown_station", "no_permitted_station"]),
        ({"current": 0}, ["missing_pilot"]),
        ({"current": 0, "pilot": 3}, []),
        ({"x": 9000}, ["far_users"]),
    ],
)
def test_warnings(user, codes):
    answer = associate(Snapshot([{"x": 200, "y": 200} | user]))
    assert [warning["code"] for warning in answer.warnings] == codes
    assert (answer.association == [None]) == ("no_permitted_station" in codes)
