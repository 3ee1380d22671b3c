"""How many cores this process may use, and work spread over them."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from pathlib import Path

from cellmatch.kernels import deadlines

THREADS_VARIABLE = "CELLMATCH_THREADS"


def quota_cores(root: Path = Path("/")) -> float:
    """The tightest CPU quota of this process's control group and its parents, or infinity."""
    mount = root / "sys/fs/cgroup"
    tightest = math.inf
    for line in (_text(root / "proc/self/cgroup") or "0::/").splitlines():
        _, controllers, group = line.split(":", 2)
        for folder in (Path(group), *Path(group).parents):
            below = folder.relative_to("/")
            if not controllers:  # version 2
                words = _text(mount / below / "cpu.max").split()
            elif "cpu" in controllers.split(","):
                files = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
                words = [_text(mount / "cpu" / below / name) for name in files]
            else:
                continue
            if len(words) == 2 and all(word.isdigit() for word in words):
                tightest = min(tightest, int(words[0]) / int(words[1]))
    return tightest


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


@cache
def available_cores() -> int:
    """Cores by the CPU set and the container's quota, not the host's count."""
    in_set = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(in_set or 1, quota_cores())))


def thread_count() -> int:
    """Threads for one large problem: `CELLMATCH_THREADS`, or the available cores."""
    setting = os.environ.get(THREADS_VARIABLE, "")
    return int(setting) if setting.isdecimal() and int(setting) > 0 else available_cores()


def in_slices(work: Callable[[int, int], object], count: int, slice_size: int) -> None:
    """Call `work(first, end)` over `range(count)`, on several threads if there are several slices.

    This is the library's only parallelism. The kernels and onnxruntime release the interpreter
    lock and run on the calling thread, so no second pool can oversubscribe a quota.
    """
    if count <= slice_size:
        work(0, count)
        return

    firsts = deque(range(0, count, slice_size))

    def take_slices() -> None:
        try:
            for first in _taken_from(firsts):
                deadlines.check()
                work(first, min(first + slice_size, count))
        finally:
            firsts.clear()  # after a failure, the other threads start nothing new

    helpers = thread_count() - 1
    futures = [
        _helper_pool(helpers).submit(copy_context().run, take_slices)
        for _ in range(min(helpers, len(firsts) - 1))
    ]
    try:
        take_slices()
    finally:
        # The helpers may be busy with another request. Then this thread has done it all.
        started = [future for future in futures if not future.cancel()]
        wait(started)
    for future in started:
        future.result()


def _taken_from(shared: deque[int]) -> Iterator[int]:
    with suppress(IndexError):
        while True:
            yield shared.popleft()


@cache
def _helper_pool(threads: int) -> ThreadPoolExecutor:
    """Kept, because starting threads would take a tenth of a town's time."""
    return ThreadPoolExecutor(threads, "cellmatch-helper")


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_helper_pool.cache_clear)
