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


def published_model(case: xr.Dataset) -> Any:
    import linopy  # not at the top, or it would count in the memory of every contender

    linopy.options(semantics="v1")
    model = linopy.Model()
    lot_dims = ["primary", "origin"]

    def variable(name: str, like: xr.DataArray, mask: xr.DataArray | None = None) -> Any:
        coords = [case.indexes[dim] for dim in like.dims]
        return model.add_variables(0, coords=coords, mask=mask, name=name)

    exists = (case.lot > 0) & (case.origin <= case.t) & (case.allowed == 1)
    flow = variable("x", exists, mask=exists).fillna(0)
    under = variable("under", case.target)
    over = variable("over", case.target)
    below = variable("below", case.target)
    above = variable("above", case.target)
    short = variable("short", case.demand)

    grade = case.grade.fillna(0) + case.rail_shift * case.rail

    def deviation(value: xr.DataArray) -> Any:
        return (flow * (grade - value.fillna(0))).sum(lot_dims)

    aim = case.pinned_grade.fillna(case.target)
    model.add_constraints(deviation(aim) + (under - over) * case.pinned_grade.isnull() == 0)
    model.add_constraints(deviation(case.lower) + below >= 0)
    model.add_constraints(deviation(case.upper) - above <= 0)
    for limit, sign in ((case.hard_lower, ">="), (case.hard_upper, "<=")):
        if limit.notnull().any():
            model.add_constraints(deviation(limit), sign, 0, mask=limit.notnull())

    model.add_constraints(flow.sum(lot_dims) + short == case.demand)
    model.add_constraints(flow.sum(["product", "t"]) <= case.lot)
    railed = (flow * case.rail).sum(["product", "origin"])
    load = railed.groupby(case.primary_terminal.rename("terminal")).sum()
    model.add_constraints(load <= case.terminal_capacity.sel(terminal=load.indexes["terminal"]))

    cost_of_grades = ((under + over + below + above) * case.grade_weight).sum()
    model.add_objective(cost_of_grades + (short * case.demand_weight).sum())
    return model


def solve_published(case: xr.Dataset, seconds: float) -> Figures:
    """Only the time in HiGHS counts: interior point, with crossover."""
    model = published_model(arrays(case))
    model.solve(
        "highs", io_api="direct", output_flag=False, solver="ipm", time_limit=float(seconds)
    )
    highs = model.solver_model
    solved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    return {
        "seconds": highs.getRunTime(),
        "objective": highs.getObjectiveValue() if solved else None,
    }
