"""Spreading jobs over sandboxes."""

import queue
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from ...formulation.runtime.workers import WORKER_SECONDS, dask_client, job_count
from ...instances import InputError
from .jobs import Job, Outcome
from .sandbox import Sandbox

_WAKE_SECONDS = 0.2
"""The longest single wait, and so the longest that Ctrl-C goes unnoticed on Windows."""
_on_this_thread = threading.local()


class Pool(Protocol):
    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Yield each job as soon as it ends."""

    def close(self) -> None: ...


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None) -> Iterator[Pool]:
    """By default, a worker for each core."""
    workers = job_count(jobs)
    pool = DaskPool(scheduler) if scheduler else LocalPool(workers)
    try:
        yield pool
    finally:
        pool.close()


class LocalPool:
    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._sandboxes = [Sandbox() for _ in range(workers)]
        self._idle: queue.LifoQueue[Sandbox] = queue.LifoQueue()
        for sandbox in self._sandboxes:
            self._idle.put(sandbox)

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        pending = {self._threads.submit(self._perform, job): job for job in jobs}
        ended: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        for future in pending:
            future.add_done_callback(ended.put)
        while pending:
            try:  # In short waits: on Windows, Ctrl-C does not interrupt one.
                future = ended.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            yield pending.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for sandbox in self._sandboxes:
            sandbox.close()
        self._threads.shutdown()

    def _perform(self, job: Job) -> Outcome:
        sandbox = self._idle.get()
        try:
            return sandbox.run(job)
        finally:
            self._idle.put(sandbox)


class DaskPool:
    """Each Dask thread drives a sandbox, so a bad plug-in cannot take a Dask worker down."""

    def __init__(self, address: str) -> None:
        self._address, self._client = address, dask_client(address)

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        from distributed import KilledWorker, as_completed

        if not jobs:
            return
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
            # Dask would search a bare tuple for keys and tasks.
            parcels = [_Parcel(job) for job in jobs]
            futures = [self._client.submit(_perform_here, p, pure=False) for p in parcels]
            pending: dict[Any, Job] = dict(zip(futures, jobs, strict=True))
            for future in as_completed(futures, loop=self._client.loop):
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = Outcome("failed", message="every Dask worker that tried it died")
                yield pending.pop(future), outcome
        except Exception as error:
            raise InputError(
                f"{self._address}: the cluster failed ({type(error).__name__}: {error}). "
                "Finished runs are saved, and the same command resumes."
            ) from None

    def close(self) -> None:
        self._client.close()


class _Parcel:
    def __init__(self, job: Job) -> None:
        self.job = job


def _perform_here(parcel: _Parcel) -> Outcome:
    if not hasattr(_on_this_thread, "sandbox"):
        _on_this_thread.sandbox = Sandbox()
    return _on_this_thread.sandbox.run(parcel.job)
