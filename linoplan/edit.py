"""Small changes to a case. Each function returns a new case and leaves its argument as it was.

They chain with `case.pipe(edit.pin, "PFin4", "Fe", 66, period="Q1")`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.formulas import TOKEN
from linoplan.case.labels import as_floats, as_label, as_labels, label_list
from linoplan.case.schema import RECORDS, STOCK, TIME, Kind
from linoplan.errors import bad_input
from linoplan.io.checks.datasets import built_in, dims_in_use, inputs_of, labels_of, time_dim
from linoplan.io.checks.editing import Labels, assign, editable, known_labels, spread
from linoplan.io.formats import admit
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, inputs_on
from linoplan.text.language import tr
from linoplan.text.wording import listing

__all__ = [
    "add_parameter",
    "add_primary",
    "add_process",
    "add_product",
    "add_resource",
    "add_ship",
    "add_terminal",
    "add_yard",
    "allow",
    "forbid",
    "impose",
    "penalize",
    "pin",
    "remove_parameter",
    "remove_penalties",
    "remove_primary",
    "remove_process",
    "remove_product",
    "remove_resource",
    "remove_ship",
    "remove_terminal",
    "remove_yard",
    "rename",
    "set_value",
    "use_up",
]

_Arguments = ParamSpec("_Arguments")


def _in_its_language(edit: Callable[_Arguments, xr.Dataset]) -> Callable[_Arguments, xr.Dataset]:
    @wraps(edit)
    def spoken(*args: _Arguments.args, **named: _Arguments.kwargs) -> xr.Dataset:
        case = args[0] if args else named.get("case")
        with using_language(None, getattr(case, "attrs", None)):
            return edit(*args, **named)

    return spoken


@_in_its_language
def set_value(case: xr.Dataset, variable: str, value: Any, /, **where: Labels) -> xr.Dataset:
    """Set a variable, or part of it: `set_value(case, "demand", 400, quarter="Q2")`.

    A value is one number or text, a dict by label, a list in label order, or a pandas or xarray
    object. None means 'not given'.
    """
    case = editable(case)
    assign(case, variable, value, where)
    return case


@_in_its_language
def add_primary(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add an ore: `add_primary(case, "New", family="LO", stock=50, stock_grade={"Fe": 66})`.

    Keywords are input variables, with or without `primary_`, and take what `set_value` takes.
    The ore is allowed in every product of its family unless `allowed` says otherwise, and takes
    the value of any variable that does not vary by primary.
    """
    return _add(case, "primary", name, values)


