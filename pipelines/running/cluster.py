"""A Dask cluster as an executor. Each chunk first makes sure that its worker runs the same code as we do."""

import contextlib
import logging
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

from ...stats.errors import AnalysisError
from ..cache.fingerprints import identity
from ..errors import InputError, missing_extra

CONNECT_SECONDS = 5
WORKER_SECONDS = 20
_PARTS_EACH = 12
_REFUSAL = "--scheduler: a worker has "


class Cluster(Executor):
    def __init__(self, client: Any) -> None:
        self.client, self.executor, self.guarded = client, client.get_executor(pure=False), _guard(identity())
        self.refusal: str | None = None

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        self.raise_refusal()
        # As bytes, so that neither the scheduler nor a worker on other code tries to make sense of it.
        future: Future[Any] = self.executor.submit(self.guarded, pickle.dumps(partial(fn, *args, **kwargs)))
        return future

    def submit_parts(self, work: Callable[[Sequence[int]], Any], count: int) -> list[Future[Any]]:
        """The work, with its data, is sent once. As a task, not scattered, it outlives any worker that holds it."""
        self.raise_refusal()
        size = -(-count // (_PARTS_EACH * max(len(self.client.nthreads()), 2)))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            sent = self.client.submit(bytes, pickle.dumps(work), pure=False)
        parts = (range(start, min(start + size, count)) for start in range(0, count, size))
        return [self.executor.submit(self.guarded, sent, part) for part in parts]

    def failed(self, error: Exception) -> None:
        """Hears of each chunk that raised."""
        if str(error).startswith(_REFUSAL):
            self.refusal = str(error)
        self.raise_refusal()

    def raise_refusal(self) -> None:
        if self.refusal:
            raise InputError(self.refusal)

    def await_worker(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except Exception:
            raise AnalysisError(f"the scheduler had no worker for {WORKER_SECONDS} seconds, or is gone.") from None


def _guard(ours: dict[str, str]) -> Callable[..., Any]:
    """An inner function is sent whole rather than by name, so it runs whatever the worker has installed."""
    refusal, module = _REFUSAL, identity.__module__

    def guarded(work: bytes | None, *arguments: Any) -> Any:
        import importlib
        import pickle

        try:
            theirs = importlib.import_module(module).identity()
        except (ImportError, AttributeError):
            theirs = {}
        for name, version in ours.items():
            if theirs.get(name) != version:
                found = "other statspec code than this machine, or none"
                found = found if name == "code" else f"{name} {theirs.get(name)}, not {version}"
                raise RuntimeError(f"{refusal}{found}. Install the same on every worker, and restart them.")
        return work and pickle.loads(work)(*arguments)

    return guarded


@contextlib.contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler", "dask", "distributed") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({str(error).strip('.')}). "
            "Check the address, such as tcp://host:8786, or leave the option out to run here."
        ) from None
    with client:
        cluster = Cluster(client)
        try:
            cluster.await_worker()
            client.run(cluster.guarded, None)
        except (AnalysisError, RuntimeError) as error:
            cluster.failed(error)
            raise InputError(f"--scheduler: {error} Every worker needs statspec installed.") from None
        yield cluster
        # The runner took it for the failure of one step, but it is the command line's.
        cluster.raise_refusal()
