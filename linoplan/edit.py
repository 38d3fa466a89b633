"""Small changes to a case. Each function returns a new case and leaves its argument as it was.

They chain with `case.pipe(edit.pin, "PFin4", "Fe", 66, period="Q1")`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, as_label
from linoplan.errors import bad_input
from linoplan.intake.cells import Labels, assign, editable, known_labels, label_list, spread
from linoplan.intake.datasets import labels_of, time_dim
from linoplan.rules import INPUTS, inputs_on
from linoplan.schema import RECORDS, STOCK, TIME
from linoplan.wording import listing

__all__ = [
    "add_primary",
    "add_product",
    "add_ship",
    "add_terminal",
    "allow",
    "forbid",
    "impose",
    "pin",
    "remove_primary",
    "remove_product",
    "remove_ship",
    "remove_terminal",
    "set_value",
    "use_up",
]


def set_value(case: xr.Dataset, variable: str, value: Any, /, **where: Labels) -> xr.Dataset:
    """Set a variable, or part of it: `set_value(case, "demand", 400, quarter="Q2")`.

    A value is one number or text, a dict by label, a list in label order, or a pandas or xarray
    object. None means 'not given'.
    """
    case = editable(case)
    assign(case, variable, value, where)
    return case


def add_primary(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add an ore: `add_primary(case, "New", family="LO", stock=50, stock_grade={"Fe": 66})`.

    Keywords are input variables, with or without `primary_`, and take what `set_value` takes.
    The ore is allowed in every product of its family unless `allowed` says otherwise, and takes
    the value of any variable that does not vary by primary.
    """
    return _add(case, "primary", name, values)


