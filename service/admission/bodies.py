"""Request bodies within their limits, and heavy work off the event loop."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import HTTPException, Request

from cellmatch.kernels.cores import thread_count
from cellmatch.problem.errors import TooLargeError
from service.refusals import try_later

Result = TypeVar("Result")

SMALL_BODY_BYTES = 32 * 1024
CLIENT_LEFT = 499
_BODY_PAUSE_S = 30
_FULL_BODIES_HELD = 4


class Bodies:
    def __init__(self, max_body_bytes: int) -> None:
        self._max_body_bytes = max_body_bytes
        self._held_bytes = 0
        self._threads = ThreadPoolExecutor(max(2, thread_count()), "large-request")

    async def body(self, request: Request, most_bytes: int | None = None) -> bytes:
        """The whole body. One that is too large is refused as soon as that shows."""
        most_bytes = min(most_bytes or self._max_body_bytes, self._max_body_bytes)
        declared = dict(request.scope["headers"]).get(b"content-length", b"")
        if declared.isdigit() and (len(declared) > 18 or int(declared) > most_bytes):
            raise _too_large(most_bytes)
        chunks: list[bytes] = []
        size = 0
        try:
            while True:
                message = await (_next_chunk(request) if chunks else request.receive())
                if message["type"] == "http.disconnect":
                    raise HTTPException(CLIENT_LEFT, "the client left")
                chunks.append(message.get("body", b""))
                size += len(chunks[-1])
                self._held_bytes += len(chunks[-1])
                if size > most_bytes:
                    raise _too_large(most_bytes)
                if size > SMALL_BODY_BYTES:
                    self._refuse_if_swamped()
                if not message.get("more_body"):
                    return b"".join(chunks)
        finally:
            self._held_bytes -= size

    async def in_thread(self, work: Callable[[], Result], body_bytes: int) -> Result:
        """Wait for a thread and run `work`, with its body counted as held meanwhile."""
        held_bytes = max(body_bytes, SMALL_BODY_BYTES)
        self._held_bytes += held_bytes
        try:
            self._refuse_if_swamped()
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._held_bytes -= held_bytes

    def _refuse_if_swamped(self) -> None:
        if self._held_bytes > _FULL_BODIES_HELD * max(self._max_body_bytes, 2**20):
            raise try_later("too many large requests are waiting")


async def _next_chunk(request: Request) -> dict[str, bytes]:
    try:
        async with asyncio.timeout(_BODY_PAUSE_S):
            return dict(await request.receive())
    except TimeoutError:
        raise HTTPException(408, f"the body paused for {_BODY_PAUSE_S} s") from None


def _too_large(most_bytes: int) -> TooLargeError:
    return TooLargeError((), f"the body may be at most {most_bytes:,} bytes", "too_long")
