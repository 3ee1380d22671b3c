"""What the tests of running servers share."""

import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks import servers

needs_nginx = pytest.mark.skipif(not shutil.which("nginx"), reason="nginx is not installed")

SMALL = {"users": [[123.456, 340.0], [800, 90]]}
ENDLESS = {"users": [[i, i] for i in range(200)], "realizations": 100_000}


def eventually(condition, within_s=60):
    deadline_s = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)
    return result


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


@contextmanager
def steady_load(url):
    """Yields the replies so far; at the end, every one must have been a 200."""
    replies, stop = [], threading.Event()

    def ask():
        with httpx.Client(base_url=url, timeout=30, trust_env=False) as client:
            while not stop.wait(0.002) and len(replies) < 100_000:
                replies.append(client.post("/associate", json=SMALL))

    with ThreadPoolExecutor(3) as pool:
        askers = [pool.submit(ask) for _ in range(3)]
        try:
            eventually(lambda: len(replies) > 20)
            yield replies
            so_far = len(replies)
            eventually(lambda: len(replies) > so_far + 50 or all(a.done() for a in askers))
        finally:
            stop.set()
        for asker in askers:
            asker.result()
    assert {reply.status_code for reply in replies} == {200}


def wait_until_busy(pid):
    before_s = sum(psutil.Process(pid).cpu_times()[:2])
    eventually(lambda: sum(psutil.Process(pid).cpu_times()[:2]) > before_s + 0.05)


def connect(server, sending=b""):
    connection = servers.connect(server.port, sending)
    connection.settimeout(60)
    return connection
