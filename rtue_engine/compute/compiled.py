"""The decorators for compiled code."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

from .kernel_cache import folder_for

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    Kernels allocate nothing. That lets them do without Numba's reference counting, whose atomic
    updates on every call with a tuple of arrays would make threads wait for each other.
    """
    folder = folder_for(function.__module__)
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
