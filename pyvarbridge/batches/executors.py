"""Where a batch's work runs: local processes, or a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import ParamSpec, TypeVar

from pyvarbridge.core.errors import DataError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class SeparateProcesses(Executor):
    """Spawned workers, each in a pool of its own.

    When one worker of a ProcessPoolExecutor dies, every task in the pool fails. Here
    only its own task does, and a new worker takes its place.
    """

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def submit(
        self,
        function: Callable[Arguments, Returned],
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Future[Returned]:
        call = partial(function, *args, **kwargs)
        return self._threads.submit(lambda: self._run(call))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait, cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown(wait)

    def _run(self, call: Callable[[], Returned]) -> Returned:
        """Make the call in this thread's own process, which is started if need be."""
        thread = threading.get_ident()
        if thread not in self._pools:
            # A fork is not safe where threads run.
            spawn = multiprocessing.get_context("spawn")
            self._pools[thread] = ProcessPoolExecutor(1, spawn, _limit_threads)
        try:
            return self._pools[thread].submit(call).result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise


def _limit_threads() -> None:
    """Limit R, which starts later, to one thread. Each task limits Python's BLAS."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = "1"


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler, and wait until it has a worker."""
    try:
        import distributed
    except ImportError:
        raise DataError("A scheduler needs Dask. Install pyvarbridge[dask].") from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise DataError(
            f"No Dask scheduler answers at {address!r}. Start one, or check the "
            "address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise DataError("The Dask scheduler has no workers. Start one.") from None
        yield client.get_executor(pure=False)
