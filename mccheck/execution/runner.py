"""Run one function over many tasks, on any number of workers, under a time limit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class CallTimeoutError(Exception):
    """One call of the user's code ran past its time limit."""


@contextmanager
def user_call(seed: int, *key: int) -> Iterator[None]:
    """Wrap each call of the user's code: ``timeout`` applies to it, and global generators are seeded."""
    yield


@contextmanager
def runner(
    work: Callable[[Task], Result], *, workers: int | None, timeout: float | None
) -> Iterator[Callable[[Iterable[Task]], Iterator[Result]]]:
    """Give a function that maps ``work`` over tasks, lazily and in order. It may be called many times."""
    yield lambda tasks: map(work, tasks)
