"""The result variables of a plan."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.checked import HARD_GRADES
from linoplan.case.labels import own_dims
from linoplan.plan.blend import Blend, ratio
from linoplan.plan.risk import LIMITS, risk
from linoplan.schema import TIME, VARIABLES

_SOLD = ("product", TIME)

RESULTS = {
    "flow_primary": (("flow",), "", "The ore of each non-zero flow"),
    "flow_origin": (("flow",), "", "`stock`, or the period in which the ore was made"),
    "flow_product": (("flow",), "", "The product that it goes into"),
    "flow_period": (("flow",), "", "The period of delivery"),
    "flow_ship": (
        ("flow",),
        "",
        "The ship that it is loaded on, or empty; only in a case with ships",
    ),
    "flow_grade": (("flow", "parameter"), "grade", "The mean grade of the flow; only in a roll-up"),
    "flow_mass": (("flow",), "mass", "The mass of the flow"),
    "delivered": (_SOLD, "mass", "Mass delivered against demand"),
    "shortfall": (_SOLD, "mass", "Demand less delivered"),
    "grade": ((*_SOLD, "parameter"), "grade", "After both shifts; NaN where nothing is delivered"),
    "mean_relative_deviation": (
        ("product", "parameter"),
        "%",
        "Plain mean over delivered periods of the distance from target, as a share of target",
    ),
    "used": (("primary", TIME), "mass", "Mass blended in the period, of any origin"),
    "closing_stock": (("primary", TIME), "mass", "Stock plus production so far, less use so far"),
    "terminal_load": (("terminal", TIME), "mass", "Mass loaded for rail products"),
    "plant_load": (("plant", TIME), "mass", "Mass drawn from that period's production"),
    "railed": ((TIME,), "mass", "Total sent by rail"),
    "trains": (("primary", TIME), "", "Number of trains; only in a case with `train_size`"),
    "port_load": ((TIME,), "mass", "Mass loaded on ships; this and the next four only with ships"),
    "ship_period": (("ship",), "", "The period in which the ship is loaded"),
    "ship_grade": (("ship", "parameter"), "grade", "Of its cargo, after both shifts"),
    "ship_demurrage_paid": (("ship",), "money", "For the periods that it waits"),
    "cost_of_demurrage": (_SOLD, "money", "The same, by product and period of loading"),
    "revenue": (_SOLD, "money", "Price times mass"),
    "cost_of_production": (_SOLD, "money", "Production cost of the ore in the product"),
    "cost_of_holding": (_SOLD, "money", "Holding cost of the ore in the product"),
    "margin": (_SOLD, "money", "Revenue less the costs, ships included"),
    "objective_by_goal": (("goal",), "cost", "Each goal's part of the objective"),
}
"""Dimensions, unit and meaning of each result. The output reference is written from this."""

RESULTS["grade_std_dev"] = (
    (*_SOLD, "parameter"),
    "grade",
    "From `assay_std_dev`, if that is given",
)
RESULTS |= {
    f"risk_{name}": ((*_SOLD, "parameter"), "0 to 1", f"Chance of a grade beyond `{name}`")
    for name in LIMITS
}

RESULTS |= {
    f"ship_{name}": (("ship", TIME, "parameter"), RESULTS[name][1], f"As `{name}`, for ships")
    for name in ("grade_std_dev", *(f"risk_{limit}" for limit in LIMITS))
}

MARGINALS = (
    "stock",
    "production",
    "terminal_capacity",
    "plant_capacity",
    "rail_min",
    "rail_max",
    "demand",
    "min_delivery",
    "must_use",
    "min_use",
    "imposed_mass",
    *HARD_GRADES,
)
RESULTS |= {
    f"marginal_{name}": (
        VARIABLES[name].dims,
        f"cost per {'grade point' if name in HARD_GRADES else 'mass'}",
        f"Change of the objective for one more of `{name}`",
    )
    for name in MARGINALS
}
RESULTS["marginal_allowed"] = (
    ("primary", "product"),
    "cost per mass",
    "Change of the objective for the first unit through a forbidden pair of one family",
)


def results(blend: Blend, goals: dict[str, float], marginals: dict[str, np.ndarray]) -> xr.Dataset:
    case = blend.case
    off_target = 100 * ratio(np.abs(blend.grade - case["target"]), np.abs(case["target"]))
    values = {f"flow_{name}": labels for name, labels in blend.flows.labels().items()} | {
        "flow_mass": blend.mass,
        "delivered": blend.delivered,
        "shortfall": blend.shortfall,
        "grade": blend.grade,
        "mean_relative_deviation": ratio(
            np.nansum(off_target, axis=1), np.isfinite(off_target).sum(axis=1)
        ),
        "used": blend.total("primary", case.time),
        "closing_stock": blend.closing_stock,
        "terminal_load": blend.terminal_load,
        "plant_load": blend.plant_load,
        "revenue": blend.money(blend.flows.price),
        "cost_of_production": blend.money(blend.flows.production_cost),
        "cost_of_holding": blend.money(blend.flows.holding_cost),
        "margin": blend.money(blend.flows.margin),
        "objective_by_goal": np.array(list(goals.values())),
    }
    values |= _logistics(blend)
    if blend.flows.own_grade is not None:
        values["flow_grade"] = blend.flows.own_grade
    if case.gives("assay_std_dev"):
        values |= risk(blend)
    values |= {f"marginal_{name}": array for name, array in marginals.items()}
    return _labelled(blend, values, np.array(list(goals)))


def _logistics(blend: Blend) -> dict[str, np.ndarray]:
    case, values = blend.case, {"railed": blend.railed}
    if case.gives("train_size"):
        values["trains"] = blend.trains.round()
    if case.axes["ship"]:
        aboard = blend.deliveries[-1].mass
        values |= {
            "port_load": blend.port_load,
            "ship_period": case.names(
                case.time, np.where(aboard.any(axis=1), aboard.argmax(axis=1), -1)
            ),
            "ship_grade": blend.mean_grade("ship"),
            "ship_demurrage_paid": blend.flows.total(blend.mass * blend.flows.demurrage, "ship"),
            "cost_of_demurrage": blend.money(blend.flows.demurrage),
        }
    return values


def _labelled(blend: Blend, values: dict[str, np.ndarray], goals: np.ndarray) -> xr.Dataset:
    """Arrays named in `RESULTS` as a dataset, with their labels, units and meanings."""
    case, variables = blend.case, {}
    for name, array in values.items():
        dims, unit, meaning = RESULTS[name]
        attrs = {"description": meaning.replace("`", "")}
        if unit in ("mass", "%"):
            attrs["units"] = case.mass_unit if unit == "mass" else unit
        variables[name] = xr.Variable(own_dims(dims, case.time), array, attrs)
    dims_used = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
    coords = {dim: np.array(case.axes[dim], dtype=str) for dim in dims_used if dim in case.axes}
    return xr.Dataset(variables, coords | {"goal": goals})
