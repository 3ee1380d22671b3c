"""Messages between the server and an audit process. Nobody else is at either end of these pipes."""

from __future__ import annotations

import pickle
import struct
from typing import IO

_LENGTH = struct.Struct("<Q")  # before each message


def pack(message: object) -> bytes:
    """Protocol 5 keeps arrays read-only; writable ones would have the kernels compiled anew."""
    return pickle.dumps(message, protocol=5)


def send(pipe: IO[bytes], message: object) -> None:
    content = pack(message)
    pipe.write(_LENGTH.pack(len(content)))
    pipe.write(content)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """The next message, still packed. Raises `EOFError` if the other end has gone."""
    (length,) = _LENGTH.unpack(_read_exactly(pipe, _LENGTH.size))
    return _read_exactly(pipe, length)


def _read_exactly(pipe: IO[bytes], length: int) -> bytes:
    content = pipe.read(length)
    if len(content) < length:
        raise EOFError
    return content
