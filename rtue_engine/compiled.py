"""The decorator for compiled kernels, and their cache on disk."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

_PACKAGE = Path(__file__).parent
_OPTIONS = {"error_model": "numpy", "_nrt": False}


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None if each start has to compile.

    Numba notices a change to a kernel's own file, but not to a kernel that it calls.
    So the folder is named after all the files that hold kernels.
    """
    digest = hashlib.sha256(f"{_PACKAGE} {sys.version} {numba.__version__}".encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
        text = source.read_bytes()
        if any(mark in text for mark in (b"@kernel", b"@inlined", b"@intrinsic")):
            digest.update(text)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for root in (os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", Path(user_cache, "rtue")):
        if not root:
            continue
        folder = Path(root, f"kernels-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    Kernels allocate nothing. That lets them do without Numba's reference counting, whose atomic
    updates on every call with a tuple of arrays would make threads wait for each other.
    """
    folder = cache_folder()
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compile_ = numba.njit(cache=folder is not None, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
        return cast("Function", compile_(function))
    finally:
        numba.config.CACHE_DIR = configured


def inlined(function: Function) -> Function:
    """For a small part of a kernel's inner loop, where a call would cost more than the work."""
    return cast("Function", register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
