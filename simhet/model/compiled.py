"""How kernels are compiled, and how they share the cores."""

import functools
import os
import re
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba.extending
import numpy as np

from simhet.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

LINKS_PER_THREAD = 1_000_000  # with fewer, starting a thread costs more than it saves
# Without forceinline, fresh and cached code call different copies of a kernel, which round differently.
# The last two are stated, or the caller's would hold.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "forceinline": True, "_nrt": True, "fastmath": False}
_ROOT = Path(__file__).parents[2]


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk."""
    # Numba's cache watches only the kernel's own file, so all that this file imports goes into the name.
    function.__qualname__ += f"_{_checksum(function.__module__):x}"
    options = OPTIONS | {"nogil": True, "no_cfunc_wrapper": True} | options
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # neither the package nor the home folder can be written
        return cast(Function, numba.njit(function, **options))


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, so it can take many arrays at no cost."""
    return kernel(function, _nrt=False, nogil=False)


def subkernel(function: Function, **options: Any) -> Function:
    """An inner kernel that only other kernels call, and so compiles sooner. Python would run it as it is."""
    return numba.extending.register_jitable(**OPTIONS | {"_nrt": False} | options)(function)


def series_kernel(function: Function) -> Function:
    """A subkernel whose products and sums may be fused, which makes a polynomial nearly twice as fast."""
    return subkernel(function, fastmath={"contract"})


def pasted_kernel(function: Function) -> Function:
    """A short kernel that calls long ones. Pasting it into its callers spares compiling those once more."""
    return kernel(function, inline="always")


def summing_kernel(function: Function, **options: Any) -> Function:
    """A kernel whose sums may be reordered, which is what lets them use vector instructions."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"}, **options)


def vector_kernel(function: Function) -> Function:
    """A kernel that is both inner and summing."""
    return summing_kernel(function, _nrt=False)


def driver(function: Function) -> Function:
    """A function that only calls kernels. It is compiled into a kernel that calls it, or else is Python."""
    return numba.extending.register_jitable(inline="always")(function)


def direct(compiled: Function) -> Function:
    """A kernel, for Python code that calls it very often, and **always with the same types**.

    Numba's look at the arguments' types can take longer than the kernel. This looks only at the first call.
    """
    if not numba.extending.is_jitted(compiled):
        return compiled

    def first_call(*arguments: Any) -> Any:
        entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        cast(Any, call).__setstate__((entry, (), None, None))  # later calls pass through no Python at all
        return entry(*arguments)

    call = functools.partial(first_call)
    return cast(Function, call)


def by_size(function: Function) -> Callable[[int], Function]:
    """For a number of links, the way to run a driver.

    A small network gets it compiled, as one call. A large one gets it in Python, which can start threads.
    """
    compiled = direct(kernel(function))
    return lambda links: function if links >= 2 * LINKS_PER_THREAD else compiled


def threaded(work: Callable[..., None]) -> Callable[..., None]:
    """From the kernel `work(part, parts, *arguments)`, a function `(links, *arguments)` that does all parts.

    The threads end with the call. Numba's own pools outlive it, and can abort a process that forks later.
    """

    def in_parts(links: int, *arguments: Any) -> None:
        if links < 2 * LINKS_PER_THREAD:
            return work(0, 1, *arguments)
        parts = min(thread_limit(), links // LINKS_PER_THREAD)
        with ThreadPoolExecutor(parts) as pool:
            others = [pool.submit(work, part, parts, *arguments) for part in range(1, parts)]
            work(0, parts, *arguments)
            for other in others:
                other.result()

    def in_one_part(links, *arguments):  # type: ignore[no-untyped-def]
        work(np.int64(0), np.int64(1), *arguments)

    numba.extending.overload(in_parts, strict=False)(lambda links, *arguments: in_one_part)
    return in_parts


def thread_limit() -> int:
    """SIMHET_THREADS if it is set, or else the cores that this process may use."""
    setting = os.environ.get("SIMHET_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f'SIMHET_THREADS is "{setting}". Set it to a whole number from 1, or unset it.')
    return int(setting)


@functools.cache
def _checksum(module: str) -> int:
    """Of a module's source, and that of every module of simhet that it imports, however indirectly."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            waiting += _imports(sources[name].decode())
    return zlib.crc32(b"".join(sources.values()))


def _imports(source: str) -> list[str]:
    """What a source may import from simhet. In `from a import b`, either a or a.b is the module."""
    names = re.findall(r"^import (simhet[\w.]*)", source, re.MULTILINE)
    for home, listed in re.findall(r"^from (simhet[\w.]*) import (\([^)]*|.*)", source, re.MULTILINE):
        names += [home, *(f"{home}.{name}" for name in re.findall(r"\b[a-z_]+\b", listed))]
    return names
