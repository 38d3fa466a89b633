"""What a grade is measured on: wet mass, dry mass, or a formula of other grades.

Every grade is Σ a·x ÷ Σ b·x, where each flow has an amount a and a carrier b. With g its assays,
and c its dry share on a dry basis and else 1:

    an assayed parameter    a = c·g         b = c
    a sum N                 a = c·N(g)      b = c
    a ratio N / M           a = c·N(g)      b = c·M(g)

`case/grading.py` works them out. The rules on grades need a delivery's m = Σ b·x. Written out, that
would put all of the delivery's flows into each of their rows, so it is kept short:

    m = demand − shortfall                      for a wet grade
    m = a variable, with one row Σ b·x = m      dry_sold, denominator_<parameter's position>

Beside a demand that means 'sell all', demand − shortfall would be lost in rounding. There the wet
mass is such a variable too, `mass_sold`.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.destinations import Destination
from linoplan.case.findings import MOST_OF_A_KIND, Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.grading import Grading
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.declarations import Quantity, Result, Rule, saying
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.sums import Weight
from linoplan.text.language import tr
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
_ASSAYS = (
    "stock_grade",
    "opening_grade",
    "production_grade",
    "rail_shift",
    "port_shift",
    "assay_std_dev",
)
"""The inputs that only an assayed parameter takes."""
_AT_THE_MINE = -1
"""In place of a product's position."""


def dry_delivered(mine: Mine, case: Inputs) -> Sum:
    """By product and period: the dry mass delivered against demand."""
    return mine.total("product", TIME, weight=lambda flows: flows.dry_share, ship="")


def delivered_carrier(
    problem: Builder, case: Inputs, destination: Destination, needed: xr.DataArray
) -> Sum:
    """m = Σ b·x for each delivery and `needed` parameter, in a term or two."""
    checked = case.checked
    grading = checked.grading
    wet_mass = _wet_mass(problem, destination)
    if grading.is_wet.all():
        return wet_mass

    carrier = wet_mass * checked.array(grading.is_wet, "parameter")
    for name, parameters in _other_carriers(grading).items():
        is_carried = checked.array(parameters, "parameter")
        if (needed & is_carried).any():
            weight = partial(_carrier_of, int(parameters.argmax()))
            total = _total_as_variable(problem, destination, name, weight, destination.takes)
            carrier += total * is_carried
    return carrier


def _wet_mass(problem: Builder, destination: Destination) -> Sum:
    """Σ x for each delivery, as demand − shortfall or as `mass_sold`."""
    case = destination.case
    sells_all = case.array(destination.sells_all, *destination.dims)
    demand = case.array(np.where(sells_all, 0, destination.most), *destination.dims)
    shortfall = problem[f"{destination.prefix}shortfall"]
    if not sells_all.any():
        return -shortfall + demand
    sold = _total_as_variable(problem, destination, "mass_sold", weight=1.0, mask=sells_all)
    return sold - shortfall * ~sells_all + demand


def _other_carriers(grading: Grading) -> dict[str, np.ndarray]:
    """For each carrier but the wet mass: the name of its variable, and which parameters have it."""
    carriers = {"dry_sold": grading.is_dry & ~grading.is_ratio}
    parameters = np.arange(len(grading.is_ratio))
    for parameter in parameters[grading.is_ratio]:
        carriers[f"denominator_{parameter}"] = parameters == parameter
    return carriers


def _total_as_variable(
    problem: Builder, destination: Destination, name: str, weight: Weight, mask: xr.DataArray
) -> Sum:
    """A variable that equals each delivery's Σ weight·x."""
    name = destination.prefix + name
    if name not in problem.model.variables:
        variable = problem.add_variable(name, *destination.dims, mask=mask)
        total = problem.total(*destination.dims, weight=weight, **destination.where)
        problem.add_rule(name, total, exactly=variable)
    return problem[name]


def _carrier_of(parameter: int, flows: Flows) -> np.ndarray:
    _, carrier = flows.measured
    return carrier[:, parameter]


def _check(case: Case, findings: Findings) -> None:
    _check_formulas(case, findings)
    _check_moisture(case, findings)
    _check_basis_of_formulas(case, findings)
    _check_assays_of_formulas(case, findings)
    _check_lots(case, findings)


def _check_formulas(case: Case, findings: Findings) -> None:
    def describe(cell: Index) -> tuple[str, str]:
        return case.grading.faults[cell[0]]

    findings.flag("parameter_formula", _is_faulty(case), case.axes_of("parameter"), describe)


def _is_faulty(case: Case) -> np.ndarray:
    """By parameter: whether it has a formula that cannot be used."""
    parameters = np.arange(len(case.axes["parameter"]))
    return np.isin(parameters, list(case.grading.faults))


def _check_moisture(case: Case, findings: Findings) -> None:
    """At most one parameter is the moisture. It is assayed, and a dry grade needs it."""
    grading = case.grading
    axes = case.axes_of("parameter")
    is_moisture = case["parameter_basis"] == "moisture"

    is_second = is_moisture & (is_moisture.cumsum() > 1)
    moistures = case.names("parameter", np.flatnonzero(is_moisture))
    fix = tr("Keep one of {names}.", names=listing(moistures))
    findings.flag("parameter_basis", is_second, axes, saying(tr("is a second moisture"), fix))

    words = saying(tr("a formula cannot be the moisture"), tr("Give the moisture as an assay."))
    findings.flag("parameter_basis", is_moisture & grading.is_formula, axes, words)

    if not is_moisture.any():
        findings.flag("parameter_basis", grading.is_dry & ~grading.is_formula, axes, no_moisture)


