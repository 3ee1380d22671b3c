"""Independent jobs, run on the local cores or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from cellmatch.kernels.cores import THREADS_VARIABLE, available_cores
from cellmatch.problem.errors import CellmatchError
from trainer.cluster import run_on_cluster

Result = TypeVar("Result")
Jobs = Sequence[tuple[Any, ...]]


def run_jobs(
    work: Callable[..., Result], jobs: Jobs, workers: int | None, scheduler: str | None
) -> Iterator[Result]:
    """Yield `work(*job)` for each job, as they finish."""
    if scheduler is not None:
        return run_on_cluster(work, jobs, scheduler)
    workers = min(workers or available_cores(), len(jobs))
    return _on_processes(work, jobs, workers) if workers > 1 else (work(*job) for job in jobs)


def _start_worker() -> None:
    os.environ[THREADS_VARIABLE] = "1"

    def leave_with_parent() -> None:  # a killed run must not leave workers labelling for nobody
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _on_processes(work: Callable[..., Result], jobs: Jobs, workers: int) -> Iterator[Result]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for future in as_completed(pool.submit(work, *job) for job in jobs):
            yield future.result()
    except BrokenProcessPool:
        raise CellmatchError("a worker process died: run the command again to resume") from None
    finally:
        pool.shutdown(cancel_futures=True)
