"""A RAN controller in miniature: users move, come and go, and cellmatch steers them.

    cellmatch serve &
    python examples/controller.py --cycles 60 --plan pilots,powers

It needs only httpx. Like a real controller it sees noisy measurement reports, and no positions.
It owns all state, so a server restart costs it a few cycles and nothing else.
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
from dataclasses import dataclass, field
from typing import Any

import httpx

SIDE_M, PILOTS, USUAL_USERS, MEAN_STAY_S = 1000.0, 10, 40, 120.0
REFERENCE_POWER_DBM, REPORT_ERROR_DB = 15, 2.0
NEWEST_REPORT_WEIGHT = 0.5  # in the running mean that smooths a user's reports
SITES_M = {
    f"CID{number}": site_m
    for number, site_m in enumerate(itertools.product((250, 750), repeat=2), 1)
}
STATIONS = [
    {"id": name, "capacity": 15, "reference_power_dbm": REFERENCE_POWER_DBM} for name in SITES_M
]


@dataclass
class User:
    x_m: float
    y_m: float
    heading: float
    speed_m_s: float
    pilot: int
    station: str | None = None
    tx_power_dbm: float | None = None  # full power, until a plan gives another
    rsrp_dbm: dict[str, float] = field(default_factory=dict)


class Town:
    """Stands in for the real network: walkers and drivers in a square kilometre."""

    def __init__(self, seed: int) -> None:
        self.users: dict[str, User] = {}
        self._random, self._numbers = random.Random(seed), itertools.count(1)
        for _ in range(USUAL_USERS):
            self._admit()

    def _admit(self) -> None:
        # Each user is given a pilot; left to default, it would change as others leave.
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
        for user in self.users.values():
            self._measure(user)

    def _measure(self, user: User) -> None:
        for station, site_m in SITES_M.items():
            distance_m = max(math.dist((user.x_m, user.y_m), site_m), 35)
            true_dbm = REFERENCE_POWER_DBM - 35.3 - 37.6 * math.log10(distance_m)
            measured_dbm = round(self._random.gauss(true_dbm, REPORT_ERROR_DB))
            mean_dbm = user.rsrp_dbm.get(station, measured_dbm)
            user.rsrp_dbm[station] = mean_dbm + NEWEST_REPORT_WEIGHT * (measured_dbm - mean_dbm)

    def report(self) -> list[dict[str, Any]]:
        """All that the controller knows of the users."""
        return [
            {
                "id": name,
                "rsrp_dbm": dict(user.rsrp_dbm),
                "current": user.station,
                "pilot": user.pilot,
                "tx_power_dbm": user.tx_power_dbm,
            }
            for name, user in self.users.items()
        ]


class Ran:
    """The network's end of a handover. With no `url`, every command succeeds."""

    def __init__(self, client: httpx.Client, url: str | None) -> None:
        self._client, self._url, self._sequence_numbers = client, url, itertools.count(1)

    def carry_out(self, handover: dict[str, Any]) -> bool:
        """Send it as the O-RAN Traffic Steering xApp (ric-app-ts) does. Was it accepted?"""
        if handover["to"] is None:  # that protocol has no message for a release
            say("release", user=handover["user"])
            return True
        command = {
            "command": "HandOff",
            "seqNo": next(self._sequence_numbers),
            "ue": str(handover["user"]),
            "fromCell": str(handover["from"]),
            "toCell": str(handover["to"]),
            "timestamp": time.ctime(),
            "reason": "cellmatch: a better association",
            "ttl": 10,
        }
        is_made = True
        if self._url:
            reply = post(self._client, self._url, command, timeout_s=1)
            is_made = reply is not None and reply.is_success
        say("handoff" if is_made else "handoff failed", **command)
        return is_made


def say(event: str, **fields: Any) -> None:
    sys.stdout.write(json.dumps({"event": event, **fields}) + "\n")  # one write: two threads print
    sys.stdout.flush()


