"""Jobs on a Dask cluster. Whatever goes wrong there ends in one line that says how to resume."""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

from cellmatch import __version__
from cellmatch.problem.errors import CellmatchError
from trainer.progress import say

Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10
_POLL_S = 0.25
_RETRIES = 3
_RESUME = "run the command again to resume"


def run_on_cluster(
    work: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], scheduler: str
) -> Iterator[Result]:
    """Yield `work(*job)` for each job, as they finish."""
    try:
        import distributed
    except ImportError:
        raise CellmatchError("--scheduler needs the dask extra: pip install '.[dask]'") from None
    dask: Any = distributed
    with _without_dasks_reports(), _connect(dask, scheduler) as client:
        try:
            workers = _Workers(client, scheduler)
            workers.check()
            # The scheduler gives a lost worker's jobs to the others.
            pending = dask.as_completed(
                client.map(work, *zip(*jobs, strict=True), retries=_RETRIES)
            )
            while not pending.is_empty():
                finished = pending.next_batch(block=False)
                workers.check()  # before any result is kept, since a worker may have just joined
                yield from map(_result_of, finished)
                if not finished:
                    time.sleep(_POLL_S)
        except CellmatchError:
            raise
        except Exception as error:
            # Dask has no class of its own for the calls that it refuses while it reconnects.
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            message = f"lost the Dask scheduler at {scheduler}: once it is back, {_RESUME}"
            raise CellmatchError(message) from None


def _connect(dask: Any, scheduler: str) -> Any:
    try:
        return dask.Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise CellmatchError(f"--scheduler: no Dask scheduler at {scheduler}: {error}") from None


@contextmanager
def _without_dasks_reports() -> Iterator[None]:
    """Its client logs a traceback for each try at a lost connection, and warns at length."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="distributed")
        yield
    # Not after a failure: the client's own thread may still be trying.
    for logger, level in zip(loggers, levels, strict=True):
        logger.setLevel(level)


def _result_of(future: Any) -> Any:
    if future.status == "error":
        error = future.exception()
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        message = f"a job failed on the cluster ({reason}): mend that, and {_RESUME}"
        raise CellmatchError(message)
    result = future.result()
    future.release()
    return result


class _Workers:
    """Says when there are none, and refuses one whose labels might differ from ours."""

    def __init__(self, client: Any, scheduler: str) -> None:
        self._client, self._scheduler = client, scheduler
        self._known: set[str] | None = None

    def check(self) -> None:
        addresses = set(self._client.nthreads())
        if not addresses and addresses != self._known:
            say(f"The scheduler has no workers. Waiting for one: dask worker {self._scheduler}")
        for address in addresses - (self._known or set()):
            self._check_version(address)
        self._known = addresses

    def _check_version(self, address: str) -> None:
        def version_there() -> str:  # a local function travels whole, so any worker can run it
            try:
                # The first release had no __version__.
                return f"cellmatch {getattr(import_module('cellmatch'), '__version__', '1.0.0')}"
            except ImportError:
                return "no cellmatch"

        # A worker that has left again gives no answer.
        answers = self._client.run(version_there, workers=[address], on_error="ignore")
        if (theirs := answers.get(address)) not in (None, f"cellmatch {__version__}"):
            raise CellmatchError(
                f"the Dask worker at {address} has {theirs}: "
                f"install cellmatch {__version__} there, and {_RESUME}"
            )
