"""Solves in several threads share the process's BLAS."""

import threading
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

import linoplan
from linoplan.solver.methods.linear import interior


def blas_counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_keeps_its_threads_when_the_first_solve_to_begin_ends_first(monkeypatch):
    case = linoplan.examples.synthetic(periods=2)
    entered = [threading.Event(), threading.Event()]
    may_go_on = [threading.Event(), threading.Event()]
    turns = iter(range(2))

    def pausing(*given):
        """The method makes its pool just after it has limited BLAS."""
        turn = next(turns, None)
        if turn is not None:
            entered[turn].set()
            may_go_on[turn].wait(300)
        return ThreadPoolExecutor(*given)

    monkeypatch.setattr(interior, "ThreadPoolExecutor", pausing)
    with ThreadPoolExecutor(2) as pool:
        before = blas_counts()
        solves = []
        for event in entered:
            solves.append(pool.submit(linoplan.solve, case, method="tuned"))
            assert event.wait(300)
        during = []
        for event, solve in zip(may_go_on, solves, strict=True):
            during.append(blas_counts())
            event.set()
            assert solve.result().status == "optimal"
        assert blas_counts() == before
    assert during[0] == during[1]
