"""Worker processes, each of which may crash or hang without harming the batch.

They are fresh interpreters on every system, like multiprocessing's `spawn`, but they never
import the caller's script, so it needs no `if __name__ == "__main__"` guard.
"""

import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, Self, TypeVar

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError

Result = TypeVar("Result")
_ORPHAN_GRACE_SECONDS = 5
_spares: list[subprocess.Popen[bytes]] = []


class WorkerLostError(AsphaltBatchError):
    def __init__(self, *, timed_out: bool) -> None:
        super().__init__(message("worker-stopped"))
        self.timed_out = timed_out


def _start(*modules: str) -> subprocess.Popen[bytes]:
    """Start a worker process, which imports `modules` and then waits for jobs."""
    environment = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *modules],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
    )


def _close(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError):
        process.__exit__(None, None, None)


@contextmanager
def head_start(*modules: str) -> Iterator[None]:
    """The next pool's first process starts now, and imports `modules` while the caller loads."""
    _spares.append(_start(*modules))
    try:
        yield
    finally:
        while _spares:
            _close(_spares.pop())


class Workers:
    """A pool whose processes start when first needed, and are replaced when they die."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size or min(os.cpu_count() or 1, 8)
        self._threads = ThreadPoolExecutor(self.size)
        self._per_thread = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._starting:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        self._threads.shutdown()
        for process in self._processes:
            _close(process)

    def submit(
        self, function: Callable[..., Result], *arguments: Any, timeout: float | None = None
    ) -> Future[Result]:
        """Run `function` in a worker. If the worker dies, or takes more than `timeout` seconds,
        the future raises WorkerLostError."""
        return self._threads.submit(self._call, function, arguments, timeout)

    def _process(self) -> subprocess.Popen[bytes]:
        """The calling thread's worker process, started anew if it has none or it has died."""
        process: subprocess.Popen[bytes] | None = getattr(self._per_thread, "process", None)
        if process is not None and process.poll() is None:
            return process
        with self._starting:
            if self._closed:
                raise WorkerLostError(timed_out=False)
            self._per_thread.process = process = _spares.pop() if _spares else _start()
            self._processes.append(process)
        return process

    def _call(self, function: Callable[..., Result], arguments: Any, timeout: float | None) -> Any:
        """Send one job down the worker's pipe, and wait for its result or its exception."""
        process = self._process()
        assert process.stdin and process.stdout
        expired = threading.Event()

        def stop() -> None:
            expired.set()
            process.kill()

        timer = threading.Timer(timeout or 0, stop)
        if timeout:
            timer.start()
        try:
            pickle.dump((function, arguments, timeout), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            raise WorkerLostError(timed_out=expired.is_set()) from None
        finally:
            timer.cancel()
        if error is not None:
            raise error
        return result


def _serve() -> None:
    """A worker's life: read pickled jobs from standard input, and answer on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    gc.set_threshold(200_000)  # a sheet is a million small objects, none of them garbage
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    jobs = os.fdopen(sys.stdin.fileno(), "rb")
    for module in sys.argv[1:]:
        import_module(module)
    while jobs.peek(1):
        function, arguments, timeout = pickle.load(jobs)
        if timeout:  # ends a hung worker whose parent has been killed
            faulthandler.dump_traceback_later(timeout + _ORPHAN_GRACE_SECONDS, exit=True)
        answer: tuple[object, Exception | None]
        try:
            answer = function(*arguments), None
        except Exception as error:
            error.add_note(traceback.format_exc())
            answer = None, error
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        del answer, arguments


if __name__ == "__main__":
    _serve()
