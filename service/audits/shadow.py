"""Audits of a sample of live answers, so that a model gone stale shows in the metrics."""

from __future__ import annotations

import asyncio
import random
from contextlib import suppress

import orjson
from fastapi import HTTPException

from cellmatch.auditing import prepare
from cellmatch.problem.errors import TooLargeError
from cellmatch.problem.results import Answer
from cellmatch.problem.snapshot import Snapshot
from service.audits.pool import AuditPool
from service.telemetry import metrics


class Shadow:
    """Uses the pool only while it is idle, and for one audit at a time."""

    def __init__(self, pool: AuditPool, share: float, most_work: float) -> None:
        self._pool, self._share, self._most_work = pool, share, most_work
        self._task: asyncio.Task[None] | None = None

    def consider(self, snapshot: Snapshot, answer: Answer) -> None:
        if random.random() >= self._share or not (
            answer.model and answer.feasible and answer.association
        ):
            return
        if self._pool.is_idle and (self._task is None or self._task.done()):
            self._task = asyncio.create_task(self._audit(snapshot, answer, answer.model["name"]))

    async def _audit(self, snapshot: Snapshot, answer: Answer, model: str) -> None:
        with suppress(TooLargeError, HTTPException):  # the pool counts its own failures
            options = {"association": answer.association, "seed": random.getrandbits(32)}
            case = prepare(snapshot, options, None, most_work=self._most_work)
            ratio = orjson.loads(await self._pool.run(case))["audit"]["ratio"]
            if ratio is not None:
                metrics.count_shadow_audit(model, ratio)
