"""Runs jobs on this machine's cores or on a Dask cluster. A dead worker costs one job at most."""

from __future__ import annotations

import pickle
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from contextlib import contextmanager
from typing import Any, Protocol

from linoplan.errors import bad_input
from linoplan.planning.whatif import in_worker, jobs
from linoplan.planning.whatif.jobs import Job, Result
from linoplan.planning.whatif.processes import Worker, current_starting_state, take_worker
from linoplan.text.language import tr

TRIES = 2
SECONDS_BETWEEN_LOOKS = 0.5
"""Windows does not deliver Ctrl-C during a wait that has no timeout."""
SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 60


class Workers(Protocol):
    def expect(self, count: int) -> None:
        """Get ready for so many jobs at once, without waiting."""

    def run(self, jobs_by_key: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        """Yield each job's key and result, as they finish."""


@contextmanager
def local_workers(most: int) -> Iterator[Workers]:
    """Up to `most` processes of this machine. The sound ones are kept for the next sweep."""
    local = _LocalWorkers(most)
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


class _LocalWorkers:
    """Each worker has one job at a time, so its death points at that job."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.starting_state = current_starting_state()
        self.workers: list[Worker] = []

    def expect(self, count: int) -> None:
        while len(self.workers) < min(count, self.most):
            self.workers.append(take_worker(self.starting_state))

    def run(self, jobs_by_key: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        waiting = deque(jobs_by_key)
        running: dict[Worker, str] = {}
        deaths = Counter[str]()
        while waiting or running:
            self.expect(len(waiting) + len(running))
            for worker in self.workers:
                if waiting and worker not in running and worker.task.done():
                    key = waiting.popleft()
                    running[worker] = key
                    job = pickle.dumps(jobs_by_key[key])
                    worker.submit(in_worker.work, job, jobs.library_settings())

            for worker in self._wait_for_finished(running, need_workers=bool(waiting)):
                key = running.pop(worker)
                error = worker.task.exception()
                if not isinstance(error, BrokenExecutor):
                    yield key, _result_of(worker)
                    continue
                self.workers.remove(worker)
                worker.end()
                deaths[key] += 1
                if deaths[key] < TRIES:
                    waiting.append(key)
                else:
                    yield key, _died(error)

    def _wait_for_finished(self, running: Iterable[Worker], need_workers: bool) -> list[Worker]:
        """Those that have finished a job. If more are needed, one that has loaded ends the wait."""
        awaited = self.workers if need_workers else running
        wait([worker.task for worker in awaited], SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
        return [worker for worker in running if worker.task.done()]


def _result_of(worker: Worker) -> Result:
    """The result of a living worker's job. It also notes whether the worker can be used again."""
    error = worker.task.exception()
    if error is not None:
        worker.is_reusable = False
        return jobs.crashed(error)
    result: Result
    result, is_reusable = worker.task.result()
    worker.is_reusable &= is_reusable
    return result


def _died(error: BrokenExecutor) -> Result:
    match = re.search(r"\((-?\d+)\)}", str(error))  # loky ends its list with "SIGKILL(-9)}"
    code = match[1] if match else "?"
    message = tr("Its worker died twice (exit code {code}), perhaps out of memory.", code=code)
    return jobs.failed(message)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at this address."""
    try:
        import distributed
    except ImportError:
        fix = tr('Install the extra: pip install ".[distributed]" in a checkout of linoplan.')
        raise bad_input("scheduler", tr("needs the package distributed"), fix) from None
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        fix = tr("Give the address that `dask scheduler` prints.")
        problem = tr("cannot reach {address} ({error})", address=address, error=error)
        raise bad_input("scheduler", problem, fix) from error
    with client:
        yield _ClusterWorkers(client)


class _ClusterWorkers:
    def __init__(self, client: Any) -> None:
        self.client = client

    def expect(self, count: int) -> None:
        """Its workers are running already."""

    def run(self, jobs_by_key: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        import distributed

        client = self.client
        # The scheduler gives the jobs of a dead worker to the others. A job goes as bytes, or
        # Dask would take it apart field by field, looking for arrays of its own.
        futures = {
            client.submit(jobs.run_pickled, pickle.dumps(job), pure=False): key
            for key, job in jobs_by_key.items()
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
                    result = jobs.crashed(error)
                yield futures.pop(future), result
