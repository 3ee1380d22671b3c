"""Explaining the wait while kernels compile.

The notice is a warning of the logger `cellmatch`. Python prints it on standard error unless the
program has set up logging, as the service does.
"""

from __future__ import annotations

import logging
import math
import time
from typing import Any

from numba.core import event

_NOTICE = "Compiling for this processor. This can take a minute or two, and is kept for next time."
_SAME_WAIT_S = 30  # kernels that start within this time of the last one share its notice


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba calls this when it really compiles, not when it loads from the cache."""

    _last_ended_s = -math.inf

    def on_start(self, compiling: Any) -> None:
        if _is_ours(compiling):
            if time.monotonic() > self._last_ended_s + _SAME_WAIT_S:
                logging.getLogger("cellmatch").warning(_NOTICE)
            self._last_ended_s = math.inf

    def on_end(self, compiling: Any) -> None:
        if _is_ours(compiling):
            self._last_ended_s = time.monotonic()


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("cellmatch.")


def announce_from_now_on() -> None:
    event.register("numba:compile", _Announcer())
