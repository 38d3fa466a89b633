"""Limits the threads of BLAS for a while, safely when several solves overlap.

The count of threads is usually the whole process's. If each solve put back the count that it found,
the first to end would lift the limit under the others, and the last would leave theirs in force. So
the requests are listed, and only the last to end restores the count from before the first.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from threadpoolctl import ThreadpoolController


class _Request(NamedTuple):
    thread: int
    limit: int


class _Limits:
    """The limits that are in force, oldest first."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._requests: list[_Request] = []
        self._restore_original: Callable[[], None] = lambda: None

    def begin(self, request: _Request) -> None:
        with self._lock:
            restore = _set_limit(request.limit)
            if not self._requests:
                self._restore_original = restore
            self._requests.append(request)

    def end(self, thread: int) -> None:
        """End the thread's newest request, and go back to its one before, if it has one."""
        with self._lock:
            own = [n for n, request in enumerate(self._requests) if request.thread == thread]
            del self._requests[own.pop()]
            if own:
                _set_limit(self._requests[own[-1]].limit)
            else:
                self._release_this_thread()

    def _release_this_thread(self) -> None:
        """Restore this thread's count, where BLAS has one for each, and keep the others' limit."""
        self._restore_original()
        _let_other_threads_set()
        if self._requests:
            other = threading.Thread(target=_set_limit, args=(self._requests[-1].limit,))
            other.start()
            other.join()


_limits = _Limits()


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Let BLAS use so many threads within a `with` block. Such blocks may nest and overlap."""
    thread = threading.get_ident()
    _limits.begin(_Request(thread, count))
    try:
        yield
    finally:
        _limits.end(thread)


def _set_limit(count: int) -> Callable[[], None]:
    """Returns the function that undoes it."""
    limit = _controller().limit(limits=count, user_api="blas")
    _let_other_threads_set()
    return limit.restore_original_limits  # type: ignore[no-any-return]


def _let_other_threads_set() -> None:
    """Once a thread has set OpenBLAS's count, threadpoolctl heeds no other until a block ends."""
    with _controller().limit(limits=None):
        pass


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
