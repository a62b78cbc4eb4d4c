"""Workers on this machine or on a Dask cluster, behind the standard Executor interface."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from ambimatch.engine.threads import available_cores
from ambimatch.errors import InputError, warn

_CONNECT_S = 10
_MOST_JOBS = 1024


@contextmanager
def open_executor(*, jobs: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Give `jobs` local processes (one a core unless set), or the workers of a Dask `scheduler`.

    Local processes import the main script afresh, so guard it with `if __name__ == "__main__":`.
    """
    if scheduler is not None and jobs is not None:
        raise InputError("Both jobs and a scheduler are given.", "Choose one of them.")
    if jobs is not None and not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"The number of jobs is {jobs}.", f"Give 1 to {_MOST_JOBS}.")
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            yield as_executor(client)
        return
    workers = LocalWorkers(jobs or available_cores())
    try:
        yield workers
    except BaseException:
        workers.abort()
        raise
    finally:
        workers.shutdown()


def as_executor(executor: Any) -> Executor:
    """Take a Dask Client too. Its tasks must not be merged just because they look alike."""
    found: Executor = (
        executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    )
    return found


class LocalWorkers(Executor):
    """A process pool that starts again after a worker is killed, and ends with its parent."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._context = multiprocessing.get_context("spawn")
        self._watched, self._lifeline = self._context.Pipe(duplex=False)
        self._pool = self._start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._start()
            return self._pool.submit(fn, *args, **kwargs)

    def abort(self) -> None:
        """End the workers now, whatever they are doing."""
        self._lifeline.close()
        self._pool.shutdown(cancel_futures=True)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)

    def _start(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self.jobs, self._context, _become_worker, (self._watched,))


def _become_worker(lifeline: Connection) -> None:
    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed.", 'pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}.",
            "Check the address, as in tcp://HOST:8786, and that `dask scheduler` is running.",
        ) from error
    if not client.nthreads():
        warn(f"The scheduler at {address} has no workers yet. The work waits for one.")
    return client
