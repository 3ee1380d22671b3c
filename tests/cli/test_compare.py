"""`compare`, and the flags for plans, carriers and streams; in this process, which is quicker."""

import csv
import json

import pytest
from typer.testing import CliRunner

from cellmatch import CellmatchError, DeadlineError, Snapshot, __version__, associate, compare
from cellmatch.cli import app

CROWD = ["--users", "examples/reports.csv", "--stations", "examples/cells.csv"]
FOLDER = "tests/io/field_files/two-carriers"
TWO_CARRIERS = ["--users", f"{FOLDER}/users.csv", "--stations", f"{FOLDER}/stations.csv"]


@pytest.fixture
def run(monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def test_the_version_needs_no_command(run):
    assert run("--version").stdout == f"cellmatch {__version__}\n"


def test_a_planned_comparison_needs_no_objective(run, tmp_path):
    options = ["--plan", "pilots,powers", "--optimal", "--realizations", 20]
    done = run("compare", *CROWD, *options, "--output", tmp_path / "a.json")
    snapshot = Snapshot.from_files(
        *CROWD[1::2], plan=["pilots", "powers"], objective="proportional_fair"
    )
    expected = compare(snapshot, optimal=True, realizations=20)
    assert json.loads((tmp_path / "a.json").read_text()) == expected.to_dict()
    means = [side["geometric_mean_mbps"] for side in (expected.baseline, expected.cellmatch)]
    row = next(line for line in done.stdout.splitlines() if line.startswith("Geometric mean"))
    assert row.split()[-3:] == [f"{value:.2f}" for value in (*means, means[1] / means[0])]
    assert "full radio model" in done.stdout
    assert expected.baseline_rule in done.stdout
    assert f"{expected.answer.pilot_changes} changed" in done.stdout


def test_carriers_streams_and_baseline(run, tmp_path):
    options = ["--streams", 2, "--carrier", "1300:bandwidth_mhz=100,noise_dbm=-87", "--baseline"]
    done = run("associate", *TWO_CARRIERS, *options, "--json", "--output", tmp_path / "a.csv")
    snapshot = Snapshot.from_files(
        *TWO_CARRIERS[1::2],
        streams=2,
        carriers={"1300": {"bandwidth_mhz": 100, "noise_dbm": -87}},
        objective="proportional_fair",
        baseline=True,
    )
    assert json.loads(done.stdout) == associate(snapshot).to_dict()
    with (tmp_path / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert all(row["station"].endswith(row["carrier"]) and row["baseline_station"] for row in rows)
    assert min(float(row["airtime"]) for row in rows) < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--plan", "powers", "--objective", "sum_rate"], "proportional_fair"),
        (["--plan", "tilts"], "plan"),
        (["--carrier", "n78:antennas=8"], "no station is on 'n78'; the carriers are: 1300, 6300"),
        (["--carrier", "1300:antennas=0"], "antennas"),
        (["--carrier", "antennas=8"], "write it like"),
        (["--where", "EARFCN"], "COLUMN=VALUE"),
        (["--at", "10:00", "--each-row"], "give one"),
    ],
)
def test_a_fault_in_a_flag_is_named(run, options, message):
    with pytest.raises(CellmatchError, match=message):
        run("compare", *TWO_CARRIERS, "--capacity", 6, *options)


def test_the_deadline_covers_an_audit(run):
    with pytest.raises(DeadlineError):
        run("associate", *CROWD, "--optimal", "--realizations", 20_000, "--deadline-ms", 50)
