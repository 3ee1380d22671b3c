"""A bounded pool of low-priority audit processes.

The standard pools cannot stop one running job, and break as a whole when one process dies.
"""

from __future__ import annotations

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

from fastapi import HTTPException

from cellmatch.auditing import Case
from service.audits.process import LENGTH
from service.refusals import try_later
from service.telemetry import metrics
from service.telemetry.logs import log

_RETRY_AFTER_S = 5
_RESTART_PAUSE_S = 1
_BROKEN = (asyncio.IncompleteReadError, OSError, RuntimeError)  # uvloop: a closed pipe


class AuditPool:
    def __init__(self, processes: int, queue_length: int, deadline_s: float) -> None:
        self._size, self._places, self._deadline_s = processes, processes + queue_length, deadline_s
        self._admitted = 0
        self._idle: asyncio.Queue[Process] = asyncio.Queue()

    async def keep_running(self) -> None:
        """Run the processes, replacing any that ends, until cancelled."""
        async with asyncio.TaskGroup() as group:
            for _ in range(self._size):
                group.create_task(self._keep_one_running())

    async def _keep_one_running(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        while True:
            process = None
            try:
                process = await asyncio.create_subprocess_exec(
                    sys.executable, "-P", "-m", "service.audits.process",
                    stdin=PIPE, stdout=PIPE, env=environment,
                )  # fmt: skip
                await _read_reply(process)
                log("audit process ready", pid=process.pid)
                self._idle.put_nowait(process)
                log("audit process ended", pid=process.pid, status=await process.wait())
            except _BROKEN as error:
                log("audit process failed to start", "error", reason=type(error).__name__)
                await asyncio.sleep(_RESTART_PAUSE_S)
            finally:
                if process is not None:
                    _kill(process)
                    await process.wait()

    @property
    def is_idle(self) -> bool:
        return self._admitted == 0 and not self._idle.empty()

    def refuse_if_full(self) -> None:
        if self._admitted >= self._places:
            metrics.AUDITS.labels("refused").inc()
            raise try_later("the audit queue is full", _RETRY_AFTER_S)

    async def run(self, case: Case) -> bytes:
        """The body of the reply. Cancelling this stops the work."""
        self.refuse_if_full()
        self._admitted += 1
        outcome = "cancelled"
        try:
            async with asyncio.timeout(self._deadline_s):
                reply = await self._on_next_process(case)
            outcome = "done"
            return reply
        except TimeoutError:
            outcome = "deadline"
            advice = "ask for fewer realizations"
            raise HTTPException(
                504, f"the audit took over {self._deadline_s:g} s: {advice}"
            ) from None
        except _BROKEN:
            outcome = "crashed"
            raise try_later(
                "the audit process died; it is being replaced", _RETRY_AFTER_S
            ) from None
        finally:
            self._admitted -= 1
            metrics.AUDITS.labels(outcome).inc()

    async def _on_next_process(self, case: Case) -> bytes:
        message = await asyncio.to_thread(pack, case)
        process = await self._idle.get()
        while process.returncode is not None:  # it died while it waited
            process = await self._idle.get()
        assert process.stdin is not None
        try:
            process.stdin.write(LENGTH.pack(len(message)) + message)
            reply = await _read_reply(process)
        except BaseException:
            _kill(process)  # compiled code cannot be interrupted any other way
            raise
        self._idle.put_nowait(process)
        return reply


def pack(case: Case) -> bytes:
    """Protocol 5 keeps arrays read-only; writable ones would have the kernels compiled anew."""
    return pickle.dumps(case, protocol=5)


async def _read_reply(process: Process) -> bytes:
    assert process.stdout is not None
    (length,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
    return await process.stdout.readexactly(length)


def _kill(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
