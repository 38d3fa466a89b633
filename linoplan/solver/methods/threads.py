"""HiGHS runs on threads of its own, so that the caller stays free for Ctrl-C and the clock."""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from linoplan.solver.methods.clock import Clock

T = TypeVar("T")

SECONDS_TO_STOP = 1.0
_unfinished: set[threading.Event] = set()

_blas_lock = threading.Lock()
_blas_requests: list[tuple[int, int]] = []
"""Each thread that limits BLAS now, with its count, oldest first."""
_blas_as_it_was: list[Callable[[], None]] = []
"""What undoes the first of those limits."""


def lingering() -> bool:
    """Whether some run has been told to stop, and has not yet heard."""
    return bool(_unfinished)


@atexit.register
def _wait_for_lingering() -> None:
    """Python would abort if it shut down under a run of HiGHS."""
    for event in list(_unfinished):
        event.wait()


def on_threads(clock: Clock, *tasks: Callable[[], T], patient: bool = True) -> list[T | None]:
    """Run each task on a thread. Unless `patient`, one that overruns the clock gives None."""
    results: list[T | None] = [None] * len(tasks)
    errors: list[BaseException] = []
    done = [threading.Event() for _ in tasks]

    def work(position: int) -> None:
        _unfinished.add(done[position])
        try:
            results[position] = tasks[position]()
        except BaseException as error:
            errors.append(error)
        finally:
            _unfinished.discard(done[position])
            done[position].set()

    def wait_briefly() -> None:
        end = time.perf_counter() + SECONDS_TO_STOP
        for event in done:
            event.wait(max(0.0, end - time.perf_counter()))

    try:
        for position in range(len(tasks)):
            # With the caller's context, in which the language is kept.
            threading.Thread(target=copy_context().run, args=(work, position), daemon=True).start()
        for event in done:
            while not event.wait(0.1) and (patient or clock.remaining > 0):
                pass
        wait_briefly()
    except KeyboardInterrupt:
        clock.stop.set()
        wait_briefly()
        raise
    if errors:
        raise errors[0]
    return list(results)


def side_by_side(clock: Clock, tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Run the tasks on as many threads as there are cores. HiGHS releases Python's lock."""
    results: list[Any] = [None] * len(tasks)
    waiting, lock = iter(enumerate(tasks)), threading.Lock()

    def work() -> None:
        while True:
            with lock:
                position, task = next(waiting, (0, None))
            if task is None:
                return
            results[position] = task()

    on_threads(clock, *[work] * min(len(tasks), clock.cores))
    return results


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The count is the whole process's, so only the last block to end puts the old one back."""
    thread = threading.get_ident()
    with _blas_lock:
        undo = _limit_blas(count)
        if not _blas_requests:
            _blas_as_it_was[:] = [undo]
        _blas_requests.append((thread, count))
    try:
        yield
    finally:
        with _blas_lock:
            own = [n for n, (asker, _) in enumerate(_blas_requests) if asker == thread]
            del _blas_requests[own.pop()]
            if own:
                _limit_blas(_blas_requests[own[-1]][1])
            else:
                _leave_blas()


def _leave_blas() -> None:
    """Restore this thread's count, where BLAS has one for each, and keep the others' limit."""
    _blas_as_it_was[0]()
    _give_up_blas()
    if _blas_requests:
        other = threading.Thread(target=_limit_blas, args=(_blas_requests[-1][1],))
        other.start()
        other.join()


def _limit_blas(count: int) -> Callable[[], None]:
    """Gives what undoes it."""
    limit = _blas().limit(limits=count, user_api="blas")
    _give_up_blas()
    return limit.restore_original_limits  # type: ignore[no-any-return]


def _give_up_blas() -> None:
    """Once a thread has set OpenBLAS's count, threadpoolctl heeds no other until a block ends."""
    with _blas().limit(limits=None):
        pass


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
