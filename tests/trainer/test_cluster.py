"""What goes wrong on a real Dask cluster ends in one line."""

import operator
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from benchmarks.servers import free_port
from cellmatch import CellmatchError
from trainer.labels import Recipe
from trainer.workers import run_jobs

LOCAL = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start_module(*arguments, stderr=subprocess.DEVNULL, **options):
            command = [sys.executable, "-m", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, stderr=stderr, **options))
            stack.callback(process.kill)
            return process

        yield start_module


@pytest.fixture
def scheduler(start):
    address = f"tcp://127.0.0.1:{free_port()}"
    process = start("dask", "scheduler", "--host", address, *LOCAL, stderr=subprocess.PIPE)
    assert any(b"Scheduler at" in line for line in process.stderr)
    return address, process


def start_worker(start, address, **options):
    local = ["--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", *LOCAL]
    return start("dask", "worker", address, *local, **options)


def test_no_workers_and_then_no_scheduler_beside_a_users_own_trainer(start, scheduler, tmp_path):
    address, process = scheduler
    (tmp_path / "trainer.py").write_text("raise SystemExit('not ours')")
    command = (
        Recipe(scenario="paper", samples=2, seed=0, realizations=1)
        .command(tmp_path / "data")
        .split()
    )
    run = start(*command, "--scheduler", address, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    assert f"no workers. Waiting for one: dask worker {address}" in run.stderr.readline()
    time.sleep(0.5)
    process.kill()
    lines = [line for line in run.stderr if not line.startswith("Labelling")]
    assert lines == [
        f"error: lost the Dask scheduler at {address}: "
        "once it is back, run the command again to resume\n"
    ]
    assert run.wait() == 2


def test_a_failed_job_and_a_worker_of_another_version(start, scheduler, tmp_path):
    address, _ = scheduler
    start_worker(start, address)
    with pytest.raises(CellmatchError, match=r"job failed .*ZeroDivisionError.* to resume$"):
        list(run_jobs(operator.truediv, [(1, 1), (1, 0)], None, address))

    (tmp_path / "cellmatch.py").write_text("__version__ = '0.9'")
    start_worker(start, address, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    with pytest.raises(CellmatchError, match=r"worker at .* has cellmatch 0\.9: .* to resume$"):
        list(run_jobs(time.sleep, [(60,)], None, address))
