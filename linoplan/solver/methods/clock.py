"""The time limit, the stop request and the progress messages of one solve."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Clock:
    """Tells every part of a solve, on any thread, how much time is left. It starts when made."""

    def __init__(
        self, time_limit: float | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self.started = time.perf_counter()
        self.limit = math.inf if time_limit is None else time_limit
        self.say = progress or (lambda _: None)
        """Call it with a message about progress."""
        self.stop = threading.Event()
        """Set it to end the solve early. No time then remains."""
        self.cores = cores()
        """How many this solve may keep busy."""
        self.in_highs = 0.0
        """Seconds during which at least one run of HiGHS was under way."""
        self._lock = threading.Lock()
        self._highs_runs = 0
        self._highs_busy_since = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        if self.stop.is_set():
            return 0.0
        return max(0.0, self.limit - self.elapsed)

    @contextmanager
    def reserving(self, seconds: float) -> Iterator[None]:
        """Keep some seconds for later: within the `with` block, so many fewer remain."""
        full_limit = self.limit
        if seconds < math.inf:
            self.limit -= seconds
        try:
            yield
        finally:
            self.limit = full_limit

    @contextmanager
    def highs_running(self) -> Iterator[None]:
        """Count the time of a `with` block in `in_highs`. Blocks that overlap count once."""
        with self._lock:
            if not self._highs_runs:
                self._highs_busy_since = time.perf_counter()
            self._highs_runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._highs_runs -= 1
                if not self._highs_runs:
                    self.in_highs += time.perf_counter() - self._highs_busy_since
