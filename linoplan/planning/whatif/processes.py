"""Starts local workers as fresh interpreters, and keeps them a while for the next sweep.

None is a fork, which would inherit the locks of the parent's threads, such as those of polars.
"""

from __future__ import annotations

import multiprocessing
import os
import re
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

import loky
from loky.backend import get_context

from linoplan.planning.whatif import in_worker
from linoplan.planning.whatif.code_version import code_version

SECONDS_IDLE = 120
READ_AT_START = re.compile(r"THREADS|^(PYTHON|OMP_|OPENBLAS_|MKL_|POLARS_|NPY_|LD_|DYLD_)")
"""The environment variables that Python and the libraries read only when they start."""
STARTING_ENVIRONMENT = {
    "PYTHONSAFEPATH": "1",  # or a random.py in the working folder would pass for Python's own
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # a large scenario is no leak
}

StartingState = tuple[str, dict[str, str]]
"""What cannot change in a running worker: the code's version, and some environment variables."""

_idle: defaultdict[int, list[Worker]] = defaultdict(list)
"""Workers that wait for a sweep, by their parent's id, since a fork must leave them alone."""


class Worker:
    """A pool of one process. A pool of several would lose all its jobs when one process dies."""

    def __init__(self, starting_state: StartingState) -> None:
        self.starting_state = starting_state
        # A child of multiprocessing waits for its own children as it exits, idle ones too.
        self.is_reusable = multiprocessing.parent_process() is None
        self.task: Future[Any]
        """The latest task that it was given."""
        self._timer: threading.Timer | None = None
        self._pool = loky.ProcessPoolExecutor(
            max_workers=1,
            context=get_context("loky"),
            initializer=in_worker.begin,
            initargs=(os.getpid(),),
            env=STARTING_ENVIRONMENT,
        )
        with _holding_back_ctrl_c():
            self.prepare()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        try:
            self.task = self._pool.submit(function, *arguments)
        except BrokenExecutor as death:
            self.task = Future()
            self.task.set_exception(death.with_traceback(None))

    def prepare(self) -> None:
        self._stop_timer()
        self.submit(in_worker.prepare, Path.cwd(), dict(os.environ), list(sys.path))

    @property
    def has_failed(self) -> bool:
        return self.task.done() and self.task.exception() is not None

    @property
    def was_released(self) -> bool:
        return self._timer is not None

    def release(self) -> None:
        """Keep it for the next sweep if it is sound, or else end it."""
        if not self.is_reusable or self.has_failed:
            self.end()
            return
        self.submit(in_worker.rest)
        self._timer = threading.Timer(SECONDS_IDLE, _end_if_idle, args=(self,))
        self._timer.daemon = True
        self._timer.start()
        _idle[os.getpid()].append(self)

    def end(self) -> None:
        self._stop_timer()
        self._pool.shutdown(kill_workers=True)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None


def current_starting_state() -> StartingState:
    variables = {name: value for name, value in os.environ.items() if READ_AT_START.search(name)}
    return code_version(), variables


def take_worker(starting_state: StartingState) -> Worker:
    """An idle worker that started in this state, or a new one. It is ready once `task` is done."""
    for worker in _pop_idle_workers():
        if worker.starting_state == starting_state:
            worker.prepare()
            if not worker.has_failed:
                return worker
        worker.end()
    return Worker(starting_state)


@contextmanager
def head_start() -> Iterator[None]:
    """Let a worker start loading the solver, for a sweep within the block to take."""
    worker = take_worker(current_starting_state())
    _idle[os.getpid()].append(worker)
    try:
        yield
    finally:
        if not worker.was_released:
            _end_if_idle(worker)


def end_idle_workers() -> None:
    for worker in _pop_idle_workers():
        worker.end()


def _pop_idle_workers() -> Iterator[Worker]:
    with suppress(IndexError):  # a list's pop and remove are atomic, so threads need no lock
        while True:
            yield _idle[os.getpid()].pop()


def _end_if_idle(worker: Worker) -> None:
    try:
        _idle[os.getpid()].remove(worker)
    except ValueError:
        return
    worker.end()


@contextmanager
def _holding_back_ctrl_c() -> Iterator[None]:
    """Block Ctrl-C. A process started within inherits that, and prints no traceback as it loads."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # which would lift the block, were loky to start it
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
