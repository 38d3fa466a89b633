"""Runs tasks on threads, so that the caller stays free to hear Ctrl-C and to watch the clock.

Python handles Ctrl-C only on the main thread, and not while that is inside HiGHS. HiGHS releases
Python's lock, so runs on several threads also use several cores.
"""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable, Sequence
from contextvars import copy_context
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from linoplan.solver.methods.clock import Clock

T = TypeVar("T")

SECONDS_TO_STOP = 1.0
"""How long a task may take to end once it has been asked to. It is then left to linger."""
SECONDS_BETWEEN_LOOKS = 0.1

_unfinished: set[threading.Event] = set()
"""For each task that is running, the event that it sets at its end."""


def lingering() -> bool:
    """Whether a task is still running, such as a run of HiGHS that has not yet heard its stop."""
    return bool(_unfinished)


@atexit.register
def _wait_for_lingering() -> None:
    """Python would abort if it shut down under a run of HiGHS."""
    for finished in list(_unfinished):
        finished.wait()


def on_threads(clock: Clock, *tasks: Callable[[], T], patient: bool = True) -> list[T | None]:
    """Run each task on a thread of its own, and return their results or raise the first error.

    Unless `patient`, a task that overruns the clock is left running, and its result is None.
    Ctrl-C stops the clock, which the tasks are to watch, and is then raised again.
    """
    results: list[T | None] = [None] * len(tasks)
    errors: list[BaseException] = []
    endings = [threading.Event() for _ in tasks]

    def work(position: int) -> None:
        _unfinished.add(endings[position])
        try:
            results[position] = tasks[position]()
        except BaseException as error:
            errors.append(error)
        finally:
            _unfinished.discard(endings[position])
            endings[position].set()

    try:
        for position in range(len(tasks)):
            context = copy_context()  # it holds the language of messages
            threading.Thread(target=context.run, args=(work, position), daemon=True).start()
        for finished in endings:
            while not finished.wait(SECONDS_BETWEEN_LOOKS):
                if not patient and not clock.remaining:
                    break
        _wait_briefly(endings)
    except KeyboardInterrupt:
        clock.stop.set()
        _wait_briefly(endings)
        raise
    if errors:
        raise errors[0]
    return list(results)  # a copy, which a lingering task cannot change


def _wait_briefly(endings: list[threading.Event]) -> None:
    deadline = time.perf_counter() + SECONDS_TO_STOP
    for finished in endings:
        finished.wait(max(0.0, deadline - time.perf_counter()))


def side_by_side(clock: Clock, tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Run the tasks, as many at a time as there are cores. The results are in their order."""
    results: list[Any] = [None] * len(tasks)
    waiting: SimpleQueue[int] = SimpleQueue()
    for position in range(len(tasks)):
        waiting.put(position)

    def work() -> None:
        while True:
            try:
                position = waiting.get_nowait()
            except Empty:
                return
            results[position] = tasks[position]()

    workers = [work for _ in range(min(len(tasks), clock.cores))]
    on_threads(clock, *workers)
    return results