def add_product(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add a product: `add_product(case, "New", demand=100, target={"Fe": 65})`.

    Keywords work as in `add_primary`.
    """
    return _add(case, "product", name, values)


def add_terminal(
    case: xr.Dataset, name: Labels, capacity: Any = None, primaries: Labels = ()
) -> xr.Dataset:
    """Add a rail terminal with its capacity (None: no limit), and move `primaries` to it."""
    case = _add(case, "terminal", name, {"capacity": capacity})
    assign(case, "primary_terminal", as_label(name), {"primary": primaries})
    return case


def add_ship(
    case: xr.Dataset,
    name: Labels,
    product: Labels,
    cargo: float,
    first_period: Labels = None,
    last_period: Labels = None,
    demurrage: float | None = None,
) -> xr.Dataset:
    """Add a ship, to be loaded whole in one period of its window, on top of the demand."""
    known_labels(case, "product", product)
    window = {"first_period": as_label(first_period), "last_period": as_label(last_period)}
    values = {"product": as_label(product), "cargo": cargo, "demurrage": demurrage}
    return _add(case, "ship", name, values | window)


def remove_ship(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one ship or several."""
    return _remove(editable(case), "ship", name)


def remove_primary(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one ore or several, with the blends imposed on them."""
    return _remove(editable(case), "primary", name)


def remove_product(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one product or several, with the records that name them."""
    return _remove(editable(case), "product", name)


def remove_terminal(case: xr.Dataset, name: Labels, move_to: Labels = None) -> xr.Dataset:
    """Remove a terminal. Its primaries go to `move_to`; "" leaves them with no loading limit."""
    case = editable(case)
    names = known_labels(case, "terminal", name)
    terminal = spread(case, "primary_terminal", ["primary"])
    stranded = terminal["primary"].values[np.isin(terminal.values.astype(str), names)]
    if stranded.size:
        if move_to is None or as_label(move_to) in names:
            problem = f"{listing(names)} still loads {listing(stranded)}"
            fix = 'Give move_to="another terminal", or move_to="" for no loading limit.'
            raise bad_input("terminal", problem, fix)
        if as_label(move_to):
            known_labels(case, "terminal", move_to)
        assign(case, "primary_terminal", as_label(move_to), {"primary": stranded})
    return _remove(case, "terminal", names) if "terminal" in case.dims else case


def allow(case: xr.Dataset, primary: Labels, product: Labels) -> xr.Dataset:
    """Allow each of the primaries into each of the products. They must be of one family."""
    case = set_value(case, "allowed", 1, primary=primary, product=product)
    _check_one_family(case, label_list(primary), label_list(product))
    return case.assign(allowed=case["allowed"].fillna(1))


def forbid(case: xr.Dataset, primary: Labels, product: Labels) -> xr.Dataset:
    """Keep each of the primaries out of each of the products, imposed blends aside."""
    return set_value(case, "allowed", 0, primary=primary, product=product)


def impose(
    case: xr.Dataset, primary: Labels, origin: Labels, product: Labels, period: Labels, mass: float
) -> xr.Dataset:
    """Fix one flow, in place of any mass imposed on it before. `origin` is "stock" or a period."""
    case = editable(case)
    time = time_dim(case)
    periods = labels_of(case, time)
    flow = {"primary": primary, "origin": origin, "product": product, "period": period}
    flow = {field: as_label(label) for field, label in flow.items()}
    for dim, field in (("primary", "primary"), ("product", "product"), (time, "period")):
        known_labels(case, dim, flow[field])
    _check_one_family(case, [flow["primary"]], [flow["product"]])
    if flow["origin"] != STOCK:
        known_labels(case, time, flow["origin"])
        if periods.index(flow["origin"]) > periods.index(flow["period"]):
            problem = f"ore made in {flow['origin']} cannot be used earlier, in {flow['period']}"
            raise bad_input("imposed_period", problem, "Use a later period or an earlier origin.")

    fields = [variable.name for variable in inputs_on("imposed")]
    if "imposed" not in case.dims:
        count = int(any(name in case for name in fields))
        case = case.assign(imposed=np.arange(count))
    same = np.all(
        [spread(case, f"imposed_{f}", ["imposed"]).values == label for f, label in flow.items()],
        axis=0,
    )
    records = {name: spread(case, name, ["imposed"]).values[~same].tolist() for name in fields}
    for field, value in (flow | {"mass": as_floats(np.asarray(mass)).item()}).items():
        records[f"imposed_{field}"].append(value)
    others = case.drop_vars([*fields, "imposed"], errors="ignore")
    if "imposed" in others.dims:  # the user's own columns of the records
        others = others.isel(imposed=~same).pad(imposed=(0, 1))
    return others.assign({name: ("imposed", np.array(column)) for name, column in records.items()})


def pin(
    case: xr.Dataset, product: Labels, parameter: Labels, grade: float | None, period: Labels = None
) -> xr.Dataset:
    """Hold a grade exactly, in `period` or, with none, as the mean over the horizon.

    A grade of None removes the pin.
    """
    where = {"product": product, "parameter": parameter}
    if period is None:
        return set_value(case, "pinned_mean_grade", grade, **where)
    return set_value(case, "pinned_grade", grade, **where, **{time_dim(case): period})


def use_up(case: xr.Dataset, primary: Labels, mass: float | None = None) -> xr.Dataset:
    """Use exactly `mass` of a primary over the horizon or, with none, all of it."""
    case = editable(case)
    value: Any = mass
    if mass is None:
        time = time_dim(case)
        made = spread(case, "production", ["primary", time]).sum(time)
        supply = spread(case, "stock", ["primary"]).fillna(0) + made
        value = supply.sel(primary=known_labels(case, "primary", primary))
    assign(case, "must_use", value, {"primary": primary})
    return case


def _add(case: xr.Dataset, dim: str, name: Labels, values: dict[str, Any]) -> xr.Dataset:
    case, label = editable(case), as_label(name)
    labels = labels_of(case, dim)
    if not label or label in labels:
        raise bad_input(dim, f"{label!r} is empty or already in the case", "Choose a new name.")
    if dim not in case.dims:
        case = case.assign_coords({dim: np.array(labels, dtype=str)})
    blanks = {name: "" for name, v in case.variables.items() if v.dtype.kind == "U" and name != dim}
    case = case.reindex({dim: np.array([*labels, label], dtype=str)}, fill_value=blanks)
    for key, value in values.items():
        variable = f"{dim}_{key}" if f"{dim}_{key}" in INPUTS else key
        assign(case, variable, value, {dim: label})
        named = INPUTS[variable].names if variable in INPUTS else ""
        if (named := time_dim(case) if named == TIME else named) in case.dims and as_label(value):
            known_labels(case, named, value)
    return case


def _remove(case: xr.Dataset, dim: str, name: Labels) -> xr.Dataset:
    """With each record that names it, and whatever else cannot do without it, such as a ship."""
    names = known_labels(case, dim, name)
    for field in (given for given in INPUTS.values() if given.names == dim and given.name in case):
        owner = field.dims[0]
        if owner in case.dims and (owner in RECORDS or field.required):
            case = case.isel({owner: ~spread(case, field.name, [owner]).isin(names).values})
    return case.drop_sel({dim: names})


def _check_one_family(case: xr.Dataset, primaries: list[str], products: list[str]) -> None:
    ores = spread(case, "primary_family", ["primary"]).sel(primary=primaries).values
    blends = spread(case, "product_family", ["product"]).sel(product=products).values
    for p, j in np.argwhere(ores[:, None] != blends):
        problem = f"{primaries[p]} is of family {ores[p]!r} and {products[j]} of {blends[j]!r}"
        raise bad_input("", problem, "Families never mix: choose a pair of one family.")
