"""HTTP connections that no silent or slow client can hold open.

uvicorn limits only the pause between requests. Here each connection looks at itself about once a
second, which costs a request nothing, as a timer for each step would.
"""

from __future__ import annotations

import asyncio
from enum import Enum, auto

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.admission.bodies import OVERDUE
from service.settings import Settings

_MAX_HEADER_BYTES = 64 * 1024
_LONGEST_TICK_S = 1.0
# Once the server is stopping, a transfer that is under way may finish, if it is quick.
_STOPPING_PAUSE_S = 0.3
_STOPPING_TRANSFER_S = 5.0


class _Awaited(Enum):
    """What the client owes."""

    HEADERS = auto()
    BODY = auto()
    READING_THE_REPLY = auto()


class Connection(HttpToolsProtocol):
    """Counts ticks and not the clock, so that a stall of the server is never the client's fault."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        settings: Settings = self.app_state["context"].settings
        self._most_pause_s, self._most_transfer_s = settings.client_pause_s, settings.transfer_s
        self._is_stopping = False
        self._step: object = None
        self._step_s = self._pause_s = 0.0
        self._header_bytes = self._unsent_bytes = 0
        self._set_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        self._step = None
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._pause_s = 0.0
        scope = self.scope
        super().data_received(data)
        if self.cycle is not None and self.cycle.scope is self.scope:  # the headers are complete
            self._header_bytes = 0
        elif self.scope is scope:  # otherwise some of the data was an earlier request's
            self._header_bytes += len(data)
            if self._header_bytes > _MAX_HEADER_BYTES and not self.transport.is_closing():
                self.send_400_response(f"The headers may be at most {_MAX_HEADER_BYTES:,} bytes.")

    def shutdown(self) -> None:
        super().shutdown()
        self._is_stopping, self._step_s = True, 0.0
        self._most_pause_s = min(self._most_pause_s, _STOPPING_PAUSE_S)
        self._most_transfer_s = min(self._most_transfer_s, _STOPPING_TRANSFER_S)
        self._timer.cancel()
        self._set_timer()

    def _set_timer(self) -> None:
        tick_s = min(_LONGEST_TICK_S, self._most_pause_s / 4, self._most_transfer_s / 4)
        self._timer = self.loop.call_later(tick_s, self._tick, tick_s)

    def _awaited(self) -> _Awaited | None:
        if self.transport.get_write_buffer_size():
            return _Awaited.READING_THE_REPLY
        if self.pipeline or self.timeout_keep_alive_task is not None:
            return None
        if self.cycle is None or self.cycle.response_complete:
            return _Awaited.HEADERS  # or the rest of a body that has been refused
        return _Awaited.BODY if self.cycle.more_body else None

    def _tick(self, tick_s: float) -> None:
        self._set_timer()
        awaited = self._awaited()
        if (awaited, self.cycle) != self._step:
            self._step, self._step_s, self._pause_s = (awaited, self.cycle), 0.0, 0.0
            return
        self._step_s += tick_s
        self._pause_s += tick_s
        if (unsent_bytes := self.transport.get_write_buffer_size()) != self._unsent_bytes:
            self._unsent_bytes, self._pause_s = unsent_bytes, 0.0
        if awaited is None:
            return
        most_s = self._most_pause_s if awaited is _Awaited.HEADERS else self._most_transfer_s
        if self._pause_s > self._most_pause_s:
            self._give_up(awaited, f"the body paused for {self._most_pause_s:g} s")
        elif self._step_s > most_s:
            self._give_up(awaited, f"the body took over {most_s:g} s")

    def _give_up(self, awaited: _Awaited, reason: str) -> None:
        # At a stop there is no 408, so that a proxy sends the request to another replica.
        if awaited is _Awaited.BODY and not self._is_stopping and OVERDUE not in self.scope:
            self.scope[OVERDUE] = reason  # type: ignore[literal-required]
            self.cycle.message_event.set()  # wakes the route, which replies and closes
        else:
            self.transport.abort()