def post(
    client: httpx.Client, url: str, body: dict[str, Any], timeout_s: float
) -> httpx.Response | None:
    """The reply, or None if there was none in time. Anything but a success is told."""
    try:
        reply = client.post(url, json=body, timeout=timeout_s)
    except httpx.RequestError as error:
        say("unreachable", url=url, reason=type(error).__name__)
        return None
    if not reply.is_success:
        event = "refused" if reply.is_client_error else "unreachable"
        say(event, url=url, reason=reply.status_code, detail=reply.text[:500])
    return reply


def ask(cellmatch: httpx.Client, request: dict[str, Any]) -> dict[str, Any] | None:
    """The answer, or None if the server is away or busy."""
    reply = post(cellmatch, "/associate", request | {"deadline_ms": 800}, timeout_s=1)
    if reply is not None and reply.status_code in (401, 404, 413, 422):  # asking again cannot help
        sys.exit(f"cellmatch refused the request: {reply.status_code} {reply.text[:500]}")
    return reply.json() if reply is not None and reply.is_success else None


def apply(answer: dict[str, Any], town: Town, ran: Ran) -> int:
    """Give each user its station, pilot and power, and return how many handovers were made."""
    failed = {h["user"] for h in answer["handovers"] if not ran.carry_out(h)}
    for index, (name, user) in enumerate(town.users.items()):
        if name in failed:  # it stays as it is, and the next request says so
            continue
        user.station = answer["association"][index]
        if user.station is not None and answer["pilots"]:
            user.pilot = answer["pilots"][index]
        if user.station is not None and answer["tx_power_dbm"]:
            user.tx_power_dbm = answer["tx_power_dbm"][index]
    return sum(h["to"] is not None and h["user"] not in failed for h in answer["handovers"])


def audit(cellmatch: httpx.Client, cycle: int, request: dict[str, Any]) -> None:
    """Judge the network as it now is, failed handovers included."""
    audited = request | {"association": [user["current"] for user in request["users"]]}
    reply = post(cellmatch, "/associate/optimal", audited | {"seed": cycle}, timeout_s=60)
    if reply is not None and reply.is_success:
        say("audit", cycle=cycle, share_of_optimum=reply.json()["audit"]["ratio"])


def run(options: argparse.Namespace) -> None:
    town, last_audit = Town(options.seed), None
    objective = "proportional_fair" if "powers" in options.plan else "sum_rate"
    network = {"stations": STATIONS, "plan": options.plan, "objective": objective}
    key = os.environ.get("CELLMATCH_API_KEY")
    with (
        httpx.Client(base_url=options.url, headers={"X-API-Key": key} if key else {}) as cellmatch,
        httpx.Client() as ran_client,
        ThreadPoolExecutor(1) as auditor,  # an audit must never hold up the control loop
    ):
        ran = Ran(ran_client, options.handoff_url)
        for cycle in range(options.cycles) if options.cycles else itertools.count():
            started_s = time.monotonic()
            town.advance(1.0)
            request = {"users": town.report(), "handover_margin_mbps": options.margin_mbps}
            # With no answer in time, everyone stays where they are.
            if answer := ask(cellmatch, network | request):
                handovers = apply(answer, town, ran)
                figures = ("sum_rate_mbps", "pilot_changes", "power_changes")
                told = {name: answer[name] for name in figures}
                say("cycle", cycle=cycle, users=len(town.users), handovers=handovers, **told)
                if cycle % options.audit_every == 0 and (last_audit is None or last_audit.done()):
                    now = network | {"users": town.report()}
                    last_audit = auditor.submit(audit, cellmatch, cycle, now)
            time.sleep(max(0.0, options.period_s - (time.monotonic() - started_s)))


def main() -> None:
    parser = argparse.ArgumentParser(description="Steer a simulated town through cellmatch.")
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="of the cellmatch server")
    parser.add_argument("--cycles", type=int, default=0, help="0 runs until interrupted")
    parser.add_argument(
        "--period-s", type=float, default=1.0, help="real time per simulated second"
    )
    parser.add_argument("--margin-mbps", type=float, default=15.0)
    parser.add_argument(
        "--plan", type=lambda text: text.split(","), default=[], help="pilots, or pilots,powers"
    )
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
