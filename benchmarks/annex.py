"""The peer: the model as published (Annex I of Alves, 2007), in dense linopy.

Each grade has three long rows, for its target and its two limits. It gets the same flows as
linoplan, and covers only the rules that the benchmark's cases use.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

Figures = dict[str, Any]
SPEC = ("target", "lower", "upper", "pinned_grade", "hard_lower", "hard_upper")


def arrays(case: xr.Dataset) -> xr.Dataset:
    """Lots by origin, and every specification by product, period and parameter."""
    case = case.rename({case.demand.dims[1]: "t"}).assign_coords(
        t=lambda c: np.arange(c.sizes["t"])
    )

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


def solve_published(case: xr.Dataset, seconds: float) -> Figures:
    """Only the time in HiGHS counts: interior point, with crossover."""
    import linopy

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
    m.solve("highs", io_api="direct", output_flag=False, solver="ipm", time_limit=float(seconds))
    highs = m.solver_model
    solved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    return {
        "seconds": highs.getRunTime(),
        "objective": highs.getObjectiveValue() if solved else None,
    }
