"""Every error as FastAPI's `detail`, with nothing of the offending input echoed."""

from __future__ import annotations

import orjson
from fastapi import HTTPException, Request, Response

from cellmatch.problem.errors import InvalidInputError, TooLargeError

JSON = "application/json"


def try_later(reason: str, seconds: int = 1) -> HTTPException:
    return HTTPException(503, reason, {"Retry-After": str(seconds)})


def client_left() -> HTTPException:
    """Nobody reads this. Its status, which is nginx's, goes to the log and the metrics."""
    return HTTPException(499, "the client left")


def no_model() -> HTTPException:
    return try_later(
        "the model could not be loaded (see /models); /associate/optimal answers without one, "
        "but for plans, carriers, streams and the baseline"
    )


async def refuse_input(_request: Request, error: Exception) -> Response:
    assert isinstance(error, InvalidInputError)
    fault = {"loc": ["body", *error.location], "msg": error.message, "type": error.kind}
    status = 413 if isinstance(error, TooLargeError) else 422
    return Response(orjson.dumps({"detail": [fault]}), status, media_type=JSON)
