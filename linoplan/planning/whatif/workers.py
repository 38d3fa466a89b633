"""Runs jobs on this machine's cores or on a Dask cluster. A dead worker costs one job at most."""

from __future__ import annotations

import pickle
import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from contextlib import contextmanager
from typing import Any, Protocol

from linoplan.errors import bad_input
from linoplan.planning.whatif import in_worker, jobs
from linoplan.planning.whatif.jobs import Job, Result
from linoplan.planning.whatif.processes import Worker, current_origin, take_worker
from linoplan.text.language import tr

TRIES = 2
SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 60


class Workers(Protocol):
    def expect(self, count: int) -> None:
        """Get ready for so many jobs at once, without waiting."""

    def run(self, todo: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        """Gives each job's key and result, as they finish."""


@contextmanager
def local_workers(most: int) -> Iterator[Workers]:
    local = _Local(most)
    try:
        yield local
    except BaseException as error:
        for worker in local.workers:
            if isinstance(error, KeyboardInterrupt) or not worker.task.done():
                worker.is_reusable = False
        raise
    finally:
        for worker in local.workers:
            worker.release()


class _Local:
    """Each worker has one job at a time, so its death points at that job."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.origin = current_origin()
        self.workers: list[Worker] = []

    def expect(self, count: int) -> None:
        while len(self.workers) < min(count, self.most):
            self.workers.append(take_worker(self.origin))

    def run(self, todo: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        waiting, deaths = deque(todo), Counter[str]()
        busy: dict[Worker, str] = {}
        while waiting or busy:
            self.expect(len(waiting) + len(busy))
            for worker in self.workers:
                if waiting and worker not in busy and worker.task.done():
                    busy[worker] = waiting.popleft()
                    job = pickle.dumps(todo[busy[worker]])
                    worker.submit(in_worker.work, job, jobs.library_settings())
            awaited = self.workers if waiting else list(busy)
            # With a timeout, since Windows would hear no Ctrl-C in an endless wait.
            wait([worker.task for worker in awaited], 0.5, FIRST_COMPLETED)
            for worker in [worker for worker in busy if worker.task.done()]:
                key, error = busy.pop(worker), worker.task.exception()
                if error is None:
                    result, is_clean = worker.task.result()
                    worker.is_reusable &= is_clean
                    yield key, result
                elif isinstance(error, BrokenExecutor):
                    self.workers.remove(worker)
                    worker.end()
                    deaths[key] += 1
                    if deaths[key] < TRIES:
                        waiting.append(key)
                    else:
                        yield key, _died(error)
                else:
                    worker.is_reusable = False
                    yield key, jobs.failed(f"{type(error).__name__}: {error}")


def _died(error: BrokenExecutor) -> Result:
    code = re.search(r"\((-?\d+)\)}", str(error))  # loky ends its list with "SIGKILL(-9)}"
    why = tr(
        "Its worker died twice (exit code {code}), perhaps out of memory.",
        code=code[1] if code else "?",
    )
    return jobs.failed(why)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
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
    with client:
        yield _Cluster(client)


class _Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client

    def expect(self, count: int) -> None:
        """Its workers are running already."""

    def run(self, todo: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        import distributed

        client = self.client
        # The scheduler gives the jobs of a dead worker to the others. A job goes as bytes, or
        # Dask would take it apart field by field, looking for arrays of its own.
        futures = {
            client.submit(jobs.run_pickled, pickle.dumps(job), pure=False): key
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
