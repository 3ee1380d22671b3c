"""Deadlines, clients that leave and too much work, against a real server."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.servers import Server, raw_post
from cellmatch import Radio, Snapshot
from service.admission.estimates import association_cost
from service.admission.scheduler import MOST_SMALL_S
from tests.service.helpers import SMALL, connect, eventually, metric
from trainer import scenarios

CITY = scenarios.city(np.random.default_rng(0), 60_000, 6000)
LARGE = {
    "users": CITY.users_xy_m.round().tolist(),
    "stations": CITY.stations_xy_m.round().tolist(),
    "capacities": [12] * 6000,
}


@pytest.fixture(scope="module")
def lone():
    """A server that nobody else keeps busy, and the processor time of one large answer."""
    with Server() as server:
        before_s = server.processor_s
        assert server.client.post("/associate", json=LARGE).status_code == 200
        yield server, server.processor_s - before_s


def processor_s_once_idle(server):
    server.wait_until_idle()
    return server.processor_s


def test_past_its_deadline_a_request_is_a_504_and_its_work_stops(lone):
    server, whole_s = lone
    before_s = processor_s_once_idle(server)
    reply = server.client.post("/associate", json=LARGE | {"deadline_ms": 200})
    assert (reply.status_code, "0.2 s" in reply.json()["detail"]) == (504, True)
    assert processor_s_once_idle(server) - before_s < 0.7 * whole_s


def test_a_client_that_leaves_stops_its_work(lone):
    server, whole_s = lone
    before_s = processor_s_once_idle(server)
    with connect(server, raw_post(LARGE)):
        eventually(lambda: server.processor_s > before_s + 0.2 * whole_s)
    assert processor_s_once_idle(server) - before_s < 0.7 * whole_s
    assert metric(server, "cellmatch_request_seconds_count", status="499") == 1


def test_small_work_has_a_deadline_too(server):
    assert server.client.post("/associate", json=SMALL | {"deadline_ms": 1e-3}).status_code == 504
    assert server.client.post("/associate", json=SMALL | {"deadline_ms": 1e6}).status_code == 200


def test_too_much_work_is_refused_and_no_request_can_lengthen_the_servers_deadline():
    body = LARGE | {"deadline_ms": 1e6}
    with Server(associate_deadline_s=1) as server, ThreadPoolExecutor(6) as pool:
        asked = [pool.submit(server.client.post, "/associate", json=body) for _ in range(6)]
        while not all(each.done() for each in asked):
            assert server.client.post("/associate", json=SMALL).status_code == 200
            time.sleep(0.05)
    replies = [each.result() for each in asked]
    assert {503} <= {reply.status_code for reply in replies} <= {200, 503, 504}
    assert all(int(r.headers["Retry-After"]) >= 1 for r in replies if r.status_code == 503)
    assert all("of 1 s" in r.json()["detail"] for r in replies if r.status_code == 504)


@pytest.mark.parametrize(
    ("fields", "is_small"),
    [
        ({}, True),
        ({"radio": {"bandwidth_mhz": 40}}, True),
        ({"radio": {"antennas": 256}}, False),
        ({"plan": ["pilots"]}, False),
        ({"baseline": True}, False),
        ({"stations": [{"x": 0, "y": 0, "streams": 4}], "objective": "proportional_fair"}, False),
        ({"users": [[0, 0]], "stations": [[0, 0]] * 1000, "capacities": [1] * 1000}, False),
    ],
)
def test_only_plain_small_requests_run_on_the_event_loop(fields, is_small):
    snapshot = Snapshot(**{"users": [[1, 2]] * 40} | fields)
    assert (association_cost(snapshot, Radio()).seconds <= MOST_SMALL_S) == is_small
