"""How kernels are compiled, and how they share the cores."""

import inspect
import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba.extending

from simhet.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

LINKS_PER_THREAD = 1_000_000  # with fewer, starting a thread costs more than it saves


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk."""
    # Numba's cache misses edits to the other files whose kernels this one calls, so they go into its name.
    for name in function.__code__.co_names:
        called: Any = function.__globals__.get(name)
        if numba.extending.is_jitted(called) and called.__module__ != function.__module__:
            function.__qualname__ += f"_{zlib.crc32(Path(inspect.getfile(called.py_func)).read_bytes()):x}"
    # Without forceinline, fresh and cached code call different copies of a kernel, which round differently.
    options |= {"nogil": True, "error_model": "numpy", "forceinline": True}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # neither the package nor the home folder can be written
        return cast(Function, numba.njit(function, **options))


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which is what lets them use vector instructions."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


def thread_limit() -> int:
    """SIMHET_THREADS if it is set, or else the cores that this process may use."""
    setting = os.environ.get("SIMHET_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f'SIMHET_THREADS is "{setting}". Set it to a whole number from 1, or unset it.')
    return int(setting)


def in_parts(work: Callable[..., None], links: int, *arguments: Any) -> None:
    """Call `work(part, parts, *arguments)` for every part, on several threads if there are enough links.

    The threads end with the call. Numba's own pools outlive it, and can abort a process that forks later.
    """
    if links < 2 * LINKS_PER_THREAD:
        return work(0, 1, *arguments)
    parts = min(thread_limit(), links // LINKS_PER_THREAD)
    with ThreadPoolExecutor(parts) as pool:
        others = [pool.submit(work, part, parts, *arguments) for part in range(1, parts)]
        work(0, parts, *arguments)
        for other in others:
            other.result()
