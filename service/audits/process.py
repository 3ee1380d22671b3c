"""One audit process: pickled cases on standard input, replies on standard output.

Only the server that started it is on the other end of these pipes.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import struct
import sys
import threading
from contextlib import suppress

LENGTH = struct.Struct("<Q")  # before each message


def _step_back() -> None:
    """Take only the processor time that nobody else wants. Threads started later inherit this."""
    if sys.platform != "win32":
        os.nice(19)
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _listen(inbox: queue.Queue[bytes]) -> None:
    while len(header := sys.stdin.buffer.read(LENGTH.size)) == LENGTH.size:
        inbox.put(sys.stdin.buffer.read(LENGTH.unpack(header)[0]))
    os._exit(0)  # the server is gone, even if an audit is under way


def main() -> None:
    # A signal to the whole group is for the server, which lets audits in flight finish.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    _step_back()
    inbox: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=[inbox], daemon=True).start()
    replies, sys.stdout = sys.stdout.buffer, sys.stderr

    import orjson

    from cellmatch.warmup import warm_up_audit

    warm_up_audit()
    reply = b""  # the first says that it is ready
    while True:
        replies.write(LENGTH.pack(len(reply)) + reply)
        replies.flush()
        reply = orjson.dumps(pickle.loads(inbox.get()).run().to_dict())


if __name__ == "__main__":
    main()
