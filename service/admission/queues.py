"""A queue of work for a few threads, bounded by estimated time and memory."""

from __future__ import annotations

import asyncio
import ctypes
import math
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from cellmatch.kernels.deadlines import Deadline, check, within
from service.admission.estimates import Cost
from service.refusals import try_later

Result = TypeVar("Result")

_WORTH_RETURNING_BYTES = 100_000_000
# glibc keeps what a thread has freed for that same thread, so each would come to hold a peak.
_return_free_memory = sys.platform == "linux" and getattr(ctypes.CDLL(None), "malloc_trim", None)


class WorkQueue:
    """Work starts in order of arrival, once there is a thread and memory for it.

    Work that needs more than all of `memory_bytes` runs alone. Work that would wait behind more
    than `most_backlog_s` of other work is refused.
    """

    def __init__(self, threads: int, memory_bytes: int, most_backlog_s: float) -> None:
        self._thread_count, self._memory_bytes = threads, memory_bytes
        self._most_backlog_s = most_backlog_s
        self._threads = ThreadPoolExecutor(threads, "request")
        # Each piece of work is known by the future that tells it to start.
        self._waiting: dict[asyncio.Future[None], Cost] = {}
        self._running: dict[asyncio.Future[None], Cost] = {}

    def refuse_unless_room(self, cost: Cost) -> None:
        if not self._waiting and self._can_start(cost):
            return
        backlog_s = sum(c.seconds for c in (*self._running.values(), *self._waiting.values()))
        if backlog_s > self._most_backlog_s:
            clear_in_s = math.ceil(backlog_s / max(len(self._running), 1))
            raise try_later("too many large requests are waiting", clear_in_s)

    async def run(
        self,
        work: Callable[[], Result],
        cost: Cost,
        within_s: float,
        before_start: Callable[[], None] = lambda: None,
    ) -> Result:
        """Raises `TimeoutError` after `within_s`. That, or cancelling this, stops the work."""
        self.refuse_unless_room(cost)
        loop, deadline = asyncio.get_running_loop(), Deadline(within_s)
        turn: asyncio.Future[None] = loop.create_future()
        # Work that is cut short by its deadline keeps the others waiting no longer than that.
        self._waiting[turn] = cost._replace(seconds=min(cost.seconds, max(within_s, 0)))
        self._start_what_fits()
        job = None
        try:
            async with asyncio.timeout(within_s):
                await turn
                before_start()
                job = self._threads.submit(_on_thread, work, cost, deadline)
                return await asyncio.wrap_future(job)
        finally:
            deadline.cancel()
            if job is None or job.done():
                self._remove(turn)
            else:  # its thread and its memory are taken until it has really stopped
                job.add_done_callback(lambda _: self._remove_from_thread(turn))
            del job  # it may hold an error, whose traceback holds this frame

    def _can_start(self, cost: Cost) -> bool:
        used_bytes = sum(running.memory_bytes for running in self._running.values())
        return not self._running or (
            len(self._running) < self._thread_count
            and used_bytes + cost.memory_bytes <= self._memory_bytes
        )

    def _start_what_fits(self) -> None:
        while self._waiting:
            turn, cost = next(iter(self._waiting.items()))
            if not self._can_start(cost):
                return
            self._running[turn] = self._waiting.pop(turn)
            if not turn.cancelled():
                turn.set_result(None)

    def _remove(self, turn: asyncio.Future[None]) -> None:
        self._waiting.pop(turn, None)
        self._running.pop(turn, None)
        self._start_what_fits()

    def _remove_from_thread(self, turn: asyncio.Future[None]) -> None:
        if not (loop := turn.get_loop()).is_closed():
            loop.call_soon_threadsafe(self._remove, turn)


def _on_thread(work: Callable[[], Result], cost: Cost, deadline: Deadline) -> Result:
    try:
        with within(deadline):
            check()
            return work()
    except Exception as error:
        _drop_local_variables(error)
        raise
    finally:
        if _return_free_memory and cost.memory_bytes >= _WORTH_RETURNING_BYTES:
            _return_free_memory(0)


def _drop_local_variables(error: BaseException | None) -> None:
    """A traceback would keep the work's arrays alive until the next full garbage collection."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
