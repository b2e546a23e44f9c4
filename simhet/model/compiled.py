"""How kernels are compiled, and how they share the cores. docs/architecture.md gives their rules."""

import contextlib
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
from numba.core.caching import FunctionCache

from simhet.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

SUMS = {"reassoc", "contract", "nsz"}  # sums may be reordered, which lets them use vector instructions
FUSED = {"contract"}  # a product and a sum may be fused, which makes a polynomial nearly twice as fast
LINKS_PER_THREAD = 1_000_000  # with fewer, starting a thread costs more than it saves
_ROOT = Path(__file__).parents[2]


class _Cache(FunctionCache):
    """Numba's cache of one kernel. If that is damaged or has no room, it costs a compilation and no more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            return self._forget()

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # or the index could name a file of older code

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            self.flush()


def kernel(allocates: bool = False, fastmath: set[str] | None = None) -> Callable[[Function], Function]:
    """Compile a function at its first call, and keep the machine code on disk.

    Args:
        allocates: it makes or returns arrays. It must then count references to all that it handles.
        fastmath: SUMS or FUSED.
    """
    options: dict[str, Any] = _options(allocates, fastmath) | {"nogil": True, "no_cfunc_wrapper": True}

    def compiled(function: Function) -> Function:
        # Numba's cache watches only the kernel's own file, so all that this file imports goes into the name.
        function.__qualname__ += f"_{_checksum(function.__module__):x}"
        dispatcher = numba.njit(function, **options)
        if numba.extending.is_jitted(dispatcher):
            with contextlib.suppress(RuntimeError):  # neither the package nor the home folder can be written
                dispatcher._cache = _Cache(function)  # type: ignore[attr-defined]
        return cast(Function, dispatcher)

    return compiled


def subkernel(allocates: bool = False, fastmath: set[str] | None = None) -> Callable[[Function], Function]:
    """A function that is compiled into the kernels that call it. Python runs it as it is written."""
    return numba.extending.register_jitable(**_options(allocates, fastmath))


def _options(allocates: bool, fastmath: set[str] | None) -> dict[str, Any]:
    # Without forceinline, fresh and cached code call different copies of a kernel, which round differently.
    return {"error_model": "numpy", "forceinline": True, "_nrt": allocates, "fastmath": fastmath or False}


def record(*fields: tuple[str, str]) -> np.dtype:
    """The type of an array of records, whose fields kernels read as attributes: `cells[i].limit_w`."""
    return np.dtype((np.record, list(fields)), align=True)


def is_large(links: int) -> bool:
    """Whether a pass over this many links is worth sharing among threads."""
    return links >= 2 * LINKS_PER_THREAD


def in_parts(work: Callable[..., None], links: int, *arguments: Any) -> None:
    """Call the kernel `work(part, parts, *arguments)` for all parts.

    The threads end with the call. Numba's own pools outlive it, and can abort a process that forks later.
    """
    if not is_large(links):
        return work(0, 1, *arguments)
    parts = min(thread_limit(), links // LINKS_PER_THREAD)
    with ThreadPoolExecutor(parts) as pool:
        others = [pool.submit(work, part, parts, *arguments) for part in range(1, parts)]
        work(0, parts, *arguments)
        for other in others:
            other.result()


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
