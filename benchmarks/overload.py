"""How soon the largest requests stop when they must, and what many of them at once do."""

from __future__ import annotations

import json
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.measuring import Row, cost, duration
from benchmarks.requests import bare_request, city
from benchmarks.servers import Server, connect, raw_post
from cellmatch.problem.limits import MAX_USERS

SMALL = {"users": np.random.default_rng(0).uniform(0, 1000, (40, 2)).round(1).tolist()}
_SHARES_OF_THE_WORK = (0.05, 0.2, 0.4, 0.6, 0.8)  # the moments at which it is interrupted
_MOST_STOPPING_S = 0.5
_MOST_MEMORY_MB = 1500


def stopping() -> Iterator[Row]:
    """The worst of several moments, since each step of the work has to notice for itself."""
    body = bare_request(city(MAX_USERS))
    with Server(associate_deadline_s=300) as server:
        server.wait_for("audit process ready")
        whole_s = _timed_post(server, json.dumps(body), expecting=200)
        after_leaving_s, reply_late_s, work_late_s = [], [], []
        for moment_s in np.multiply(_SHARES_OF_THE_WORK, whole_s).tolist():
            with connect(server.port, raw_post(body)):
                time.sleep(moment_s)
            left_at_s = time.perf_counter()
            after_leaving_s.append(server.wait_until_idle() - left_at_s)

            content = json.dumps(body | {"deadline_ms": 1000 * moment_s})
            due_at_s = time.perf_counter() + moment_s
            reply_late_s.append(_timed_post(server, content, expecting=504) - moment_s)
            work_late_s.append(server.wait_until_idle() - due_at_s)
    for what, times_s in (
        ("work after its client has left", after_leaving_s),
        ("the 504 after its deadline", reply_late_s),
        ("work after its deadline", work_late_s),
    ):
        yield Row(
            f"{MAX_USERS:,} users: {what}", duration(max(times_s)),
            f"the whole answer: {duration(whole_s)}", f"worst of {len(times_s)} moments",
            f"≤ {_MOST_STOPPING_S} s", max(times_s) <= _MOST_STOPPING_S,
        )  # fmt: skip


def eight_at_once() -> Iterator[Row]:
    """With eight threads, as on a larger machine."""
    large, small = json.dumps(bare_request(city(MAX_USERS))), json.dumps(SMALL)
    with Server(threads=8) as server, ThreadPoolExecutor(8) as pool:
        server.wait_for("audit process ready")

        def time_small() -> float:
            time.sleep(0.005)
            return _timed_post(server, small, expecting=200)

        idle_s, busy_s = [time_small() for _ in range(500)], []
        asked = [pool.submit(server.client.post, "/associate", content=large) for _ in range(8)]
        while not all(each.done() for each in asked):
            busy_s.append(time_small())
        replies, peak_mb = [each.result() for each in asked], server.peak_resident_mb
    statuses = Counter(reply.status_code for reply in replies)
    what = f"Eight requests of {MAX_USERS:,} users at once"
    outcome = ", ".join(f"{count} × {status}" for status, count in sorted(statuses.items()))
    is_met = peak_mb < _MOST_MEMORY_MB and {200} <= set(statuses) <= {200, 503}
    yield Row(f"{what}: peak memory", f"{peak_mb:.0f} MB", "", outcome, "< 1.5 GB", is_met)
    if refusals_s := [r.elapsed.total_seconds() for r in replies if r.status_code == 503]:
        yield Row(f"{what}: slowest refusal", duration(max(refusals_s)), "", "")
    for name, share in (("median", 0.5), ("p99", 0.99)):
        own_s, peer_s = (float(np.quantile(times_s, share)) for times_s in (busy_s, idle_s))
        yield cost(f"{what}: {name} of 40 × 4 meanwhile", own_s, "idle", peer_s)


def _timed_post(server: Server, content: str, expecting: int) -> float:
    reply = server.client.post("/associate", content=content)
    if reply.status_code != expecting:
        raise RuntimeError(f"{reply.status_code} in place of {expecting}: {reply.text[:200]}")
    return reply.elapsed.total_seconds()
