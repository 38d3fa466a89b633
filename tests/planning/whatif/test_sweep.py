"""A sweep solves each scenario, resumes, and survives a dead worker."""

import json
import os
import signal
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest
import xarray as xr
from cases import NAN, two_ores
from pytest import approx

import linoplan
from linoplan import edit


def rich_stock(*masses):
    return {"rich": [{"set": "stock", "to": list(masses), "where": {"primary": "rich"}}]}


def test_results_lie_along_a_scenario_dimension_and_reopen_as_plans(tmp_path):
    case = two_ores()
    scenarios = rich_stock(20) | {
        "too much": [{"set": "min_delivery", "to": 500}],
        "new ore": edit.add_primary(edit.remove_primary(case, "rich"), "mid", stock_grade=64),
        "imposed": edit.impose(case, "rich", "stock", "A", "Q1", 10),
    }
    result = linoplan.sweep(case, scenarios, tmp_path / "sweep.nc")
    stored = xr.load_dataset(tmp_path / "sweep.nc")
    assert stored.status.values.tolist() == [
        "optimal",
        "optimal",
        "infeasible",
        "optimal",
        "optimal",
    ]
    assert stored.objective.values == approx([0, 180, NAN, 100, 240], nan_ok=True)
    assert stored.used.sel(primary="mid").values.ravel() == approx(
        [NAN, NAN, NAN, 100, NAN], nan_ok=True
    )
    assert "min_delivery" in stored.message.sel(scenario="too much").item()
    for name in ("base", "rich [20]", "new ore", "imposed"):
        plan = linoplan.load_plan(tmp_path / "sweep.nc", name)
        xr.testing.assert_identical(plan.dataset, result.plan(name).dataset)
        xr.testing.assert_identical(plan.case, result.case(name))
    with pytest.raises(linoplan.InputError, match="has no plan"):
        result.plan("too much")
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.nc"]


def test_warm_starts_reach_the_cold_optimum():
    case = linoplan.examples.synthetic(periods=2)
    scenarios = {
        "terminal": [{"scale": "terminal_capacity", "by": 0.8, "where": {"terminal": "TC3"}}],
        "new flows": [{"allow": {"primary": "PPri51"}}],
        "new rows": [{"pin": {"product": "PFin1", "parameter": "Fe", "grade": 65.9}}],
        "shortfall": [{"scale": "production", "by": 0.5}],
        "weights": [{"scale": "grade_weight", "by": 3, "where": {"parameter": "Mn"}}],
    }
    result = linoplan.sweep(case, scenarios)
    for name in scenarios:
        assert result.plan(name).objective == approx(
            linoplan.solve(result.case(name)).objective, rel=1e-8
        )


def test_a_small_change_starts_from_the_basis_of_the_base(full_plan, monkeypatch):
    parent = os.getpid()

    def allow_one_cold_start(problem, case):
        from linoplan.solver.methods.linear import tuned

        if os.getpid() != parent and not hasattr(tuned, "cold"):
            tuned.cold = tuned.interior_point
            calls = iter([True])
            tuned.interior_point = lambda *given: next(calls) and tuned.cold(*given)

    monkeypatch.setenv("PYTHON_PATCHED_BY_A_TEST", "1")  # so no other sweep takes this worker
    scenarios = {"x": [{"scale": "demand", "by": 1.02, "where": {"product": "PFin3"}}]}
    result = linoplan.sweep(full_plan.case, scenarios, workers=1, rules=allow_one_cold_start)
    assert result["status"].values.tolist() == ["optimal", "optimal"]


def test_a_dead_worker_costs_only_its_scenario():
    def dying(problem, case):
        if case["stock"].min() == 13:
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    result = linoplan.sweep(two_ores(), rich_stock(10, 13, 20, 30), workers=2, rules=dying)
    assert result["status"].values.tolist() == [
        "optimal",
        "optimal",
        "failed",
        "optimal",
        "optimal",
    ]
    assert "died" in result["message"].values[2]


def test_an_interrupted_sweep_resumes_but_reuses_nothing_that_changed(tmp_path):
    def press_ctrl_c(done, _):
        if done == 3:
            raise KeyboardInterrupt

    def reused(case, scenarios, **options):
        counts = []
        result = linoplan.sweep(
            case, scenarios, out, progress=lambda done, _: counts.append(done), **options
        )
        return counts[0], result["objective"].values.tolist()

    out = tmp_path / "sweep.nc"
    with pytest.raises(KeyboardInterrupt):
        linoplan.sweep(
            two_ores(), rich_stock(10, 20, 30, 40), out, workers=1, progress=press_ctrl_c
        )
    assert not out.exists()
    assert reused(two_ores(), rich_stock(10, 25, 30, 40)) == (2, approx([0, 240, 150, 120, 60]))
    assert reused(two_ores(), rich_stock(40, 25, 0)) == (3, approx([0, 60, 150, 300]))
    assert reused(two_ores(grade_weight=2), rich_stock(40)) == (0, approx([0, 120]))
    assert reused(two_ores(grade_weight=2), rich_stock(40), ranking="strict")[0] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    masses = list(range(2, 50, 2))
    killed = []
    with distributed.LocalCluster(local_directory=tmp_path, **options) as cluster:

        def kill_one(done, _):
            if done == 3:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], signal.SIGKILL)

        address = cluster.scheduler_address
        result = linoplan.sweep(
            two_ores(), rich_stock(*masses), scheduler=address, progress=kill_one
        )
    assert killed
    assert result["objective"].values[1:] == approx(300 - 6 * np.array(masses))


def test_the_commands(run):
    linoplan.save(two_ores(), "case.nc")
    Path("s.yaml").write_text(json.dumps(rich_stock(20) | {"no": [{"set": "min_use", "to": 500}]}))
    screen = run("sweep", "case.nc", "s.yaml", "-o", "out.nc").stdout
    assert "infeasible" in screen
    assert "Lower min_use" in screen
    assert "180.00" in run("show", "out.nc", "--scenario", "rich [20]").stdout
    assert "--scenario" in run("show", "out.nc", status=2).stderr
    assert "100 → 20" in run("compare", "out.nc").stdout
    Path("s.yaml").write_text("x:\n  - {scale: demnd, by: 2}")
    assert "line 2" in run("sweep", "case.nc", "s.yaml", "-o", "new.nc", status=2).stderr
    assert not Path("new.nc").exists()
