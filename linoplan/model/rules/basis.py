"""What a grade is measured on: wet mass, dry mass, or a formula of other grades.

Each flow has an amount a and a carrier b (`case/grading.py`), and D(v) = Σ (a − v·b)·x.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.destinations import Destination
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.declarations import Quantity, Result, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.sums import Weight
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing, number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PARAMETER_BASIS = Input(
    "parameter_basis",
    ("parameter",),
    Kind.BASIS,
    "What the grade is a share of. One parameter may be the `moisture`, in % of wet mass",
    default="wet",
)
PARAMETER_FORMULA = Input(
    "parameter_formula",
    ("parameter",),
    Kind.FORMULA,
    "Makes it a sum or a ratio of assayed parameters, as in `Al2O3 / SiO2`",
)
_ASSAYS = ("stock_grade", "production_grade", "rail_shift", "port_shift", "assay_std_dev")


def dry_delivered(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, weight=lambda flows: flows.dry_share, ship="")


def short_carrier(
    problem: Builder, case: Inputs, destination: Destination, needed: xr.DataArray
) -> Sum:
    """Σ b·x for each delivery and `needed` parameter, in a term or two, to keep rows short."""
    checked, grading = case.checked, case.checked.grading

    def variable_for(name: str, weight: Weight, mask: xr.DataArray) -> Sum:
        name = destination.prefix + name
        if name not in problem.model.variables:
            variable = problem.add_variable(name, *destination.dims, mask=mask)
            total = problem.total(*destination.dims, weight=weight, **destination.where)
            problem.add_rule(name, total, exactly=variable)
        return problem[name]

    # The wet mass is demand − shortfall. Beside a demand that means 'sell all' that difference
    # would be lost in rounding, so there it is a variable of its own, as other carriers are.
    most = checked.array(np.where(destination.sells_all, 0, destination.most), *destination.dims)
    short = problem[f"{destination.prefix}shortfall"]
    if destination.sells_all.any():
        sells_all = checked.array(destination.sells_all, *destination.dims)
        wet = variable_for("mass_sold", 1.0, sells_all) - short * ~sells_all + most
    else:
        wet = -short + most
    if grading.is_wet.all():
        return wet

    carried = {"dry_sold": grading.is_dry & ~grading.is_ratio}
    for k in np.flatnonzero(grading.is_ratio):
        carried[f"denominator_{k}"] = np.arange(len(grading.is_ratio)) == k
    carrier = wet * checked.array(grading.is_wet, "parameter")
    for name, parameters in carried.items():
        is_carried = checked.array(parameters, "parameter")
        if (needed & is_carried).any():
            weight = partial(_carrier, parameters.argmax())
            carrier += variable_for(name, weight, destination.takes) * is_carried
    return carrier


def _carrier(parameter: int, flows: Flows) -> np.ndarray:
    return flows.measured[1][:, parameter]


def _check(case: Case, findings: Findings) -> None:
    grading, axes, basis = case.grading, case.axes_of("parameter"), case["parameter_basis"]
    faulty = np.isin(np.arange(len(basis)), [*grading.faults])
    findings.flag("parameter_formula", faulty, axes, lambda i: grading.faults[i[0]])
    is_moisture = basis == "moisture"
    twice = (
        tr("is a second moisture"),
        tr("Keep one of {names}.", names=listing(np.array(axes["parameter"])[is_moisture])),
    )
    findings.flag(
        "parameter_basis", is_moisture & (is_moisture.cumsum() > 1), axes, lambda _: twice
    )
    words = tr("a formula cannot be the moisture"), tr("Give the moisture as an assay.")
    findings.flag("parameter_basis", is_moisture & grading.is_formula, axes, lambda _: words)
    if not is_moisture.any():
        dry = grading.is_dry & ~grading.is_formula
        findings.flag("parameter_basis", dry, axes, no_moisture)
    stated = np.broadcast_to(case.as_given["parameter_basis"], basis.shape)
    other = (stated == np.where(grading.is_dry, "wet", "dry")) & ~faulty
    own = tr("has no effect: a formula has the basis of its terms"), tr("Leave it empty.")
    findings.flag("parameter_basis", other, axes, lambda _: own, warning=True)
    none = tr("is given, but the parameter is a formula"), tr("Leave it empty: it is worked out.")
    for name in _ASSAYS if grading.formulas else ():
        if case.as_given[name].shape[-1] == len(basis):
            given = case.is_given(name) & (case[name] != case.inputs[name].default)
            cells = case.axes_of(*case.dims(name))
            findings.flag(name, given & grading.is_formula, cells, lambda _: none)
    for finding in _impossible_lots(case):
        findings.add(finding)


def _impossible_lots(case: Case) -> Iterator[Finding]:
    """A moisture outside 0 to 100, or a negative denominator, at the mine or in some product."""
    grading, moisture = case.grading, case.grading.moisture
    if moisture is None and not grading.is_ratio.any():
        return
    p, j = np.nonzero(reaches := case.reaches)
    shift = case["rail_shift"][p] * case.by_rail[j, None] + case["port_shift"][j]
    at_mine = np.arange(len(reaches))
    assays = np.concatenate([case.lot_grade, case.lot_grade[p] + shift[:, None]])
    p, j = np.append(at_mine, p), np.append(0 * at_mine - 1, j)
    values = grading.parts(assays)[1]
    judged = np.vstack([case.controls.any(axis=1), 0 * grading.is_ratio])[j, None] > 0
    wrong = (values < -1e-9 * case.denominator) & judged
    if moisture is not None:
        values[..., moisture] = assays[..., moisture]
        wrong[..., moisture] = (assays[..., moisture] < 0) | (assays[..., moisture] > 100)
    seen: set[Index] = set()
    for n, o, k in np.argwhere(wrong & (case.lot_mass[p] > 0)[..., None]).tolist():
        if (p[n], o, k) not in seen and len(seen) < 25:
            seen.add((p[n], o, k))
            yield _impossible(case, p[n], o, j[n], k, values[n, o, k])


def no_moisture(_: object) -> tuple[str, str]:
    return tr("is dry, but no parameter is the moisture"), tr(
        "Add a parameter such as H2O, with the parameter_basis moisture."
    )


def _impossible(case: Case, p: int, o: int, j: int, k: int, value: float) -> Finding:
    parameter, product = case.axes["parameter"][k], case.axes["product"][j]
    name, labels = "production_grade" if o else "stock_grade", {"primary": case.axes["primary"][p]}
    labels |= {case.time: case.periods[o - 1]} if o else {}
    if k != case.grading.moisture:
        problem = tr(
            "makes the denominator of {parameter} negative in {product}: {value}",
            parameter=parameter,
            product=product,
            value=number(value),
        )
        return Finding(
            name, problem, tr("Correct the assays or the formula, or forbid the pair."), labels
        )
    problem = (
        translatable("a moisture of {value} in {product}, after the shifts, is outside 0 to 100")
        if j >= 0
        else translatable("a moisture of {value} is outside 0 to 100")
    )
    problem = tr(problem, value=number(value), product=product)
    fix = tr("Give it in % of the wet mass.")
    return Finding(name, problem, fix, labels | {"parameter": parameter})


RULE = Rule(
    inputs=[PARAMETER_BASIS, PARAMETER_FORMULA],
    quantities=[Quantity.of(dry_delivered)],
    results=[
        Result(
            "dry_delivered",
            ("product", TIME),
            "mass",
            "Dry mass delivered against demand; only with a moisture",
            only=lambda case: case.grading.moisture is not None,
        )
    ],
    check=_check,
)
