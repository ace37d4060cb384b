"""Spread tasks over joblib's workers, a bounded wave at a time.

Waves keep memory constant and let the caller stop early, on any backend: some refuse to return a
generator. They start small, since most faults show at once, and grow so that little time is lost
waiting for the last task of each.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import joblib

from mccheck.execution.cluster import reporting_lost_tasks
from mccheck.execution.outcome import Outcome
from mccheck.execution.parcel import CannotSendError, Parcel, parcels
from mccheck.execution.worker import Order, Refusal

_GROWING_WAVES = 4  # each twice the last, and each with one task run twice
_ROOMY = 256  # results held at once, unless that would be under four for each worker

_OWN_STATE = (
    "the code under test does not take its randomness from the rng that it is given (nor from the global "
    "state of random, numpy.random or torch), so copies of it could repeat one stream"
)


def worker_count(workers: int | None) -> int:
    """How many tasks joblib would run at once, given ``parallel_config``."""
    return int(joblib.effective_n_jobs(joblib.Parallel(n_jobs=workers).n_jobs))


class _StayHomeError(Exception):
    """The work has to run as one copy in this process. The text says why."""


class Waves:
    """Maps work over tasks on the workers, or with ``at_home`` once that proves unsound or impossible."""

    def __init__(
        self,
        work: Callable[[Any], Any],
        workers: int | None,
        limit: float | None,
        at_home: Callable[[Any], Any],
        warn: Callable[[str], None],
    ) -> None:
        self._workers, self._limit, self._at_home, self._warn = workers, limit, at_home, warn
        self._parcels = parcels(work)
        self._parcel: Parcel | None = None
        self._waves = 0
        self._staying_home = False

    def __call__(self, tasks: Iterable[Any]) -> Iterator[Any]:
        waiting = iter(tasks)
        while not self._staying_home and (wave := list(islice(waiting, self._wave_size()))):
            try:
                outcomes = self._run(wave)
            except _StayHomeError as reason:
                self._warn(str(reason))
                self._staying_home = True
                waiting = chain(wave, waiting)
            else:
                yield from map(Outcome.unwrap, outcomes)
        yield from map(self._at_home, waiting)

    def _wave_size(self) -> int:
        workers = worker_count(self._workers)  # a cluster may have grown or shrunk
        size = min(workers * 2 ** (1 + min(self._waves, _GROWING_WAVES)), max(4 * workers, _ROOMY))
        return size - (self._waves < _GROWING_WAVES)  # the repeated task takes two places

    def _run(self, wave: list[Any]) -> list[Outcome]:
        repeated = len(wave) - 1 if self._waves < _GROWING_WAVES else None
        self._waves += 1
        fresh = self._parcel is None
        parcel = self._parcel = self._parcel or self._next_parcel(None)
        replies: dict[int, Any] = {}
        # The repeated task is the longest, so it goes first.
        unanswered = sorted(range(len(wave)), key=lambda position: position != repeated)
        while unanswered:
            enclosed = parcel if fresh else None
            orders = [
                Order(parcel.token, enclosed, self._waves, at, wave[at], at == repeated, self._limit)
                for at in unanswered
            ]
            replies.update(zip(unanswered, self._submit(orders), strict=True))
            if any(reply is Refusal.OWN_STATE for reply in replies.values()):
                raise _StayHomeError(_OWN_STATE)
            if error := next((each for each in replies.values() if isinstance(each, CannotSendError)), None):
                parcel = self._parcel = self._next_parcel(error)
            unanswered = [at for at in unanswered if not isinstance(replies[at], Outcome)]
            fresh = True
        return [replies[position] for position in range(len(wave))]

    def _next_parcel(self, failure: CannotSendError | None) -> Parcel:
        try:
            return next(self._parcels)
        except (CannotSendError, StopIteration) as error:
            raise _StayHomeError(f"the code cannot be sent to other processes ({failure or error})") from None

    def _submit(self, orders: list[Order]) -> list[Any]:
        try:
            return self._parallel(orders)
        except BrokenExecutor:
            # A worker died. If the user's code is the cause it will crash again, this time in a child.
            self._limit = self._limit or math.inf
            return self._parallel([replace(order, limit=self._limit) for order in orders])

    def _parallel(self, orders: list[Order]) -> list[Any]:
        parallel = joblib.Parallel(n_jobs=self._workers, batch_size=1, pre_dispatch="all", max_nbytes=None)
        with reporting_lost_tasks(), _quiet_abort():
            return list(parallel(joblib.delayed(order)() for order in orders))


@contextmanager
def _quiet_abort() -> Iterator[None]:
    """After Ctrl-C, joblib's manager thread may look for a task that it has just dropped, and complain."""
    usual = threading.excepthook

    def hook(failure: threading.ExceptHookArgs) -> None:
        if not (failure.exc_type is KeyError and type(failure.thread).__name__ == "_ExecutorManagerThread"):
            usual(failure)

    threading.excepthook = hook
    try:
        yield
    finally:
        threading.excepthook = usual