@_in_its_language
def add_product(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add a product: `add_product(case, "New", demand=100, target={"Fe": 65})`.

    Keywords work as in `add_primary`.
    """
    return _add(case, "product", name, values)


@_in_its_language
def add_parameter(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add a grade: `add_parameter(case, "Al/Si", formula="Al2O3 / SiO2", upper=0.6)`.

    Keywords work as in `add_primary`.
    """
    return _add(case, "parameter", name, values)


@_in_its_language
def add_terminal(
    case: xr.Dataset, name: Labels, capacity: Any = None, primaries: Labels = ()
) -> xr.Dataset:
    """Add a rail terminal with its capacity (None: no limit), and move `primaries` to it."""
    case = _add(case, "terminal", name, {"capacity": capacity})
    assign(case, "primary_terminal", as_label(name), {"primary": primaries})
    return case


@_in_its_language
def add_process(
    case: xr.Dataset, name: Labels, yields: Any, feed: Labels = None, **values: Any
) -> xr.Dataset:
    """Add a process: `add_process(case, "Wash", {"Rich": 0.7}, feed="Poor", capacity=500)`.

    With no `feed` it takes run-of-mine. Other keywords work as in `add_primary`. An ore that it
    yields is then made only by processes, and its `production`, where given, is a cap.
    """
    case = _add(case, "process", name, {"yield": None, "feed": as_label(feed), **values})
    assign(case, "process_yield", yields, {"process": as_label(name)})
    return case


@_in_its_language
def add_resource(
    case: xr.Dataset, name: Labels, capacity: Any = None, use: Any = None
) -> xr.Dataset:
    """Add what processes share: `add_resource(case, "Water", 900, use={"Wash": 1.5})`."""
    case = _add(case, "resource", name, {"capacity": capacity})
    assign(case, "process_use", use, {"resource": as_label(name)})
    return case


@_in_its_language
def add_yard(
    case: xr.Dataset, name: Labels, capacity: Any = None, primaries: Labels = ()
) -> xr.Dataset:
    """Add a yard with its capacity (None: no limit), and move `primaries` to it."""
    case = _add(case, "yard", name, {"capacity": capacity})
    assign(case, "primary_yard", as_label(name), {"primary": primaries})
    return case


@_in_its_language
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


@_in_its_language
def remove_ship(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one ship or several."""
    return _remove(editable(case), "ship", name)


@_in_its_language
def remove_primary(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one ore or several, with the blends imposed on them and the processes they feed."""
    case = editable(case)
    if "process_feed" in built_in(case) and "process_feed" in case:
        feed = spread(case, "process_feed", ["process"])
        if starved := label_list(feed["process"][feed.isin(label_list(name)).values]):
            case = remove_process(case, starved)
    return _remove(case, "primary", name)


@_in_its_language
def remove_process(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one process or several. An ore that only they yielded is no longer made."""
    yielded, case = _yielded(case := editable(case)), _remove(case, "process", name)
    if (lost := sorted(yielded - _yielded(case))) and "production" in case:
        assign(case, "production", None, {"primary": lost})  # a cap would turn into a supply
    return case


@_in_its_language
def remove_resource(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one resource or several."""
    return _remove(editable(case), "resource", name)


@_in_its_language
def remove_yard(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one yard or several. Their primaries are then in no yard."""
    case = editable(case)
    names = known_labels(case, "yard", name)
    if "primary_yard" in built_in(case) and "primary_yard" in case:
        case["primary_yard"] = case["primary_yard"].where(~case["primary_yard"].isin(names), "")
    return _remove(case, "yard", names) if "yard" in case.dims else case


@_in_its_language
def remove_product(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one product or several, with the records that name them."""
    return _remove(editable(case), "product", name)


@_in_its_language
def remove_parameter(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove one grade or several, with their penalties. No formula that stays may need them."""
    case = _remove(editable(case), "parameter", name)
    if "parameter_formula" in built_in(case):
        formulas = spread(case, "parameter_formula", ["parameter"]).to_series()
        for label, text in formulas.items():
            terms = {token["name"] or token["label"] for token in TOKEN.finditer(text)}
            if needed := sorted(terms.intersection(label_list(name))):
                problem = tr(
                    "the formula of {parameter}, {formula!r}, needs {needed}",
                    parameter=label,
                    formula=text,
                    needed=listing(needed),
                )
                raise bad_input(
                    "parameter",
                    problem,
                    tr("Remove {parameter} too, or change its formula.", parameter=label),
                )
    return case


@_in_its_language
def remove_penalties(
    case: xr.Dataset, product: Labels = None, parameter: Labels = None
) -> xr.Dataset:
    """Remove the penalties of some products, on some parameters. None stands for all of them."""
    case = editable(case)
    if "penalty" not in dims_in_use(case):
        return case
    case = _with_dim(case, "penalty")
    gone = np.ones(case.sizes["penalty"], dtype=bool)
    for dim, labels in (("product", product), ("parameter", parameter)):
        if labels is not None:
            named = spread(case, f"penalty_{dim}", ["penalty"])
            gone &= named.isin(known_labels(case, dim, labels)).values
    return without_records(case, "penalty", gone)


@_in_its_language
def rename(case: xr.Dataset, dim: str, names: Mapping[Labels, Labels]) -> xr.Dataset:
    """Rename labels, also in records and formulas: `rename(case, "parameter", {"Si": "SiO2"})`."""
    case = editable(case)
    new = dict(zip(known_labels(case, dim, list(names)), label_list(names.values()), strict=True))
    labels = [new.get(label, label) for label in labels_of(case, dim)]
    for label in new.values():
        if not label or labels.count(label) > 1:
            raise bad_input(
                dim,
                tr("{label!r} is empty or already in the case", label=label),
                tr("Choose a new name."),
            )
    pointed_at = (TIME, "origin") if dim == time_dim(case) else (dim,)
    for name, given in inputs_of(case).items():
        is_formula = given.kind is Kind.FORMULA and dim == "parameter"
        if name in case and (is_formula or given.names in pointed_at):
            texts = as_labels(case[name].values).ravel().tolist()
            texts = [_reworded(text, new) if is_formula else new.get(text, text) for text in texts]
            case[name] = case[name].copy(data=np.array(texts, dtype=str).reshape(case[name].shape))
    if dim in case.dims:
        case.coords[dim] = dim, np.array(labels, dtype=str), case[dim].attrs
    return case


@_in_its_language
def remove_terminal(case: xr.Dataset, name: Labels, move_to: Labels = None) -> xr.Dataset:
    """Remove a terminal. Its primaries go to `move_to`; "" leaves them with no loading limit."""
    case = editable(case)
    names = known_labels(case, "terminal", name)
    terminal = spread(case, "primary_terminal", ["primary"])
    stranded = terminal["primary"].values[np.isin(terminal.values.astype(str), names)]
    if stranded.size:
        if move_to is None or as_label(move_to) in names:
            problem = tr(
                "{terminals} still loads {ores}", terminals=listing(names), ores=listing(stranded)
            )
            fix = tr('Give move_to="another terminal", or move_to="" for no loading limit.')
            raise bad_input("terminal", problem, fix)
        if as_label(move_to):
            known_labels(case, "terminal", move_to)
        assign(case, "primary_terminal", as_label(move_to), {"primary": stranded})
    return _remove(case, "terminal", names) if "terminal" in case.dims else case


@_in_its_language
def allow(case: xr.Dataset, primary: Labels, product: Labels) -> xr.Dataset:
    """Allow each of the primaries into each of the products. They must be of one family."""
    case = set_value(case, "allowed", 1, primary=primary, product=product)
    _check_one_family(case, label_list(primary), label_list(product))
    return case.assign(allowed=case["allowed"].fillna(1))


@_in_its_language
def forbid(case: xr.Dataset, primary: Labels, product: Labels) -> xr.Dataset:
    """Keep each of the primaries out of each of the products, imposed blends aside."""
    return set_value(case, "allowed", 0, primary=primary, product=product)


@_in_its_language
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
            problem = tr(
                "ore made in {origin} cannot be used earlier, in {period}",
                origin=flow["origin"],
                period=flow["period"],
            )
            raise bad_input(
                "imposed_period", problem, tr("Use a later period or an earlier origin.")
            )
    return _with_record(case, "imposed", flow, {"mass": _number(mass)})


@_in_its_language
def penalize(
    case: xr.Dataset,
    product: Labels,
    parameter: Labels,
    rate: float,
    above: float | None = None,
    below: float | None = None,
) -> xr.Dataset:
    """Charge `rate` for each point of a grade above or below a level, in each of the products.

    It takes the place of a penalty with the same levels, and adds to those with others.
    """
    case = editable(case)
    if above is None and below is None:
        raise bad_input(
            "penalty_above", tr("a penalty needs a level"), tr("Give above, below or both.")
        )
    levels = {"above": _number(above), "below": _number(below)}
    for j in known_labels(case, "product", product):
        for k in known_labels(case, "parameter", parameter):
            record = {"product": j, "parameter": k, **levels}
            case = _with_record(case, "penalty", record, {"rate": _number(rate)})
    return case


@_in_its_language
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


@_in_its_language
def use_up(case: xr.Dataset, primary: Labels, mass: float | None = None) -> xr.Dataset:
    """Use exactly `mass` of a primary over the horizon or, with none, all of it."""
    case = editable(case)
    value: Any = mass
    if mass is None:
        time = time_dim(case)
        if yielded := sorted(_yielded(case).intersection(label_list(primary))):
            problem = tr(
                "a process yields {ores}, so the plan decides how much there is",
                ores=listing(yielded),
            )
            raise bad_input("must_use", problem, tr("Give a mass, or a max_stock of 0 at the end."))
        made = spread(case, "production", ["primary", time]).sum(time)
        supply = spread(case, "stock", ["primary"]).fillna(0) + made
        value = supply.sel(primary=known_labels(case, "primary", primary))
    assign(case, "must_use", value, {"primary": primary})
    return case


def _yielded(case: xr.Dataset) -> set[str]:
    if "process_yield" not in case or "process_yield" not in built_in(case):
        return set()
    yields = spread(case, "process_yield", ["process", "primary"])
    return set(label_list(yields["primary"][(yields > 0).any("process").values]))


def _check_ours(case: xr.Dataset, dim: str) -> None:
    if dim in (*case.dims, *case.variables) and dim not in dims_in_use(case):
        raise bad_input(dim, tr("is a name of your own in this case"), tr("Rename yours first."))


def _add(case: xr.Dataset, dim: str, name: Labels, values: dict[str, Any]) -> xr.Dataset:
    case, label = editable(case), as_label(name)
    _check_ours(case, dim)
    labels = labels_of(case, dim)
    if not label or label in labels:
        raise bad_input(
            dim,
            tr("{label!r} is empty or already in the case", label=label),
            tr("Choose a new name."),
        )
    if dim not in case.dims:
        case = case.assign_coords({dim: np.array(labels, dtype=str)})
    blanks = {name: "" for name, v in case.variables.items() if v.dtype.kind == "U" and name != dim}
    case = case.reindex({dim: np.array([*labels, label], dtype=str)}, fill_value=blanks)
    for key, value in values.items():
        given = INPUTS.get(f"{dim}_{key}")
        is_own = (
            key in case.data_vars and given and first_format(given) > 1 and dim in case[key].dims
        )
        variable = given.name if given and not is_own else key
        assign(case, variable, value, {dim: label})
        named = INPUTS[variable].names if variable in built_in(case) else ""
        if (named := time_dim(case) if named == TIME else named) in case.dims and as_label(value):
            known_labels(case, named, value)
    return case


def _remove(case: xr.Dataset, dim: str, name: Labels) -> xr.Dataset:
    """With each record that names it, and whatever else cannot do without it, such as a ship."""
    names = known_labels(case, dim, name)
    for field in (i for i in built_in(case).values() if i.names == dim and i.name in case):
        owner = field.dims[0]
        if owner in RECORDS or (owner in case.dims and field.required):
            gone = spread(_with_dim(case, owner), field.name, [owner]).isin(names).values
            case = without_records(case, owner, gone)
    return case.drop_sel({dim: names})


def without_records(case: xr.Dataset, dim: str, gone: np.ndarray) -> xr.Dataset:
    return _with_dim(case, dim).isel({dim: ~gone}) if gone.any() else case


def _with_dim(case: xr.Dataset, dim: str) -> xr.Dataset:
    """A single record may have been given with no dimension."""
    if dim in case.dims:
        return case
    fields = [given.name for given in inputs_on(dim) if given.name in case]
    return case.assign({name: case[name].expand_dims(dim) for name in fields})


def _with_record(
    case: xr.Dataset, dim: str, key: dict[str, Any], values: dict[str, float]
) -> xr.Dataset:
    """In place of any record with the same `key`. Fields are named without the dimension."""
    fields = [given.name for given in inputs_on(dim)]
    admit(case, fields[0])
    _check_ours(case, dim)
    case = _with_dim(case, dim)
    old = {name: spread(case, name, [dim]).values for name in fields}
    same = np.all([as_labels(old[f"{dim}_{f}"]) == as_label(v) for f, v in key.items()], axis=0)
    records = {name: column[~same].tolist() for name, column in old.items()}
    for field, value in (key | values).items():
        records[f"{dim}_{field}"].append(value)
    others = case.drop_vars([*fields, dim], errors="ignore")
    if dim in others.dims:  # the user's own columns of the records
        others = others.isel({dim: ~same}).pad({dim: (0, 1)})
    return others.assign({name: (dim, np.array(column)) for name, column in records.items()})


def _number(value: float | None) -> float:
    return float(as_floats(np.asarray(np.nan if value is None else value)).item())


def _reworded(formula: str, new: dict[str, str]) -> str:
    def renamed(token: re.Match[str]) -> str:
        if (label := new.get(token["name"] or token["label"])) is None:
            return token[0]
        if "]" in label:
            problem = tr(
                "{label!r} cannot stand in the formula {formula!r}", label=label, formula=formula
            )
            raise bad_input("parameter", problem, tr("Choose a name with no square bracket."))
        # After a factor, a name such as e5 would be read as its exponent.
        is_plain = re.fullmatch(r"(?![eE]\d*$)[^\W\d]\w*", label) and token["name"]
        gap = token[0][: -len(token[0].lstrip())]
        return gap + (label if is_plain else f"[{label}]")

    return TOKEN.sub(renamed, formula)


def _check_one_family(case: xr.Dataset, primaries: list[str], products: list[str]) -> None:
    ores = spread(case, "primary_family", ["primary"]).sel(primary=primaries).values
    blends = spread(case, "product_family", ["product"]).sel(product=products).values
    for p, j in np.argwhere(ores[:, None] != blends):
        problem = tr(
            "{ore} is of family {family!r} and {product} of {other!r}",
            ore=primaries[p],
            family=ores[p],
            product=products[j],
            other=blends[j],
        )
        raise bad_input("", problem, tr("Families never mix: choose a pair of one family."))
