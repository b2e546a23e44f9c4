"""Workers on a Dask cluster."""

import contextlib
import warnings
from collections.abc import Iterator

from simhet.errors import InputError, RunError, SimhetWarning
from simhet.extras import need
from simhet.running.workers import Workers


@contextlib.contextmanager
def dask_workers(scheduler: str) -> Iterator[Workers]:
    distributed = need("distributed", "cluster")
    if not str(scheduler).strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Give the address that `dask scheduler` prints.")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError, RuntimeError) as error:
        raise InputError(
            f'There is no Dask scheduler at "{scheduler}" ({error}). '
            "Give the address that `dask scheduler` prints. "
            "One with tls:// needs certificates in Dask's settings."
        ) from None

    def size() -> int:
        if client.status == "running":
            with contextlib.suppress(OSError):
                return sum(client.nthreads().values())
        raise RunError(f"The scheduler at {scheduler} is gone. The same command resumes the study.")

    with contextlib.closing(client):
        if not size():
            message = f"The scheduler at {scheduler} has no workers yet. The study waits for them."
            warnings.warn(message, SimhetWarning, stacklevel=2)
        yield Workers(client.get_executor(pure=False).submit, size)
