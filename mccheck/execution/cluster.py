"""Dask clusters, reached through joblib."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any

import joblib

_CONNECT_SECONDS = 10


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Run the checks inside on the Dask cluster whose scheduler is at ``address``, if one is given."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'mccheck[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"--scheduler must be the address of a Dask scheduler; got {address!r}: {error}"
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield


@contextmanager
def reporting_lost_tasks() -> Iterator[None]:
    """Raise BrokenExecutor when Dask gives up on a task, as it does once the task has killed four workers.

    joblib's Dask backend never calls back for such a task, and would wait for it for ever. Nor does it
    cancel the other tasks, which would go on killing workers.
    """
    backend, _ = joblib.parallel.get_active_backend()
    if type(backend).__name__ != "DaskDistributedBackend" or not hasattr(backend, "submit"):
        yield
        return

    abandoned: list[object] = []

    def submit(batch: object, callback: Callable[[object], None]) -> Future[Any]:
        def report(done: Future[Any]) -> None:
            if error := done.exception():
                abandoned.extend(backend.waiting_futures.futures)
                callback(BrokenExecutor(str(error)))

        future: Future[Any] = type(backend).submit(backend, batch, callback)
        future.add_done_callback(report)
        return future

    backend.submit = submit
    try:
        yield
    finally:
        del backend.submit
        if abandoned:
            backend.client.cancel(abandoned)
