import dataclasses
import json
import math
import subprocess
import sys

import numpy as np
import pytest

import cellmatch
from cellmatch import InvalidInputError, Snapshot, TooLargeError, associate, audit
from cellmatch.kernels.cores import quota_cores
from cellmatch.problem.geodesy import project
from tests.bad_requests import BAD_PROBLEMS

USERS = np.random.default_rng(0).uniform(0, 1000, (40, 2))


def test_the_public_names_stay():
    assert set(cellmatch.__all__) >= {
        *("Snapshot", "associate", "audit", "load_model", "Radio", "Model", "Answer", "Optimum"),
        *("CellmatchError", "InvalidInputError", "TooLargeError", "BundleError"),
    }
    assert all(callable(getattr(cellmatch, name)) for name in cellmatch.__all__)


@pytest.mark.parametrize(("fields", "location"), BAD_PROBLEMS)
def test_bad_input_names_its_field(fields, location):
    with pytest.raises(InvalidInputError) as caught:
        Snapshot(**{"users": [[1, 2]]} | fields)
    assert list(caught.value.location) == location


@pytest.mark.parametrize(
    ("users", "capacities", "where"),
    [
        (np.array([[0, 1], [2, np.nan]]), [1], "users[1][1]"),
        (np.array([[0, 1e9]]), [1], "users[0][1]"),
        (np.zeros((2, 3)), [1], "users[0]"),
        (np.zeros((2, 2)), np.array([-1]), "capacities[0]"),
        (np.zeros((2, 2)), np.array([1.5]), "capacities[0]"),
        (np.zeros((2, 2)), [True], "capacities[0]"),
        (np.zeros((2, 2)), [1, 1], "capacities"),
    ],
)
def test_arrays_are_checked_like_lists(users, capacities, where):
    with pytest.raises(InvalidInputError) as caught:
        Snapshot(users, np.zeros((1, 2)), capacities)
    assert str(caught.value).startswith(f"{where}: ")


def test_every_way_to_give_positions_means_the_same():
    stations = np.array([[250, 250], [250, 750], [750, 250], [750, 750]])
    expected = associate(Snapshot(USERS))
    objects = [{"x": x, "y": y} for x, y in USERS]
    for users in (
        USERS,
        np.asfortranarray(USERS),
        USERS.tolist(),
        objects,
        [tuple(USERS[0]), *objects[1:]],
    ):
        assert associate(Snapshot(users, stations, np.full(4, 15))) == expected


def test_a_snapshot_cannot_change():
    users = USERS.copy()
    snapshot = Snapshot(users)
    users[0] = -1
    assert snapshot.users_xy_m[0, 0] == USERS[0, 0]
    with pytest.raises(dataclasses.FrozenInstanceError):
        snapshot.combiner = "mr"
    with pytest.raises(ValueError, match="read-only"):
        snapshot.capacities[0] = 1


@pytest.mark.parametrize("solve", [associate, audit])
def test_edge_cases_are_valid(solve):
    assert solve(Snapshot([])).to_dict()["association"] == []
    assert solve(Snapshot([[250, 250]])).association == [0]
    assert solve(Snapshot([[250, 260]], capacities=[0, 1, 0, 0])).association == [1]
    assert solve(Snapshot([[250, 250]], capacities=[0] * 4)).association == [None]
    crowded = solve(Snapshot([[500, 500], [260, 250], [0, 1000]], capacities=[1, 0, 0, 0]))
    assert (crowded.association, crowded.rates_mbps[0]) == ([None, 0, None], 0)
    json.dumps(crowded.to_dict(), allow_nan=False)


def test_without_repair_the_argmax_may_overload():
    snapshot = Snapshot(USERS, capacities=[5, 15, 15, 15])
    plain, repaired = associate(snapshot, repair=False), associate(snapshot)
    assert (plain.feasible, plain.repaired, repaired.feasible) == (False, 0, True)
    assert repaired.repaired == np.not_equal(plain.association, repaired.association).sum() > 0


def test_the_audit_proves_its_optimum_from_its_own_figures():
    capacities = [5, 15, 6, 12]
    optimum = audit(Snapshot(USERS, capacities=capacities), include_rates=True, seed=3)
    rates, prices = np.array(optimum.link_rates_mbps), np.array(optimum.prices)
    bound = prices @ capacities + np.maximum((rates - prices).max(axis=1), 0).sum()
    assert [optimum.sum_rate_mbps, optimum.objective_value, optimum.dual_bound] == pytest.approx(
        [bound] * 3
    )
    assert 0.99 < optimum.audit["ratio"] <= 1
    assert optimum == audit(Snapshot(USERS, capacities=capacities), include_rates=True, seed=3)


def test_an_audit_has_limits():
    with pytest.raises(TooLargeError, match="realizations"):
        audit(Snapshot(np.zeros((2000, 2))), realizations=100_000)
    with pytest.raises(InvalidInputError, match=r"association\[0\]"):
        audit(Snapshot([[0, 0]]), ["nowhere"])


@pytest.mark.parametrize(
    ("start", "end", "east_m", "north_m"),
    [  # lengths of a hundredth of a degree on WGS 84
        ((0, 10), (0.01, 10), 0, 1105.74),
        ((0, 179.995), (0, -179.995), 1113.19, 0),
        ((-45, 145), (-45, 145.01), 788.47, 0),
        ((60, -20), (59.99, -20), 0, -1114.12),
    ],
)
def test_degrees_become_metres(start, end, east_m, north_m):
    points = np.array([start, end], float)
    assert np.diff(project(points, points), axis=0)[0] == pytest.approx([east_m, north_m], abs=0.02)


def test_kilometres_read_as_metres_are_noticed():
    assert [w["code"] for w in associate(Snapshot(USERS / 1000)).warnings] == [
        "implausible_positions"
    ]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/cpu.max": "max 100000"}, math.inf),
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/cpu.max": "150000 100000"}, 1.5),
        ({"proc/self/cgroup": "0::/pod/box", "sys/fs/cgroup/pod/cpu.max": "200000 100000"}, 2),
        (
            {
                "proc/self/cgroup": "4:cpu,cpuacct:/docker/box",
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            3,
        ),
        ({}, math.inf),
    ],
)
def test_cores_follow_the_container_quota(tmp_path, files, cores):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert quota_cores(tmp_path) == cores


def test_onnxruntime_keeps_no_telemetry(tmp_path):
    script = "import cellmatch; cellmatch.Model"
    home = {
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path),
        "CELLMATCH_CACHE_DIR": str(tmp_path / "ours"),
    }
    subprocess.run([sys.executable, "-c", script], env=home, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["ours"]
