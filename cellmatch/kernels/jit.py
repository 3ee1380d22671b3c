"""`@kernel`: numba with this project's options, and a cache that a read-only install can use."""

from __future__ import annotations

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

CACHE_VARIABLE = "CELLMATCH_CACHE_DIR"
_PACKAGE = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(rb"^from cellmatch\.([\w.]+) import", re.MULTILINE)

Function = TypeVar("Function", bound=Callable[..., Any])


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _revision(module: str) -> str:
    """A hash of a module and of the compiled code that it uses.

    numba notices a change to a kernel's own file only, not to the kernels that it calls.
    """
    used = (name.decode() for name in _OWN_IMPORT.findall(_source(module)))
    compiled = [n for n in used if n.startswith("kernels.") or b"kernels.jit" in _source(n)]
    digest = hashlib.sha256(_source(module) + "".join(map(_revision, compiled)).encode())
    return digest.hexdigest()[:12]


@cache
def _cache_root() -> Path | None:
    """Where machine code is kept between runs; None if nowhere can be written."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(os.environ.get(CACHE_VARIABLE) or Path(user_cache, "cellmatch"))
    if root.parts[:1] != ("~",) and _is_writable(root):
        return root.absolute()
    # numba reads only from a folder that it can write to, so work on a private copy.
    try:
        scratch = Path(tempfile.mkdtemp(prefix="cellmatch-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    for source in root.glob("*/*/*.nb?"):
        target = scratch / source.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    os.environ[CACHE_VARIABLE] = str(scratch)  # child processes share it
    return scratch


def is_cache_empty() -> bool:
    root = _cache_root()
    return root is None or not any(root.glob("*/*/*.nbi"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    root = _cache_root()
    folder = root and root / _revision(function.__module__.removeprefix("cellmatch."))
    host_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(cache=folder is not None, nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = host_setting
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates no array.

    Such a function needs no reference counting, whose atomic operations would dominate it.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def inline(function: Function) -> Function:
    """As `inner`, for a few lines that belong inside the caller's loop."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))
