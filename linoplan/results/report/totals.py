"""The tables of families, transport, deviations and risks."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.model.blend import left_of
from linoplan.model.rules.risk import LIMITS
from linoplan.results.report.attention import lots_used, mass_decimals
from linoplan.results.report.composition import ALL_PERIODS
from linoplan.results.report.rows import GradeRows
from linoplan.results.report.table import Table
from linoplan.results.report.words import own_words, plain_name
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def families(plan: Solution) -> Table:
    """Use, and what is not used with its mean grades (Table 5.4 of Alves, 2007)."""
    case = plan.case
    supply = plan.lots if case.decides_making else case.lot_mass
    left = left_of(supply, lots_used(plan))
    masses = [f"{name}, {case.mass_unit}" for name in ("Supply", "Used", "Left")]
    columns = ["Family", "Unit", "Plant", "Primary", *masses]
    rows = GradeRows(case, columns, dict.fromkeys(masses, mass_decimals(plan)))
    amounts = np.column_stack([lots.sum(axis=1) for lots in (supply, lots_used(plan), left)])

    def mean(primaries: np.ndarray | np.integer) -> np.ndarray:
        mass = left[primaries].ravel()
        assays = case.lot_grade[primaries].reshape(len(mass), len(case.axes["parameter"]))
        return case.grading.mean(assays, mass, np.zeros(len(mass), dtype=int), 1)[0]

    units, plants = case["primary_unit"].tolist(), case["primary_plant"].tolist()
    for family in dict.fromkeys(case["primary_family"].tolist()):
        members = np.flatnonzero(case["primary_family"] == family)
        for p in members:
            ore = units[p], plants[p], case.axes["primary"][p]
            rows.add(family, *ore, *amounts[p], grades=mean(p))
        total = amounts[members].sum(axis=0)
        rows.add(family, "", "", "Total", *total, grades=mean(members), strong=True)
    if case.decides_making:
        note = tr(
            "Supply is opening stock and what is made. Used includes feed. Left is stock, also "
            "at the port, and the grades are its means."
        )
        return rows.table("Families", note)
    note = tr(
        "Supply is opening stock and production capacity, so what is not used includes ore that "
        "is never made. The grades are its means."
    )
    not_used = tr("Not used")
    return replace(rows.table("Families", note), words={masses[2]: f"{not_used}, {case.mass_unit}"})


def loads(plan: Solution) -> np.ndarray:
    """What is railed, by primary, terminal and period. One more terminal, the last, is none."""
    case, routed = plan.case, plan.quantity("route_load")
    has_none = case.routes.sum(axis=1) + routed.sum(axis=(1, 2)) == 0
    return np.concatenate([routed, (plan.quantity("ore_railed") * has_none[:, None])[:, None]], 1)


def transport(plan: Solution) -> Table:
    """Rail by terminal against capacity, then road by product."""
    case, railed = plan.case, loads(plan)
    rows: list[tuple[Any, ...]] = []
    strong = []

    def add(*head: str, values: np.ndarray, total: float | None = None, bold: bool = False) -> None:
        rows.append((*head, np.append(values, values.sum() if total is None else total)))
        strong.append(bold)

    for n, name in [*enumerate(case.axes["terminal"]), (-1, "no terminal")]:
        for p in np.flatnonzero(railed[:, n].any(axis=1)):
            add("Rail", name, case.axes["primary"][p], values=railed[p, n])
        load = railed[:, n].sum(axis=0)
        if n >= 0 or load.any():
            add("Rail", name, "Load", values=load, bold=True)
        if n >= 0 and not np.isnan(capacity := case["terminal_capacity"][n]).all():
            add("Rail", name, "Capacity", values=capacity)
            whole = float(ratio(100 * load.sum(), capacity.sum()))
            add("Rail", name, "Load, %", values=ratio(100 * load, capacity), total=whole)
    add("Rail", "", "Total", values=railed.sum(axis=(0, 1)), bold=True)
    for name, item in (("rail_min", "Contract, least"), ("rail_max", "Contract, most")):
        if case.gives(name):
            add("Rail", "", item, values=case[name])
    if case.axes["ship"]:
        add("Port", "", "Load", values=plan["port_load"].values, bold=True)
        if case.gives("port_capacity"):
            add("Port", "", "Capacity", values=case["port_capacity"])
    for j in np.flatnonzero(~case.by_rail):
        add("Road", "", case.axes["product"][j], values=plan.delivered[j])
    add("Road", "", "Total", values=plan.delivered[~case.by_rail].sum(axis=0), bold=True)

    frame = frame_of(["Transport", "Terminal", "Item"], [*case.periods, ALL_PERIODS], rows)
    decimals = dict.fromkeys(frame.columns[3:], mass_decimals(plan))
    return Table(f"Transport, {case.mass_unit}", frame, decimals, strong=np.array(strong))


def overall_deviations(plan: Solution) -> np.ndarray:
    """In %: shortfall as a share of demand, then by parameter the mean over the products."""
    values = plan["mean_relative_deviation"].values
    short = ratio(100 * plan.shortfall.sum(), plan.case.wanted.sum())
    return np.append(short, ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0)))


def deviations(plan: Solution) -> Table:
    """By product (Table 5.6 of Alves, 2007) and overall (Table 5.5)."""
    case = plan.case
    short = ratio(100 * plan.shortfall.sum(axis=1), case.wanted.sum(axis=1))
    values = np.column_stack([short, plan["mean_relative_deviation"].values])
    overall = "All products", overall_deviations(plan)
    rows = [*zip(case.axes["product"], values, strict=True), overall]
    frame = frame_of(["Product"], ["Demand", *case.axes["parameter"]], rows)
    marked = np.zeros(frame.shape, dtype=bool)
    marked[:-1, 2:] = plan.off_limit.any(axis=1)
    return Table(
        "Deviations from target, %",
        frame,
        dict.fromkeys(frame.columns[1:], 2),
        tr(
            "Plain means over the periods with deliveries; Demand is the share not met. "
            "! marks a grade that is off limit in some period."
        ),
        marked=marked,
        strong=np.arange(len(frame)) == len(frame) - 1,
    )


def risks(plan: Solution) -> Table:
    """Each limit that a blend has one chance in a thousand or more of crossing."""
    case, rows, allowed = plan.case, [], plan.quantity("risk_asked")
    for deliveries, limit in itertools.product(plan.deliveries, LIMITS):
        destination = deliveries.destination
        if f"{destination.prefix}risk_{limit}" in plan:
            chance = plan[f"{destination.prefix}risk_{limit}"].values
            spread = plan[f"{destination.prefix}grade_std_dev"].values
            asked = allowed[destination.product]
            for j, t, k in np.argwhere(100 * chance >= np.fmin(0.1, asked / 2)[:, None]):
                labels = destination.name(j), case.periods[t], case.axes["parameter"][k], limit
                numbers = destination[limit][j, t, k], deliveries.grade[j, t, k], spread[j, t, k]
                rows.append((*labels, *numbers, 100 * chance[j, t, k], asked[j, k]))
    columns = ["Product", "Period", "Parameter", "Limit", "At", "Grade", "Std dev", "Chance, %"]
    frame = pd.DataFrame(rows, columns=[*columns, "Asked, %"])
    frame = frame.sort_values("Chance, %", ascending=False, kind="stable")
    note = tr("Lots are taken as independent and normal. A blend at its limit has an even chance.")
    if not np.isnan(allowed).all():
        note += tr(" Asked is 100 less the confidence. A soft limit may exceed it, at a cost.")
    else:
        frame = frame[columns]
    empty = tr("No limit has a chance of 0.1 % or more.")
    if "grade_std_dev" not in plan:
        empty = tr("Give the assays' standard deviations to see the risks.")
    decimals = dict.fromkeys(frame.columns[7:], 3 if (allowed < 1).any() else 1)
    words = own_words(case) | {limit: plain_name(limit, case.inputs) for limit in LIMITS}
    return Table("Chance of falling outside a limit", frame, decimals, note, empty, words=words)


def frame_of(heads: list[str], columns: list[str], rows: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    """From rows of some labels and one array of numbers."""
    numbers = pd.DataFrame(np.array([row[-1] for row in rows]), columns=columns)
    return pd.concat([pd.DataFrame([row[:-1] for row in rows], columns=heads), numbers], axis=1)
