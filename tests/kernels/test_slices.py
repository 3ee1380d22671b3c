import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from cellmatch.kernels.cores import THREADS_VARIABLE, in_slices

PATIENCE_S = 30


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "2")


def slices_of(count, size):
    done = []
    in_slices(lambda first, end: done.append((first, end)), count, size)
    return sorted(done)


def meet_on_two_threads():
    both = threading.Barrier(2, timeout=PATIENCE_S)
    in_slices(lambda *_: both.wait(), 2, 1)


@pytest.mark.parametrize("threads", ["1", "2", "7"])
def test_each_slice_is_done_once(monkeypatch, threads):
    monkeypatch.setenv(THREADS_VARIABLE, threads)
    assert slices_of(10, 4) == [(0, 4), (4, 8), (8, 10)]
    assert slices_of(3000, 1) == [(first, first + 1) for first in range(3000)]


@pytest.mark.parametrize("fails_on_the_caller", [True, False])
def test_a_failure_on_either_thread_reaches_the_caller(fails_on_the_caller):
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=PATIENCE_S)

    def work(first, end):
        both.wait()
        if (threading.current_thread() is caller) == fails_on_the_caller:
            raise IndexError("in a slice")

    with pytest.raises(IndexError, match="in a slice"):
        in_slices(work, 2, 1)


def test_work_does_not_wait_for_a_helper_that_another_request_holds():
    all_three, release = threading.Barrier(3, timeout=PATIENCE_S), threading.Event()

    def hold(first, end):
        all_three.wait()
        assert release.wait(PATIENCE_S)

    with ThreadPoolExecutor(1) as pool:
        other_request = pool.submit(in_slices, hold, 2, 1)
        all_three.wait()
        assert slices_of(4, 2) == [(0, 2), (2, 4)]
        release.set()
        other_request.result()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_helpers_of_its_own():
    meet_on_two_threads()
    child = multiprocessing.get_context("fork").Process(target=meet_on_two_threads)
    child.start()
    child.join()
    assert child.exitcode == 0
