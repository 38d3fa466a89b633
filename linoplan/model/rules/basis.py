"""What a grade is measured on: wet mass, dry mass, or a formula of other grades.

Each flow has an amount a and a carrier b (`case/grading.py`), and D(v) = Σ (a − v·b)·x.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.errors import Finding
from linoplan.language import marked, tr
from linoplan.model.amounts import Amount
from linoplan.model.blend import Blend
from linoplan.model.declarations import Result, Rule
from linoplan.schema import TIME, Input, Kind
from linoplan.wording import listing, number

# fmt: off
PARAMETER_BASIS = Input("parameter_basis", ("parameter",), Kind.BASIS,
    "What the grade is a share of. One parameter may be the `moisture`, in % of wet mass",
    default="wet", since=2,
    pt=("Base", "Úmida, Seca, ou Umidade para o parâmetro que a mede, em % da massa úmida"))
PARAMETER_FORMULA = Input("parameter_formula", ("parameter",), Kind.FORMULA,
    "Makes it a sum or a ratio of assayed parameters, as in `Al2O3 / SiO2`", since=2,
    pt=("Fórmula", "Soma ou razão de parâmetros analisados, como Al2O3 / SiO2"))
# fmt: on
_ASSAYS = ("stock_grade", "production_grade", "rail_shift", "port_shift", "assay_std_dev")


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
        marked("a moisture of {value} in {product}, after the shifts, is outside 0 to 100")
        if j >= 0
        else marked("a moisture of {value} is outside 0 to 100")
    )
    problem = tr(problem, value=number(value), product=product)
    fix = tr("Give it in % of the wet mass.")
    return Finding(name, problem, fix, labels | {"parameter": parameter})


def _dry(blend: Blend) -> Amount | None:
    if blend.case.grading.moisture is None:
        return None
    return blend.mine.delivered.times(blend.flows.dry_share).by("product", TIME)


# fmt: off
RULE = Rule([PARAMETER_BASIS, PARAMETER_FORMULA], check=_check, results=[
    Result("dry_delivered", ("product", TIME), "mass",
        "Dry mass delivered against demand; only with a moisture", _dry, since=2),
])
