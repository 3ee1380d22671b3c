"""How long a request is worth working on: until its time limit, or until its client leaves."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from service.refusals import client_left


class TimeLimit:
    """Counts from when it is made, which is when the body has arrived."""

    def __init__(self, seconds: float) -> None:
        self._started_s, self.seconds = time.monotonic(), seconds

    def shorten(self, deadline_ms: float | None) -> None:
        if deadline_ms is not None:
            self.seconds = min(self.seconds, deadline_ms / 1000)

    def remaining_s(self) -> float:
        return self._started_s + self.seconds - time.monotonic()

    def refusal(self) -> HTTPException:
        return HTTPException(504, f"no answer within the deadline of {self.seconds:g} s")


@asynccontextmanager
async def while_client_waits(request: Request) -> AsyncIterator[None]:
    """Cancel the block if the client leaves. The request's body must have been read."""

    async def interrupt_on_leaving() -> None:
        await request.receive()  # after the body, only the news of a disconnection can come
        interruption.reschedule(0)

    try:
        async with asyncio.timeout(None) as interruption:
            watching = asyncio.create_task(interrupt_on_leaving())
            try:
                yield
            finally:
                watching.cancel()
    except TimeoutError:
        if interruption.expired():
            raise client_left() from None
        raise
