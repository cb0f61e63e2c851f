"""Where work runs: in this thread, in a pool of threads, or on a Dask cluster, all as `concurrent.futures` executors.

Threads serve steps and simulations, as NumPy, SciPy and Polars release the interpreter lock. Groups need processes.
"""

import contextlib
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import ParamSpec, TypeVar

from ...stats.errors import AnalysisError
from ..steps.base.step import Share, one_by_one
from .cluster import Cluster, open_cluster

Item = TypeVar("Item")
Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")
Progress = Callable[[str, int, int], None]

_CHUNKS_IN_FLIGHT = 512


class InThisThread(Executor):
    def submit(
        self, fn: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Value]:
        future: Future[Value] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@dataclass(frozen=True)
class Executors:
    """`steps` runs whole steps and `chunks` the pieces of one.

    `while_waiting` may raise to end a hopeless wait, and `failed` to put a chunk's error in other words.
    """

    steps: Executor
    chunks: Executor
    progress: Progress = lambda name, done, total: None
    while_waiting: Callable[[], None] = lambda: None
    failed: Callable[[Exception], None] = lambda error: None
    share: Share = one_by_one

    def spread(self, name: str, function: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
        """The answers in order, whichever finishes first."""
        futures = (self.chunks.submit(function, item) for item in items)
        pending = deque(itertools.islice(futures, 1 if isinstance(self.chunks, InThisThread) else _CHUNKS_IN_FLIGHT))
        for done in range(1, len(items) + 1):
            yield self.answer(pending.popleft())
            self.progress(name, done, len(items))
            pending.extend(itertools.islice(futures, 1))

    def answer(self, future: Future[Value]) -> Value:
        while True:
            try:
                return future.result(timeout=0.5)
            except TimeoutError:
                self.while_waiting()
            except CancelledError:
                raise AnalysisError("the work was cancelled, as when the scheduler is lost. Run again.") from None
            except RuntimeError as error:
                self.failed(error)
                raise


@contextlib.contextmanager
def open_executors(
    jobs: int, scheduler: str | None, progress: Progress, send_data: bool = False
) -> Iterator[Executors]:
    steps, chunks = (ThreadPoolExecutor(jobs) if jobs > 1 else InThisThread() for _ in range(2))
    here = Executors(steps, chunks, progress, share=_among_processes(jobs) if jobs > 1 else one_by_one)
    try:
        if scheduler is None:
            yield here
        else:
            with open_cluster(scheduler) as cluster:
                there = replace(here, chunks=cluster, while_waiting=cluster.await_worker, failed=cluster.failed)
                yield replace(there, share=_on_cluster(cluster, there)) if send_data else there
    finally:
        for pool in (chunks, steps):
            pool.shutdown(wait=False, cancel_futures=True)


def _among_processes(jobs: int) -> Share:
    from .processes import SharedWork

    helpers = min(jobs, max(os.cpu_count() or 1, 2)) - 1
    seats = threading.Semaphore(helpers)
    return lambda work, count: SharedWork(work, count).answers(helpers, seats)


def _on_cluster(cluster: Cluster, executors: Executors) -> Share:
    def share(work: Callable[[Sequence[int]], list[Value]], count: int) -> Iterator[Value]:
        if count == 1:
            return one_by_one(work, count)
        return (answer for future in cluster.submit_parts(work, count) for answer in executors.answer(future))

    return share
