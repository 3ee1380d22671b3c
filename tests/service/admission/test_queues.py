"""The queue's rules, with work that ends only when it is told to."""

import asyncio
import threading

import pytest
from fastapi import HTTPException

from cellmatch.kernels import deadlines
from service.admission.estimates import Cost
from service.admission.queues import WorkQueue


class Work:
    def __init__(self, queue, seconds=1, memory_bytes=1, within_s=60, obeys_deadline=True):
        self.has_started, self.has_stopped = False, False
        self.finish, self._obeys_deadline = threading.Event(), obeys_deadline
        cost = Cost(seconds, memory_bytes)
        self.task = asyncio.create_task(queue.run(self._run, cost, within_s))

    def _run(self):
        self.has_started = True
        try:
            for _ in range(6000):
                if self.finish.wait(0.005):
                    return "done"
                if self._obeys_deadline:
                    deadlines.check()
        finally:
            self.has_stopped = True


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)
    await asyncio.sleep(0.03)  # for what ought not to happen


def test_memory_bounds_what_runs_whatever_the_threads_and_the_backlog_what_waits():
    async def scenario():
        queue = WorkQueue(threads=64, memory_bytes=100, most_backlog_s=10)
        works = [Work(queue, seconds=4, memory_bytes=40) for _ in range(4)]
        await until(lambda: works[0].has_started and works[1].has_started)
        assert not works[2].has_started
        with pytest.raises(HTTPException) as refusal:
            works.pop().task.result()
        assert (refusal.value.status_code, refusal.value.headers) == (503, {"Retry-After": "6"})
        for work in works:
            work.finish.set()
        assert [await work.task for work in works] == ["done"] * 3

    asyncio.run(scenario())


def test_work_beyond_every_bound_runs_alone():
    async def scenario():
        queue = WorkQueue(threads=2, memory_bytes=100, most_backlog_s=10)
        huge, other = Work(queue, seconds=1e6, memory_bytes=10**12), Work(queue)
        await until(lambda: huge.has_started)
        assert other.task.exception().status_code == 503
        huge.finish.set()
        assert await huge.task == "done"

    asyncio.run(scenario())


def test_work_stops_at_its_deadline_or_when_cancelled_whether_it_runs_or_waits():
    async def scenario():
        queue = WorkQueue(threads=1, memory_bytes=100, most_backlog_s=10)
        running, late, abandoned = Work(queue), Work(queue, within_s=0.05), Work(queue)
        with pytest.raises(TimeoutError):
            await late.task
        await until(lambda: running.has_started)
        abandoned.task.cancel()
        running.task.cancel()
        await until(lambda: running.has_stopped)
        assert not late.has_started and not abandoned.has_started

        overdue = Work(queue, seconds=99, memory_bytes=100, within_s=0.3)
        with pytest.raises((TimeoutError, deadlines.StoppedError)):
            await overdue.task
        await until(lambda: overdue.has_stopped)

    asyncio.run(scenario())


def test_memory_stays_taken_until_the_work_has_really_stopped():
    async def scenario():
        queue = WorkQueue(threads=2, memory_bytes=100, most_backlog_s=10)
        stubborn = Work(queue, memory_bytes=60, obeys_deadline=False)
        following = Work(queue, memory_bytes=60)
        await until(lambda: stubborn.has_started)
        stubborn.task.cancel()
        await until(stubborn.task.done)
        assert not following.has_started
        stubborn.finish.set()
        following.finish.set()
        assert await following.task == "done"

    asyncio.run(scenario())
