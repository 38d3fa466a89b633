"""The time limit, the stop request and the progress messages of one solve."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Clock:
    """Shared by every run of HiGHS within a solve, on any thread."""

    def __init__(
        self, time_limit: float | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self.started = time.perf_counter()
        self.limit = math.inf if time_limit is None else time_limit
        self.say = progress or (lambda _: None)
        self.stop = threading.Event()
        self.cores = cores()
        """How many this solve may keep busy."""
        self.in_highs = 0.0
        """Seconds during which at least one run of HiGHS was under way."""
        self._lock = threading.Lock()
        self._running, self._since = 0, 0.0

    @contextmanager
    def keeping(self, seconds: float) -> Iterator[None]:
        """For a while, so much less time is left."""
        whole, self.limit = self.limit, self.limit - (seconds if seconds < math.inf else 0)
        try:
            yield
        finally:
            self.limit = whole

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.limit - self.elapsed)

    @contextmanager
    def highs_running(self) -> Iterator[None]:
        with self._lock:
            if not self._running:
                self._since = time.perf_counter()
            self._running += 1
        try:
            yield
        finally:
            with self._lock:
                self._running -= 1
                if not self._running:
                    self.in_highs += time.perf_counter() - self._since
