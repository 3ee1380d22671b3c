"""The files that put the service into production, run as far as that is possible without Docker."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from benchmarks.servers import Server, free_port, nginx
from tests.service.helpers import SMALL, eventually, needs_nginx, steady_load


@needs_nginx
def test_stopping_one_of_two_replicas_behind_nginx_costs_no_request(server):
    with Server() as other, nginx([other.port, server.port]) as url, steady_load(url):
        eventually(lambda: len(other.events("request")) > 10)
        other.process.terminate()
        other.process.wait(30)


@needs_nginx
def test_nginx_repeats_a_request_whose_replica_died(server):
    def take_it_and_die(listener):
        with listener.accept()[0] as connection:
            return connection.recv(65536)

    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        nginx([listener.getsockname()[1], server.port]) as url,
        ThreadPoolExecutor(1) as pool,
    ):
        listener.settimeout(30)
        taken = pool.submit(take_it_and_die, listener)
        reply = httpx.post(f"{url}/associate", json=SMALL, trust_env=False, timeout=30)
        assert taken.result().startswith(b"POST /associate")
        assert reply.json()["association"] == [0, 2]


@needs_nginx
def test_nginx_does_not_repeat_a_request_that_timed_out():
    with (
        socket.create_server(("127.0.0.1", 0)) as first,
        socket.create_server(("127.0.0.1", 0)) as second,
        nginx([s.getsockname()[1] for s in (first, second)], {"310s": "300ms"}) as url,
    ):
        assert httpx.post(f"{url}/associate", json=SMALL, trust_env=False).status_code == 504
        asked = 0
        for silent_replica in (first, second):
            silent_replica.setblocking(False)
            with suppress(BlockingIOError), silent_replica.accept()[0]:
                asked += 1
        assert asked == 1


@pytest.mark.parametrize("is_serving", [True, False])
def test_the_health_check_ignores_a_proxy(server, pytestconfig, is_serving):
    check = (pytestconfig.rootpath / "Dockerfile").read_text().partition("HEALTHCHECK")[2]
    _python, *arguments = json.loads(check.partition("CMD")[2].splitlines()[0])
    variables = {
        "CELLMATCH_PORT": str(server.port if is_serving else free_port()),
        "http_proxy": f"http://127.0.0.1:{free_port()}",
        "no_proxy": "",
    }
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, capture_output=True
    )
    assert done.returncode == (0 if is_serving else 1), done.stderr
