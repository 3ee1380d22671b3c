"""`@kernel`: numba with this project's options, and a cache that a read-only install can use."""

from __future__ import annotations

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

CACHE_VARIABLE = "CELLMATCH_CACHE_DIR"
_KERNEL_PACKAGES = ("kernels", "prediction/features", "problem", "radio", "solving")

Function = TypeVar("Function", bound=Callable[..., Any])


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _cache_folder() -> Path | None:
    """Where machine code is kept between runs; None if nowhere can be written."""
    # numba notices a change to a kernel's own file only, not to the kernels that it calls.
    package = Path(__file__).parents[1]
    sources = sorted(path for name in _KERNEL_PACKAGES for path in (package / name).glob("*.py"))
    revision = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(os.environ.get(CACHE_VARIABLE) or Path(user_cache, "cellmatch"))
    if root.parts[0] != "~" and _is_writable(root / revision):
        return root / revision
    # numba reads only from a folder that it can write to, so work on a private copy.
    try:
        scratch = Path(tempfile.mkdtemp(prefix="cellmatch-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    for source in (root / revision).glob("*/*"):
        target = scratch / source.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    os.environ[CACHE_VARIABLE] = str(scratch)  # child processes share it
    return scratch / revision


def is_cache_empty() -> bool:
    folder = _cache_folder()
    return folder is None or not any(folder.glob("*/*.nbi"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    folder = _cache_folder()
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