def no_moisture(_: object) -> tuple[str, str]:
    """The problem and the fix for something on a dry basis, in a case with no moisture."""
    problem = tr("is dry, but no parameter is the moisture")
    return problem, tr("Add a parameter such as H2O, with the parameter_basis moisture.")


def _check_basis_of_formulas(case: Case, findings: Findings) -> None:
    stated = np.broadcast_to(case.as_given["parameter_basis"], case.shape("parameter"))
    opposite = np.where(case.grading.is_dry, "wet", "dry")
    is_ignored = (stated == opposite) & ~_is_faulty(case)
    words = saying(tr("has no effect: a formula has the basis of its terms"), tr("Leave it empty."))
    findings.flag("parameter_basis", is_ignored, case.axes_of("parameter"), words, warning=True)


def _check_assays_of_formulas(case: Case, findings: Findings) -> None:
    if not case.grading.formulas:
        return
    problem = tr("is given, but the parameter is a formula")
    words = saying(problem, tr("Leave it empty: it is worked out."))
    for name in _ASSAYS:
        is_by_parameter = case.as_given[name].shape[-1] == len(case.axes["parameter"])
        if is_by_parameter:
            has_value = case.is_given(name) & (case[name] != case.inputs[name].default)
            axes = case.axes_of(*case.dims(name))
            findings.flag(name, has_value & case.grading.is_formula, axes, words)


def _check_lots(case: Case, findings: Findings) -> None:
    """No lot has a moisture outside 0 to 100, or a negative denominator where that is judged."""
    grading = case.grading
    moisture = grading.moisture
    if moisture is None and not grading.is_ratio.any():
        return

    # These arrays are by place, origin and parameter.
    primaries, products, assays = _assays_in_each_place(case)
    _, values = grading.parts(assays)
    is_judged = case.controls.any(axis=1)
    is_judged = np.pad(is_judged, ((0, 1), (0, 0)))  # no grade is judged at the mine
    is_wrong = (values < -1e-9 * case.denominator) & is_judged[products, None]
    if moisture is not None:
        values[..., moisture] = assays[..., moisture]
        is_wrong[..., moisture] = (assays[..., moisture] < 0) | (assays[..., moisture] > 100)
    is_wrong &= (case.lot_mass[primaries] > 0)[..., None]

    reported: set[Index] = set()
    for place, origin, parameter in np.argwhere(is_wrong).tolist():
        assay = (primaries[place], origin, parameter)
        if assay not in reported and len(reported) < MOST_OF_A_KIND:
            reported.add(assay)
            value = values[place, origin, parameter]
            findings.add(_impossible_lot(case, assay, products[place], value))


def _assays_in_each_place(case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each ore at the mine, and then in each product that it reaches, after the shifts.

    It gives each such place's primary, its product or `_AT_THE_MINE`, and the assays of its lots.
    """
    ores = np.arange(len(case.axes["primary"]))
    primaries, products = np.nonzero(case.reaches)
    rail_shift = case["rail_shift"][primaries] * case.by_rail[products, None]
    shift = rail_shift + case["port_shift"][products]
    in_products = case.lot_grade[primaries] + shift[:, None]
    return (
        np.append(ores, primaries),
        np.append(np.full(len(ores), _AT_THE_MINE), products),
        np.concatenate([case.lot_grade, in_products]),
    )


def _impossible_lot(case: Case, assay: Index, product: int, value: float) -> Finding:
    """The finding for one assay, given as its primary, origin and parameter."""
    primary, origin, parameter = assay
    parameter_name = case.axes["parameter"][parameter]
    variable, labels = case.grade_cell(primary, origin)

    if parameter != case.grading.moisture:
        problem = tr(
            "makes the denominator of {parameter} negative in {product}: {value}",
            parameter=parameter_name,
            product=case.axes["product"][product],
            value=number(value),
        )
        fix = tr("Correct the assays or the formula, or forbid the pair.")
        return Finding(variable, problem, fix, labels)

    if product == _AT_THE_MINE:
        problem = tr("a moisture of {value} is outside 0 to 100", value=number(value))
    else:
        problem = tr(
            "a moisture of {value} in {product}, after the shifts, is outside 0 to 100",
            value=number(value),
            product=case.axes["product"][product],
        )
    labels["parameter"] = parameter_name
    return Finding(variable, problem, tr("Give it in % of the wet mass."), labels)


RULE = Rule(
    inputs=[PARAMETER_BASIS, PARAMETER_FORMULA],
    quantities=[Quantity.of(dry_delivered)],
    results=[
        Result(
            "dry_delivered",
            dims=("product", TIME),
            unit="mass",
            meaning="Dry mass delivered against demand; only with a moisture",
            only=lambda case: case.grading.moisture is not None,
        )
    ],
    check=_check,
)
