"""A short cut to `POST /associate`.

FastAPI's middleware, routing and parameter handling take about as long as the association itself.
The route is an ordinary FastAPI one, and answers the same either way.
"""

from __future__ import annotations

from fastapi import HTTPException, Request
from fastapi.exception_handlers import http_exception_handler
from starlette.types import ASGIApp, Receive, Scope, Send

from cellmatch.problem.errors import InvalidInputError
from service.refusals import refuse_input
from service.routes.association import post_associate


class DirectRoute:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") != "/associate" or scope.get("method") != "POST":
            await self._app(scope, receive, send)
            return
        request = Request(scope, receive)
        try:
            response = await post_associate(request)
        except InvalidInputError as error:
            response = await refuse_input(request, error)
        except HTTPException as error:
            response = await http_exception_handler(request, error)
        await response(scope, receive, send)
