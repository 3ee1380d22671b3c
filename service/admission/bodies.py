"""Request bodies, each within its limit, and all of them within a worker's memory."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from cellmatch.problem.errors import TooLargeError
from service.refusals import client_left, try_later

# The connection puts a reason under this key of the scope when it tires of waiting for the body.
OVERDUE = "cellmatch.body_overdue"

_SMALL_BYTES = 32 * 1024  # always taken
_MEDIUM_BYTES = 2**20
_FULL_BODIES_HELD = 4
_MEDIUM_BODIES_HELD = 16  # on top of those, so that large bodies cannot crowd them out


class Bodies:
    def __init__(self, max_body_bytes: int) -> None:
        self._max_body_bytes = max_body_bytes
        self._most_held_bytes = _FULL_BODIES_HELD * max(max_body_bytes, _MEDIUM_BYTES)
        self._held_bytes = 0

    @asynccontextmanager
    async def read(self, request: Request, most_bytes: int | None = None) -> AsyncIterator[bytes]:
        """The whole body, which counts as held until the block ends.

        One that is too large is refused as soon as that shows.
        """
        most_bytes = min(most_bytes or self._max_body_bytes, self._max_body_bytes)
        declared = dict(request.scope["headers"]).get(b"content-length", b"")
        if declared.isdigit() and (len(declared) > 18 or int(declared) > most_bytes):
            raise _too_large(most_bytes)
        chunks: list[bytes] = []
        size, has_more = 0, True
        try:
            while has_more:
                message = await request.receive()
                if message["type"] == "http.disconnect":
                    raise client_left()
                chunks.append(message.get("body", b""))
                size += len(chunks[-1])
                self._held_bytes += len(chunks[-1])
                if size > most_bytes:
                    raise _too_large(most_bytes)
                if size > _SMALL_BYTES:
                    self._refuse_unless_room(size)
                has_more = message.get("more_body", False)
                if has_more and OVERDUE in request.scope:
                    raise HTTPException(408, request.scope[OVERDUE], {"Connection": "close"})
            chunks[:] = [b"".join(chunks)]
            yield chunks[0]
        finally:
            self._held_bytes -= size
            chunks.clear()

    def _refuse_unless_room(self, size: int) -> None:
        reserve_bytes = _MEDIUM_BODIES_HELD * _MEDIUM_BYTES if size <= _MEDIUM_BYTES else 0
        if self._held_bytes > self._most_held_bytes + reserve_bytes:
            raise try_later("too many large requests are waiting")


def _too_large(most_bytes: int) -> TooLargeError:
    return TooLargeError((), f"the body may be at most {most_bytes:,} bytes", "too_long")
