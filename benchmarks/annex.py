"""The peers: the model as published (Annex I of Alves, 2007), in Pyomo and in dense linopy.

Each grade has three long rows, for its target and its two limits. The peers get the same flows as
linoplan, and cover only the rules that the benchmark's cases use.
"""

from __future__ import annotations

import itertools
import time
from typing import Any

import numpy as np
import xarray as xr

from linoplan.intake.datasets import time_dim

Figures = dict[str, Any]
SPEC = ("target", "lower", "upper", "pinned_grade", "hard_lower", "hard_upper")


def arrays(case: xr.Dataset) -> xr.Dataset:
    """Lots by origin, and every specification by product, period and parameter."""
    case = case.rename({time_dim(case): "t"}).assign_coords(t=lambda c: np.arange(c.sizes["t"]))

    def by_origin(stock: xr.DataArray, made: xr.DataArray) -> xr.DataArray:
        return xr.concat([stock.expand_dims(origin=[-1]), made.rename(t="origin")], "origin")

    grid = case.demand * case.target
    case = case.assign({name: case.get(name, np.nan) + 0 * grid for name in SPEC})
    return case.assign(
        lot=by_origin(case.stock, case.production).transpose("primary", "origin"),
        grade=by_origin(case.stock_grade, case.production_grade).transpose(
            "primary", "origin", ...
        ),
        rail=case.transport == "rail",
    )


def with_linopy(case: xr.Dataset, options: dict[str, Any]) -> Figures:
    import linopy

    started = time.perf_counter()
    linopy.options(semantics="v1")
    c, m = arrays(case), linopy.Model()
    exists = (c.lot > 0) & (c.origin <= c.t) & (c.allowed == 1)
    x = m.add_variables(
        0, coords=[c.indexes[d] for d in exists.dims], mask=exists, name="x"
    ).fillna(0)
    grade = c.grade.fillna(0) + c.rail_shift * c.rail

    def deviation(value: xr.DataArray) -> Any:
        return (x * (grade - value.fillna(0))).sum(["primary", "origin"])

    def slack(name: str, like: xr.DataArray) -> Any:
        return m.add_variables(0, coords=[c.indexes[d] for d in like.dims], name=name)

    under, over, below, above = (slack(n, c.target) for n in ("under", "over", "below", "above"))
    short = slack("short", c.demand)
    m.add_constraints(
        deviation(c.pinned_grade.fillna(c.target)) + (under - over) * c.pinned_grade.isnull() == 0
    )
    m.add_constraints(deviation(c.lower) + below >= 0)
    m.add_constraints(deviation(c.upper) - above <= 0)
    for limit, sign in ((c.hard_lower, ">="), (c.hard_upper, "<=")):
        if limit.notnull().any():
            m.add_constraints(deviation(limit), sign, 0, mask=limit.notnull())
    m.add_constraints(x.sum(["primary", "origin"]) + short == c.demand)
    m.add_constraints(x.sum(["product", "t"]) <= c.lot)
    load = (
        (x * c.rail).sum(["product", "origin"]).groupby(c.primary_terminal.rename("terminal")).sum()
    )
    m.add_constraints(load <= c.terminal_capacity.sel(terminal=load.indexes["terminal"]))
    m.add_objective(
        ((under + over + below + above) * c.grade_weight).sum() + (short * c.demand_weight).sum()
    )
    m.solve("highs", io_api="direct", output_flag=False, **options)
    return _figures(m.solver_model, started)


def with_pyomo(case: xr.Dataset, options: dict[str, Any]) -> Figures:
    import pyomo.environ as pyo
    from pyomo.contrib.appsi.solvers import Highs

    started = time.perf_counter()
    c, m = arrays(case), pyo.ConcreteModel()
    lot, grade, shift, rail = (c[name].values for name in ("lot", "grade", "rail_shift", "rail"))
    spec = {name: c[name].transpose("product", "t", "parameter").values for name in SPEC}
    deliveries = list(itertools.product(range(c.sizes["product"]), range(c.sizes["t"])))
    cells = [(j, t, k) for j, t in deliveries for k in range(c.sizes["parameter"])]
    ores = [np.flatnonzero(column).tolist() for column in c.allowed.values.T]
    lots = {
        (j, t): [(p, o) for p in ores[j] for o in range(t + 2) if lot[p, o] > 0]
        for j, t in deliveries
    }
    flows = [(p, o, j, t) for (j, t), usable in lots.items() for p, o in usable]

    m.x = pyo.Var(flows, within=pyo.NonNegativeReals)
    m.short = pyo.Var(deliveries, within=pyo.NonNegativeReals)
    m.off = pyo.Var(cells, ["under", "over", "below", "above"], within=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()

    def deviation(name: str, j: int, t: int, k: int) -> Any:
        value = spec[name][j, t, k]
        return pyo.quicksum(
            float(grade[p, o, k] + rail[j] * shift[p, k] - value) * m.x[p, o, j, t]
            for p, o in lots[j, t]
        )

    for cell in cells:
        if np.isnan(spec["pinned_grade"][cell]):
            m.rows.add(deviation("target", *cell) + m.off[cell, "under"] - m.off[cell, "over"] == 0)
        else:
            m.rows.add(deviation("pinned_grade", *cell) == 0)
        m.rows.add(deviation("lower", *cell) + m.off[cell, "below"] >= 0)
        m.rows.add(deviation("upper", *cell) - m.off[cell, "above"] <= 0)
        for name, sign in (("hard_lower", -1), ("hard_upper", 1)):
            if not np.isnan(spec[name][cell]):
                m.rows.add(sign * deviation(name, *cell) <= 0)
    demand, terminal = c.demand.values, c.indexes["terminal"].get_indexer(c.primary_terminal.values)
    for j, t in deliveries:
        m.rows.add(
            pyo.quicksum(m.x[p, o, j, t] for p, o in lots[j, t]) + m.short[j, t] == demand[j, t]
        )
    drawn: dict[tuple[int, int], list[Any]] = {}
    loaded: dict[tuple[int, int], list[Any]] = {}
    for p, o, j, t in flows:
        drawn.setdefault((p, o), []).append(m.x[p, o, j, t])
        if rail[j]:
            loaded.setdefault((terminal[p], t), []).append(m.x[p, o, j, t])
    for key, terms in drawn.items():
        m.rows.add(pyo.quicksum(terms) <= lot[key])
    for (n, _), terms in loaded.items():
        m.rows.add(pyo.quicksum(terms) <= c.terminal_capacity.values[n])
    weight, demand_weight = c.grade_weight.values.tolist(), c.demand_weight.values.tolist()
    m.cost = pyo.Objective(
        expr=pyo.quicksum(weight[key[2]] * m.off[key] for key in m.off)
        + pyo.quicksum(demand_weight[j] * m.short[j, t] for j, t in deliveries)
    )
    solver = Highs()
    solver.config.load_solution, solver.highs_options = False, options
    if solver.solve(m).best_feasible_objective is not None:
        solver.load_vars()
    return _figures(solver._solver_model, started)


def _figures(highs: Any, started: float) -> Figures:
    """Handing the model to HiGHS and reading the values back count as building."""
    total, in_highs = time.perf_counter() - started, highs.getRunTime()
    solved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    objective = highs.getObjectiveValue() if solved else None
    return {"build": total - in_highs, "highs": in_highs, "total": total, "objective": objective}
