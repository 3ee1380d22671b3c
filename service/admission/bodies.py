"""Request bodies, each within its limit, and all of them within a worker's memory."""

from __future__ import annotations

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
    """Counts the bytes of all the bodies that a worker holds."""

    def __init__(self, max_body_bytes: int) -> None:
        self._max_body_bytes = max_body_bytes
        self._most_held_bytes = _FULL_BODIES_HELD * max(max_body_bytes, _MEDIUM_BYTES)
        self.held_bytes = 0

    def read(self, request: Request, most_bytes: int | None = None) -> _Body:
        """`async with` this gives the whole body, which counts as held until the block ends."""
        return _Body(self, request, min(most_bytes or self._max_body_bytes, self._max_body_bytes))

    def refuse_unless_room(self, size: int) -> None:
        reserve_bytes = _MEDIUM_BODIES_HELD * _MEDIUM_BYTES if size <= _MEDIUM_BYTES else 0
        if self.held_bytes > self._most_held_bytes + reserve_bytes:
            raise try_later("too many large requests are waiting")


class _Body:
    """A class, because `asynccontextmanager` is a measurable part of a small request's time."""

    def __init__(self, bodies: Bodies, request: Request, most_bytes: int) -> None:
        self._bodies, self._request, self._most_bytes = bodies, request, most_bytes
        self._size = 0

    async def __aenter__(self) -> bytes:
        """A body that is too large is refused as soon as that shows."""
        request, most_bytes = self._request, self._most_bytes
        declared = dict(request.scope["headers"]).get(b"content-length", b"")
        if declared.isdigit() and (len(declared) > 18 or int(declared) > most_bytes):
            raise _too_large(most_bytes)
        chunks: list[bytes] = []
        try:
            while True:
                message = await request.receive()
                if message["type"] == "http.disconnect":
                    raise client_left()
                chunks.append(message.get("body", b""))
                self._size += len(chunks[-1])
                self._bodies.held_bytes += len(chunks[-1])
                if self._size > most_bytes:
                    raise _too_large(most_bytes)
                if self._size > _SMALL_BYTES:
                    self._bodies.refuse_unless_room(self._size)
                if not message.get("more_body"):
                    return b"".join(chunks)
                if OVERDUE in request.scope:
                    raise HTTPException(408, request.scope[OVERDUE], {"Connection": "close"})
        except BaseException:
            await self.__aexit__()
            raise

    async def __aexit__(self, *_: object) -> None:
        self._bodies.held_bytes -= self._size


def _too_large(most_bytes: int) -> TooLargeError:
    return TooLargeError((), f"the body may be at most {most_bytes:,} bytes", "too_long")
