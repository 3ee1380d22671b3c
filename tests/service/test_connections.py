"""Clients that are silent or slow, against a real server."""

import select
import socket
import time
from contextlib import suppress

import psutil
import pytest

from benchmarks.servers import Server, raw_post
from tests.service.helpers import SMALL, connect, eventually, metric

HEAD = b"POST /associate HTTP/1.1\r\nHost: x\r\nContent-Length: 9000\r\n\r\n"
# Its reply is far larger than the buffers of a socket.
LONG_REPLY = {
    "users": [[1, 2]] * 80_000,
    "stations": [{"id": "s" * 128, "x": 0, "y": 0, "capacity": 80_000}],
}


@pytest.fixture(scope="module")
def impatient():
    with Server(client_pause_s=0.5, transfer_s=1.5) as server:
        yield server


def until_closed(connection):
    received = b""
    with connection, suppress(ConnectionError):
        while chunk := connection.recv(2**20):
            received += chunk
    return received


def drip_until_answered(connection):
    with suppress(ConnectionError):
        for _ in range(600):
            if select.select([connection], [], [], 0.05)[0]:
                break
            connection.sendall(b" ")
        else:
            pytest.fail("the server kept listening")
    return until_closed(connection)


@pytest.mark.parametrize("sent", [b"", HEAD[:30]])
def test_headers_that_never_come_close_the_connection(impatient, sent):
    assert until_closed(connect(impatient, sent)) == b""


def test_headers_that_never_end_close_the_connection(impatient):
    assert drip_until_answered(connect(impatient, HEAD[:-2] + b"X-Slow: x")) == b""


def test_headers_have_a_limit(server):
    with connect(server, HEAD[:-2] + b"X-Long: ") as connection, suppress(ConnectionError):
        for _ in range(1000):
            connection.sendall(b"x" * 2**16)
        pytest.fail("the server took 64 MiB of headers")


@pytest.mark.parametrize("sent", [b"", b'{"users": ['])
def test_a_body_that_pauses_is_a_408(impatient, sent):
    reply = until_closed(connect(impatient, HEAD + sent))
    assert reply.startswith(b"HTTP/1.1 408")
    assert reply.endswith(b'{"detail":"the body paused for 0.5 s"}')
    assert metric(impatient, "cellmatch_request_seconds_count", status="408")


def test_a_body_that_trickles_is_a_408(impatient):
    assert b"the body took over 1.5 s" in drip_until_answered(connect(impatient, HEAD))


def test_the_rest_of_a_refused_body_is_not_awaited_for_ever(impatient):
    connection = connect(impatient, HEAD.replace(b"9000", b"9000000000"))
    assert connection.recv(65536).startswith(b"HTTP/1.1 413")
    time.sleep(0.1)
    connection.sendall(b" ")  # this stops uvicorn's own timer
    assert b"HTTP" not in until_closed(connection)


def test_a_connection_may_rest_between_requests(impatient):
    with connect(impatient) as connection:
        for pause_s in (0, 1):
            time.sleep(pause_s)
            connection.sendall(raw_post(SMALL))
            reply = connection.recv(65536)
            assert reply.startswith(b"HTTP/1.1 200")
            while not reply.endswith(b"}}") and not reply.endswith(b"null}"):
                reply += connection.recv(65536)


def test_a_client_that_does_not_read_its_reply_is_dropped(impatient):
    connection = connect(impatient, raw_post(LONG_REPLY))
    assert connection.recv(12, socket.MSG_WAITALL) == b"HTTP/1.1 200"
    ours, worker = connection.getsockname(), psutil.Process(impatient.process.pid)
    eventually(lambda: ours not in [each.raddr for each in worker.net_connections()])
    assert len(until_closed(connection)) < 80_000 * 128


def test_silent_clients_do_not_hold_up_a_stop():
    with Server(client_pause_s=300, transfer_s=300) as server:
        silent = [connect(server, sent) for sent in (b"", HEAD[:30], HEAD, HEAD + b"{")]
        server.client.get("/healthz")  # by its answer, the server has read the others
        server.process.terminate()
        assert [until_closed(connection) for connection in silent] == [b""] * 4
        assert server.process.wait(30) == 0
