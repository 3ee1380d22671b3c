"""Each folder of field_files: the command that a planner types, and the request that it means."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cellmatch import Snapshot, associate
from cellmatch.cli import app
from cellmatch.io import network

CASES = sorted((Path(__file__).parent / "field_files").iterdir())
REFERENCE_POWER_DBM = 15


def with_gains(user):
    user = dict(user)
    if report := user.pop("rsrp_dbm", None):
        user["gains_db"] = {cell: rsrp - REFERENCE_POWER_DBM for cell, rsrp in report.items()}
    return user


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_the_command_gives_the_request(folder, monkeypatch):
    read, read_network = [], network.read_network
    monkeypatch.setattr(
        network, "read_network", lambda *a: read.append(read_network(*a)) or read[0]
    )
    monkeypatch.chdir(folder)
    command = shlex.split((folder / "command.txt").read_text("utf-8"))[1:]
    done = CliRunner().invoke(app, [*command, "--json"], catch_exceptions=False)

    request = json.loads((folder / "request.json").read_text("utf-8"))
    assert list(map(with_gains, read[0].users.entries)) == request["users"]
    assert read[0].stations.entries == request["stations"]
    printed, expected = json.loads(done.stdout), associate(Snapshot(**request))
    assert printed["association"] == expected.association
    assert printed["rates_mbps"] == expected.rates_mbps
    assert f"note: users.csv: {len(request['users'])} users; " in done.stderr
    assert "lat <- " in done.stderr
