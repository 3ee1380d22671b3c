"""A RAN controller in miniature: users move, come and go, and cellmatch steers them.

    cellmatch serve &
    python examples/controller.py --cycles 60

It needs only httpx. The controller owns all state, so a server restart costs it a few cycles
and nothing else.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import httpx

SIDE_M, PILOTS, USUAL_USERS, MEAN_STAY_S = 1000.0, 10, 40, 120.0
STATIONS = [
    {"id": f"CID{number}", "x": x_m, "y": y_m, "capacity": 15}
    for number, (x_m, y_m) in enumerate(itertools.product((250, 750), repeat=2), 1)
]


@dataclass
class User:
    x_m: float
    y_m: float
    heading: float
    speed_m_s: float
    pilot: int
    station: str | None = None


class Town:
    """Stands in for the real network: walkers and drivers in a square kilometre."""

    def __init__(self, seed: int) -> None:
        self.users: dict[str, User] = {}
        self._random, self._numbers = random.Random(seed), itertools.count(1)
        for _ in range(USUAL_USERS):
            self._admit()

    def _admit(self) -> None:
        # A user keeps its pilot for life; left to default, it would change as others leave.
        sharing = Counter(user.pilot for user in self.users.values())
        self.users[f"ue-{next(self._numbers)}"] = User(
            self._random.uniform(0, SIDE_M),
            self._random.uniform(0, SIDE_M),
            self._random.uniform(0, math.tau),
            self._random.choice([1.4, 12.0]),
            min(range(PILOTS), key=sharing.__getitem__),
        )

    def advance(self, seconds: float) -> None:
        for name, user in list(self.users.items()):
            x_m = user.x_m + user.speed_m_s * seconds * math.cos(user.heading)
            y_m = user.y_m + user.speed_m_s * seconds * math.sin(user.heading)
            if self._random.random() < seconds / MEAN_STAY_S:
                del self.users[name]
            elif 0 <= x_m <= SIDE_M and 0 <= y_m <= SIDE_M:
                user.x_m, user.y_m = x_m, y_m
            else:
                user.heading = self._random.uniform(0, math.tau)
        for _ in range(USUAL_USERS):
            if self._random.random() < seconds / MEAN_STAY_S:
                self._admit()

    def report(self) -> list[dict[str, Any]]:
        return [
            {"id": name, "x": user.x_m, "y": user.y_m, "pilot": user.pilot, "current": user.station}
            for name, user in self.users.items()
        ]


def handoff_command(sequence_number: int, handover: dict[str, Any]) -> dict[str, Any]:
    """A handover as the O-RAN Traffic Steering xApp (ric-app-ts) sends it over REST."""
    return {
        "command": "HandOff",
        "seqNo": sequence_number,
        "ue": str(handover["user"]),
        "fromCell": str(handover["from"]),
        "toCell": str(handover["to"]),
        "timestamp": time.ctime(),
        "reason": "cellmatch: a better association",
        "ttl": 10,
    }


def say(event: str, **fields: Any) -> None:
    sys.stdout.write(json.dumps({"event": event, **fields}) + "\n")  # one write: two threads print
    sys.stdout.flush()


def post(
    client: httpx.Client, url: str, body: dict[str, Any], timeout_s: float
) -> httpx.Response | None:
    """The reply, or None if the other side is down or busy. A refused request is our own fault."""
    try:
        reply = client.post(url, json=body, timeout=timeout_s)
    except httpx.TransportError as error:
        say("unreachable", url=url, reason=type(error).__name__)
        return None
    if reply.is_client_error:
        sys.exit(f"{url} refused the request: {reply.status_code} {reply.text[:500]}")
    if not reply.is_success:
        say("unreachable", url=url, reason=reply.status_code)
        return None
    return reply


def audit(client: httpx.Client, cycle: int, request: dict[str, Any]) -> None:
    if reply := post(client, "/associate/optimal", request, timeout_s=60):
        say("audit", cycle=cycle, share_of_optimum=reply.json()["audit"]["ratio"])


def run(options: argparse.Namespace) -> None:
    town, sequence_numbers, last_audit = Town(options.seed), itertools.count(1), None
    key = os.environ.get("CELLMATCH_API_KEY")
    with (
        httpx.Client(base_url=options.url, headers={"X-API-Key": key} if key else {}) as cellmatch,
        httpx.Client() as ran,
        ThreadPoolExecutor(1) as auditor,  # an audit must never hold up the control loop
    ):
        for cycle in range(options.cycles) if options.cycles else itertools.count():
            started_s = time.monotonic()
            town.advance(1.0)
            request = {"users": town.report(), "stations": STATIONS}
            asked = request | {"handover_margin_mbps": options.margin_mbps}
            # With no answer in time, everyone stays where they are.
            if reply := post(cellmatch, "/associate", asked, timeout_s=1):
                answer = reply.json()
                for user, station in zip(town.users.values(), answer["association"], strict=True):
                    user.station = station
                for handover in answer["handovers"]:
                    if handover["to"] is None:  # that protocol has no message for a release
                        say("release", user=handover["user"])
                        continue
                    command = handoff_command(next(sequence_numbers), handover)
                    say("handoff", **command)
                    if options.handoff_url:
                        post(ran, options.handoff_url, command, timeout_s=1)
                say(
                    "cycle",
                    cycle=cycle,
                    users=len(town.users),
                    sum_rate_mbps=answer["sum_rate_mbps"],
                )
                if cycle % options.audit_every == 0 and (last_audit is None or last_audit.done()):
                    audited = request | {"association": answer["association"], "seed": cycle}
                    last_audit = auditor.submit(audit, cellmatch, cycle, audited)
            time.sleep(max(0.0, options.period_s - (time.monotonic() - started_s)))


def main() -> None:
    parser = argparse.ArgumentParser(description="Steer a simulated town through cellmatch.")
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="of the cellmatch server")
    parser.add_argument("--cycles", type=int, default=0, help="0 runs until interrupted")
    parser.add_argument(
        "--period-s", type=float, default=1.0, help="real time per simulated second"
    )
    parser.add_argument("--margin-mbps", type=float, default=13.0)
    parser.add_argument("--audit-every", type=int, default=10, metavar="CYCLES")
    parser.add_argument("--handoff-url", help="also POST each HandOff command here")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.audit_every < 1:
        parser.error("--audit-every must be at least 1")
    try:
        run(options)
    except KeyboardInterrupt:
        say("stopped")


if __name__ == "__main__":
    main()
