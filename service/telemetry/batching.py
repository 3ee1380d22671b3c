"""Bookkeeping, a batch at a time.

After an association the processor's caches hold none of the code for logs and metrics. Doing it
for several requests in a row is cheaper than doing it after each.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any

from service.telemetry import logs

_BATCH = 8  # more would lower the mean a little, and raise the tail
_DELAY_S = 0.02


class Batcher:
    def __init__(self) -> None:
        self._entries: list[tuple[Callable[..., object], tuple[Any, ...]]] = []
        self._timer: asyncio.TimerHandle | None = None

    def later(self, record: Callable[..., object], *arguments: Any) -> None:
        """Have `record(*arguments)` called within 20 ms."""
        self._entries.append((record, arguments))
        if len(self._entries) == _BATCH:
            asyncio.get_running_loop().call_soon(self.flush)  # once this reply has gone
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_DELAY_S, self.flush)

    def flush(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        entries, self._entries, self._timer = self._entries, [], None
        for record, arguments in entries:
            record(*arguments)
        logs.flush()
