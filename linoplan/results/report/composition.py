"""What each product is made of, against its specification (Table 5.2 of Alves, 2007)."""

from __future__ import annotations

import numpy as np

from linoplan.case.destinations import Destination
from linoplan.case.grading import ratio
from linoplan.results.report.attention import mass_decimals
from linoplan.results.report.rows import GradeRows
from linoplan.results.report.table import Table
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

ALL_PERIODS = "All periods"
SPECIFICATION = {
    "target": "Target",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "pinned_grade": "Pinned",
    "hard_lower": "Hard lower",
    "hard_upper": "Hard upper",
}


def blend_rows(plan: Solution, first_column: str) -> GradeRows:
    mass = f"Mass, {plan.case.mass_unit}"
    columns = [first_column, "Period", "Unit", "Plant", "Primary", "Origin", "Share, %", mass]
    return GradeRows(plan.case, columns, {"Share, %": 2, mass: mass_decimals(plan)})


def composition(plan: Solution) -> Table:
    case, flows, destination = plan.case, plan.flows, plan.deliveries[0].destination
    rows, products = blend_rows(plan, "Product"), np.where(flows.ship < 0, flows.product, -1)
    for j, product in enumerate(case.axes["product"]):
        ours = np.flatnonzero(products == j)
        wanted = np.flatnonzero(case["demand"][j] > 0)
        for t in wanted:
            head, periods = (product, case.periods[t]), np.array([t])
            add_blend(rows, plan, destination, head, ours[flows.period[ours] == t], j, periods)
        if len(case.periods) > 1 and wanted.size:
            add_blend(rows, plan, destination, (product, ALL_PERIODS), ours, j, wanted)
    note = tr(
        "Grades are after both handling factors; ! marks one off limit. Over all periods, the "
        "specification is the mean, weighted as the grade is."
    )
    return rows.table("Composition", note, tr("No product has any demand."))


def add_blend(
    rows: GradeRows,
    plan: Solution,
    destination: Destination,
    head: tuple[str, str],
    which: np.ndarray,
    j: int,
    periods: np.ndarray,
) -> None:
    case, flows = plan.case, plan.flows
    lots = flows.primary[which] * len(case.axes["origin"]) + flows.origin[which]
    _, first, member = np.unique(lots, return_index=True, return_inverse=True)
    mass = np.bincount(member, plan.mass[which], len(first))
    total = float(mass.sum())
    units, plants = case["primary_unit"], case["primary_plant"]
    assays, masses = flows.assay[which], plan.mass[which]
    grades = case.grading.mean(assays, masses, member, len(first))
    for flow, amount, grade in zip(which[first].tolist(), mass.tolist(), grades, strict=True):
        p, origin = flows.primary[flow], case.axes["origin"][flows.origin[flow]]
        ore = str(units[p]), str(plants[p]), case.axes["primary"][p], origin
        rows.add(*head, *ore, 100 * amount / total, amount, grades=grade)

    # A limit counts by its grade's carrier, so blends within their limits have a mean within too.
    weight = np.zeros(case.shape(case.time, "parameter"))
    carrier = np.nan_to_num(flows.measured[1][which], nan=1.0)
    np.add.at(weight, flows.period[which], carrier * masses[:, None])
    weight = np.where(weight.any(axis=0), weight, 1.0)[periods]
    spec = {
        name: ratio(
            (weight * destination[name][j, periods]).sum(0, where=weight > 0), weight.sum(0)
        )
        for name in SPECIFICATION
    }
    if head[1] == ALL_PERIODS:
        spec["pinned_grade"] = case["pinned_mean_grade"][j]
    grade = case.grading.mean(assays, masses, 0 * member, 1)[0]
    off = case.off_limit(grade, spec["lower"], spec["upper"]) != 0
    share = 100.0 if total else np.nan
    rows.add(*head, "", "", "Blend", "", share, total, grades=grade, off=off, strong=True)
    demand = float(destination.most[j, periods].sum())
    rows.add(*head, "", "", "Demand, target", "", np.nan, demand, grades=spec.pop("target"))
    for name, values in spec.items():
        if not np.isnan(values).all():
            rows.add(*head, "", "", SPECIFICATION[name], "", np.nan, np.nan, grades=values)
