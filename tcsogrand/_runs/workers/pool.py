"""Where the frames are computed: threads, a user's executor, or a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cached_property
from time import monotonic
from typing import Any

import cloudpickle

from _tcsogrand.arguments import as_count
from siso import get_num_threads
from tcsogrand._runs.links.link import Condition, Tally
from tcsogrand._runs.workers.tasks import (
    count_far_away,
    count_frames,
    replica_far_away,
    run_replica,
)

_THREAD_TASK_SECONDS = 0.05
_REMOTE_TASK_SECONDS = 0.5
_CONNECT_SECONDS = 15
_RECOUNT_SECONDS = 2
_PATIENCE_SECONDS = 3

Announce = Callable[[str], None]


class Pool:
    """An executor for one `job`: a link whose frames it counts, or what runs a replica."""

    def __init__(
        self, job: Any, executor: Executor, alive: Callable[[], int], announce: Announce
    ) -> None:
        self.job = job
        self.is_local = isinstance(executor, ThreadPoolExecutor)
        self.task_seconds = _THREAD_TASK_SECONDS if self.is_local else _REMOTE_TASK_SECONDS
        self._executor, self._count_alive, self._announce = executor, alive, announce
        self._alive, self._counted_at = alive(), monotonic()
        self._opened_at, self._has_answered, self._said = monotonic(), self.is_local, ""

    @property
    def workers(self) -> int:
        """How many tasks can run at once. A cluster may grow and shrink."""
        if monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._alive, self._counted_at = self._count_alive(), monotonic()
        return max(self._alive, 1)

    def submit(self, condition: Condition, frames: range, errors: int | None) -> Future[Tally]:
        """Start `count_frames` on a worker."""
        if self.is_local:
            return self._executor.submit(count_frames, self.job, condition, frames, errors)
        return self._executor.submit(
            count_far_away, self._parcel, _packed(condition), frames, errors
        )

    def submit_replica(self, number: int, cancelled: threading.Event) -> Future[tuple[Any, float]]:
        """Start `run_replica` on a worker. Only threads hear that it has been `cancelled`."""
        if self.is_local:
            return self._executor.submit(run_replica, self.job, number, cancelled)
        return self._executor.submit(replica_far_away, self._parcel, number)

    def note(self, *, answered: bool) -> None:
        """Take note of whether a task has just come back, and say once what a wait is for."""
        self._has_answered |= answered
        reason = ""
        if not (answered or self._alive):
            reason = "Waiting for a worker to join; the clock stands still ..."
        elif not self._has_answered and monotonic() - self._opened_at > _PATIENCE_SECONDS:
            reason = "Waiting for the workers to start; the clock stands still ..."
        if reason not in ("", self._said):
            self._announce(reason)
        self._said = reason

    @cached_property
    def _parcel(self) -> bytes:
        return _packed(self.job)


def _packed(value: object) -> bytes:
    """Bytes pass through a scheduler that lacks the user's modules."""
    return bytes(cloudpickle.dumps(value))  # It also carries classes that a notebook has defined.


def check_workers(workers: int | None, executor: Any, scheduler: str | None) -> int | None:
    """Refuse arguments that `open_pool` could not follow. Gives `workers`."""
    if executor is not None and scheduler is not None:
        raise ValueError("give an executor or a scheduler, not both")
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures executor; got {executor!r:.60}")
    return None if workers is None else as_count(workers, "workers", most=100_000)


@contextmanager
def open_pool(
    job: Any, workers: int | None, executor: Any, scheduler: str | None, announce: Announce
) -> Iterator[Pool]:
    """Give the pool that the arguments of `simulate` ask for, and close what was opened."""
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(_connected(scheduler))
        if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):  # A Dask client

            def alive() -> int:
                threads = sum(executor.nthreads().values())
                return threads and (workers or threads)

            yield Pool(job, executor.get_executor(pure=False), alive, announce)
            return
        count = workers or getattr(executor, "_max_workers", None) or get_num_threads()
        if executor is None:
            executor = ThreadPoolExecutor(count)
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        yield Pool(job, executor, lambda: count, announce)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """Give a Dask client, and turn the loss of its cluster into a ConnectionError."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install 'tcsogrand[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        try:
            yield client
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | KilledWorker):
                raise
            raise ConnectionError(
                f"lost the Dask cluster at {address}; see its logs. "
                "The same command continues from the result file"
            ) from error
