"""Runs jobs on this machine's cores or on a Dask cluster. A dead worker costs one job at most."""

from __future__ import annotations

import multiprocessing
import pickle
import signal
import sys
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

from linoplan.errors import bad_input
from linoplan.language import tr
from linoplan.whatif import jobs
from linoplan.whatif.jobs import Job, Result

Runner = Callable[[Mapping[str, Job]], Iterator[tuple[str, Result]]]
"""Gives each job's key and result, as they finish."""

TRIES = 2
SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 60


@contextmanager
def local_workers(count: int) -> Iterator[Runner]:
    pool = _Pool(count)
    try:
        yield pool.run
    finally:
        for line in list(pool.processes):
            pool.end(line)


class _Pool:
    """Each worker has its own pipe and one job, so its death points at that job.

    The standard library's pools either lose every job when one worker dies, or wait for ever.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.processes: dict[Any, Any] = {}
        # A fork has linopy imported already, which saves each worker over a second.
        self.forks = sys.platform == "linux"
        self.context: Any = multiprocessing.get_context("fork" if self.forks else "spawn")

    def run(self, todo: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        waiting, deaths = deque(todo), Counter[str]()
        busy: dict[Any, str] = {}
        while waiting or busy:
            while waiting and len(busy) < self.count:
                idle = [line for line in self.processes if line not in busy]
                line = idle[0] if idle else self.start()
                busy[line] = waiting.popleft()
                with suppress(OSError):  # a dead worker shows on reading
                    line.send(todo[busy[line]])
            ready: list[Any] = wait(list(busy))
            for line in ready:
                key = busy.pop(line)
                try:
                    result = line.recv()
                except (EOFError, OSError):
                    code = self.end(line)
                    deaths[key] += 1
                    if deaths[key] < TRIES:
                        waiting.append(key)
                        continue
                    why = tr(
                        "Its worker died twice (exit code {code}), perhaps out of memory.",
                        code=code,
                    )
                    result = jobs.failed(why)
                yield key, result

    def start(self) -> Any:
        ours, theirs = self.context.Pipe()
        inherited = [ours, *self.processes] if self.forks else []
        process = self.context.Process(target=_serve, args=(theirs, inherited), daemon=True)
        with warnings.catch_warnings():
            # Of other threads: a worker shares no lock with them, as it only computes.
            warnings.simplefilter("ignore", DeprecationWarning)
            process.start()
        theirs.close()
        self.processes[ours] = process
        return ours

    def end(self, line: Any) -> int:
        process = self.processes.pop(line)
        line.close()
        process.kill()
        process.join()
        return int(process.exitcode)


def _serve(line: Any, inherited: list[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    for end in inherited:  # or this worker would not notice the parent's death
        end.close()
    with suppress(EOFError, OSError):
        while True:
            line.send(jobs.run(line.recv()))


@contextmanager
def cluster_workers(address: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        fix = tr('Install the extra: pip install ".[distributed]" in a checkout of linoplan.')
        raise bad_input("scheduler", tr("needs the package distributed"), fix) from None
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        fix = tr("Give the address that `dask scheduler` prints.")
        raise bad_input(
            "scheduler", tr("cannot reach {address} ({error})", address=address, error=error), fix
        ) from error

    def run(todo: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        # The scheduler gives the jobs of a dead worker to the others.
        futures = {
            client.submit(_run_pickled, pickle.dumps(job), pure=False): key
            for key, job in todo.items()
        }
        while futures:
            try:
                done = distributed.wait(list(futures), SECONDS_FOR_A_WORKER, "FIRST_COMPLETED").done
            except TimeoutError:
                if client.status == "running" and client.nthreads():
                    continue
                for key in futures.values():
                    yield key, jobs.failed(tr("The cluster has no workers."))
                return
            except CancelledError:
                done = [future for future in futures if future.done()]
            for future in done:
                try:
                    result = future.result()
                except (Exception, CancelledError) as error:
                    result = jobs.failed(f"{type(error).__name__}: {error}")
                yield futures.pop(future), result

    with client:
        yield run


def _run_pickled(job: bytes) -> Result:
    """Dask would take a job apart field by field, looking for arrays of its own."""
    return jobs.run(pickle.loads(job))
