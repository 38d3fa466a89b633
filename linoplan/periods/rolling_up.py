"""A monthly plan as a quarterly one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from linoplan.algebra.blend import Blend, ratio
from linoplan.case.case import Case
from linoplan.case.flows import Flows, imposed_flows
from linoplan.case.labels import as_floats
from linoplan.errors import bad_input
from linoplan.intake.cells import editable, spread
from linoplan.intake.checks import checked
from linoplan.intake.datasets import named_dims
from linoplan.periods.splitting import PER_PERIOD
from linoplan.plan import Plan
from linoplan.rules import inputs_on
from linoplan.rules.outputs import RESULTS
from linoplan.schema import TIME, Kind
from linoplan.solution.results import results


def roll_up(plan: Plan) -> Plan:
    """The plan with each three months summed into a quarter, and grades weighted by mass.

    The objective stays that of the months. Explanations and marginal values are not carried over.
    """
    old = plan._solution
    if old.case.time != "month" or len(old.case.periods) % 3:
        problem = f"the plan has {len(old.case.periods)} periods by {old.case.time}"
        raise bad_input("", problem, "Roll up a monthly plan of whole quarters.")
    case = checked(_quarterly_case(old.case), solved=True)
    flows = _in_quarters(old.flows, case)
    _, first, member = np.unique(flows.key, return_index=True, return_inverse=True)
    mass = np.bincount(member, old.mass, len(first))
    content = np.zeros((len(first), len(case.axes["parameter"])))
    np.add.at(content, member, old.flows.grade * old.mass[:, None])
    # The months of one quarter can differ in grade, so each flow keeps its own.
    blend = Blend(replace(flows.take(first), own_grade=content / mass[:, None]), mass)

    dataset = results(blend, plan["objective_by_goal"].to_series().to_dict(), {})
    dataset = dataset.drop_vars(
        [name for name in dataset if "risk_" in str(name) or "_std_dev" in str(name)]
    )
    for name in [str(name) for name in dataset if RESULTS[str(name)].unit == "money"]:
        values = (
            _by_quarter(plan[name].values, 1).sum(axis=2)
            if "month" in plan[name].dims
            else plan[name].values
        )
        dataset[name] = dataset[name].copy(data=values)
    dataset.attrs = plan.dataset.attrs | {"rolled_up_from": "month", "shipped": ""}
    return Plan(dataset, case.dataset)


def _by_quarter(values: np.ndarray, axis: int) -> np.ndarray:
    """With the month of the quarter as one more axis, after the quarter's."""
    return values.reshape(
        *values.shape[:axis], values.shape[axis] // 3, 3, *values.shape[axis + 1 :]
    )


def _in_quarters(flows: Flows, case: Case) -> Flows:
    return Flows(
        case, flows.primary, (flows.origin + 2) // 3, flows.product, flows.period // 3, flows.ship
    )


def _quarterly_case(case: Case) -> xr.Dataset:
    """Masses are summed. Other values are means, weighted by production or by demand."""
    quarters = np.array([f"Q{n + 1}" for n in range(len(case.periods) // 3)])
    monthly = editable(case.dataset)
    imposed = [v.name for v in inputs_on("imposed")]
    quarterly = monthly.drop_vars(imposed, errors="ignore").drop_dims(
        ["month", "imposed"], errors="ignore"
    )
    named = {dim: case.axes[dim] for dim in named_dims(monthly) if f"{dim}_capacity" in monthly}
    quarterly = quarterly.assign_coords(
        {"quarter": quarters} | {d: np.array(v, dtype=str) for d, v in named.items()}
    )
    for variable in inputs_on(TIME):
        name = variable.name
        if name not in monthly or (
            variable.kind is not Kind.MASS and "month" not in monthly[name].dims
        ):
            continue
        dims, axis = spread(monthly, name, case.dims(name)).dims, case.dims(name).index("month")
        values = _by_quarter(case[name], axis)
        if variable.kind is Kind.MASS:
            summed = np.nansum if name == "rail_min" else np.sum
            value = summed(values, axis=axis + 1)
        elif variable.kind.is_text:
            value = values.take(0, axis=axis + 1)
        else:
            value = _mean(
                values, _by_quarter(case["production" if "primary" in dims else "demand"], 1), name
            )
        quarterly[name] = tuple("quarter" if dim == "month" else dim for dim in dims), value
    for name in set(PER_PERIOD) & set(quarterly):
        quarterly[name] = quarterly[name].copy(data=as_floats(quarterly[name].values) * 3)
    for name in {"ship_first_period", "ship_last_period"} & set(quarterly):
        quarterly[name] = (
            "ship",
            np.where(case.codes[name] < 0, "", quarters[case.codes[name] // 3]),
        )

    bare = checked(quarterly, solved=True)
    flows = _in_quarters(imposed_flows(case), bare)
    _, first, member = np.unique(flows.key, return_index=True, return_inverse=True)
    records = {
        f"imposed_{field}": labels
        for field, labels in flows.take(first).labels().items()
        if field != "ship"
    }
    records["imposed_mass"] = np.bincount(member, case["imposed_mass"], len(first))
    return (
        quarterly.assign({name: ("imposed", v) for name, v in records.items()})
        if len(first)
        else quarterly
    )


def _mean(values: np.ndarray, weight: np.ndarray, name: str) -> np.ndarray:
    """Over the months. A specification that some month with demand lacks is left out."""
    endless = np.isinf(weight)
    weight = np.where(endless.any(axis=2, keepdims=True), endless, weight)
    weight = np.where(weight.any(axis=2, keepdims=True), weight, 1.0)
    weight = weight.reshape(weight.shape + (1,) * (values.ndim - 3)) * np.ones_like(values)
    if name == "production_grade":
        weight = np.where(np.isnan(values), 0, weight)
    return ratio(np.where(weight > 0, values * weight, 0).sum(axis=2), weight.sum(axis=2))
