"""The two ways to start a guarded child process, and the loop that it runs.

A fork takes milliseconds and needs nothing pickled, so it can hold a ctypes function. But only the
forking thread survives in it, and a library that has started threads (OpenMP under torch, XLA under
JAX) would wait for them for ever, which would look like a hang of the sampler. There a fresh
interpreter is started in its place.
"""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

import cloudpickle

from mccheck.execution.calls import time_limit
from mccheck.execution.outcome import Outcome, attempt
from mccheck.execution.parcel import Parcel
from mccheck.execution.processes import signal_group
from mccheck.execution.progress import silenced

_START = (
    "import sys; sys.path[:] = sys.argv[3:]; from mccheck.execution.child import serve; "
    "serve(int(sys.argv[1]), int(sys.argv[2]), None)"
)
_GRACE = 0.5  # seconds for an interrupted child to end the programs that it runs


class Child:
    """A process that answers requests: a fork that holds ``work``, or if that is None a fresh interpreter."""

    def __init__(self, work: Callable[[Any], Any] | None) -> None:
        self._connection, theirs = Pipe()
        self._last_words = tempfile.TemporaryFile()  # noqa: SIM115 (closed in stop)
        self._status: int | None = None
        self._process = None
        self.busy = False
        files = theirs.fileno(), self._last_words.fileno()
        if work is None:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, files), *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=files,
                start_new_session=True,
            )
            self._pid = self._process.pid
        else:
            self._pid = _fork(lambda: self._serve_forked(files, work))
        theirs.close()

    def ask(self, request: object, limit: float) -> Outcome | None:
        """Have the child run a task or open a Parcel. None if it dies."""
        message = cloudpickle.dumps((request, limit))
        self.busy = True
        try:
            self._connection.send_bytes(message)
            while not self._connection.poll(0.2):
                if self.status() is not None:  # a process that it started may hold the pipe open
                    return None
            outcome: Outcome = pickle.loads(self._connection.recv_bytes())
        except (EOFError, ConnectionError):
            self._wait(5.0)
            return None
        self.busy = False
        return outcome

    def status(self) -> int | None:
        if self._process is not None:
            return self._process.poll()
        if self._status is None:
            pid, code = os.waitpid(self._pid, os.WNOHANG)
            self._status = os.waitstatus_to_exitcode(code) if pid else None
        return self._status

    def last_words(self) -> str:
        """The Python stack at the moment of a fatal signal, as faulthandler wrote it."""
        self._last_words.seek(0)
        return self._last_words.read().decode(errors="replace")

    def stop(self) -> None:
        if self.busy and self.status() is None:
            os.kill(self._pid, signal.SIGINT)
            self._wait(_GRACE)
        signal_group(self._pid, signal.SIGKILL)
        if self.status() is None:  # just forked, it may not lead a group yet
            os.kill(self._pid, signal.SIGKILL)
        self._wait(5.0)
        self._connection.close()
        self._last_words.close()

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.status() is None and time.monotonic() < deadline:
            time.sleep(0.001)

    def _serve_forked(self, files: tuple[int, int], work: Callable[[Any], Any]) -> None:
        os.setsid()
        self._connection.close()
        serve(*files, work)


def serve(channel: int, last_words: int, work: Any) -> None:
    """The child's whole life: answer requests until the parent goes."""
    connection = Connection(channel)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    faulthandler.enable(last_words, all_threads=False)
    faulthandler.register(signal.SIGALRM, last_words, all_threads=False, chain=True)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt), silenced():
        while True:
            request, limit = pickle.loads(connection.recv_bytes())
            time_limit.set(limit)
            if isinstance(request, Parcel):
                opened = attempt(request.open)
                work, outcome = opened.result, Outcome(error=opened.error, trace=opened.trace)
            else:
                outcome = attempt(work, request)
            reply = attempt(cloudpickle.dumps, outcome)
            _flush()
            connection.send_bytes(reply.result or cloudpickle.dumps(reply))


def fork_is_safe() -> bool:
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return False
    if _has_native_threads():
        # OpenBLAS stops its threads at a fork and starts them again on demand. See which others stay.
        os.waitpid(_fork(lambda: None), 0)
    return not _has_native_threads()


def _has_native_threads() -> bool:
    return len(os.listdir("/proc/self/task")) > len(sys._current_frames())


def _fork(life: Callable[[], None]) -> int:
    _flush()  # or the child would print what is waiting a second time
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python and JAX warn of threads, which fork_is_safe looks into
        pid = os.fork()
    if pid == 0:
        try:
            life()
        finally:
            os._exit(0)
    return pid


def _flush() -> None:
    for output in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            output.flush()
