"""One audit process: cases on standard input, and messages on standard output.

It sends text for the server's log at any time, and None once it is ready. To each case it answers
with the body of the reply, or with the library's error.
"""

from __future__ import annotations

import logging
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import IO

from service.audits.pipes import receive, send

_LOW_NICENESS = 10  # about a tenth of a core that other work wants too
_IDLE_NICENESS = 19


class _ToServerLog(logging.Handler):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        send(self._pipe, record.getMessage())


def _lower_priority(priority: str) -> None:
    """Let requests go first. Threads started later inherit this."""
    if sys.platform != "win32":
        os.nice(_IDLE_NICENESS if priority == "idle" else _LOW_NICENESS)
    if sys.platform == "linux":
        policy = os.SCHED_IDLE if priority == "idle" else os.SCHED_BATCH
        with suppress(OSError):
            os.sched_setscheduler(0, policy, os.sched_param(0))


def _listen(inbox: queue.Queue[bytes]) -> None:
    with suppress(EOFError, OSError):
        while True:
            inbox.put(receive(sys.stdin.buffer))
    os._exit(0)  # the server is gone, even if an audit is under way


def main(priority: str) -> None:
    # A signal to the whole group is for the server, which lets audits in flight finish.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    inbox: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=[inbox], daemon=True).start()
    to_server, sys.stdout = sys.stdout.buffer, sys.stderr
    logging.getLogger("cellmatch").addHandler(_ToServerLog(to_server))

    import orjson

    from cellmatch.problem.errors import CellmatchError
    from cellmatch.warmup import warm_up_audit

    warm_up_audit()
    _lower_priority(priority)  # only now, or a busy machine would take minutes to replace one
    send(to_server, None)
    while True:
        try:
            send(to_server, orjson.dumps(pickle.loads(inbox.get()).run().to_dict()))
        except CellmatchError as error:
            send(to_server, error)


if __name__ == "__main__":
    main(sys.argv[1])
