"""The tables of trains and ships, and of results that the user has added."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.results.report.attention import mass_decimals
from linoplan.results.report.composition import ALL_PERIODS, add_blend, blend_rows
from linoplan.results.report.table import Table, titled
from linoplan.results.report.totals import frame_of, loads
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def trains(plan: Solution) -> Table:
    if "trains" not in plan:
        return Table("Trains", pd.DataFrame(), empty=tr("No primary has a train size."))
    case, counts = plan.case, plan["trains"].values
    # Trains are whole by primary, and not by route.
    used = loads(plan)[:, :-1].sum(axis=2)
    terminals = [
        ", ".join(case.names("terminal", np.flatnonzero(own))) or str(usual)
        for own, usual in zip(used, case["primary_terminal"], strict=True)
    ]
    rows = [
        (terminals[p], case.axes["primary"][p], np.append(counts[p], np.nansum(counts[p])))
        for p in sorted(
            np.flatnonzero(~np.isnan(case["train_size"])),
            key=lambda p: case.codes["primary_terminal"][p],
        )
    ]
    rows.append(("", "Total", np.nansum([row[-1] for row in rows], axis=0)))
    frame = frame_of(["Terminal", "Primary"], [*case.periods, ALL_PERIODS], rows)
    strong = np.arange(len(frame)) == len(frame) - 1
    return Table("Trains", frame, dict.fromkeys(frame.columns[2:], 0), strong=strong)


def schedule(plan: Solution) -> Table:
    case = plan.case
    if not case.axes["ship"]:
        return Table("Ships", pd.DataFrame(), empty=tr("The case has no ships."))
    off = np.asarray(plan.deliveries[-1].off_limit.any(axis=1))
    frame = pd.DataFrame(
        {
            "Ship": case.axes["ship"],
            "Product": case["ship_product"],
            "Window": [case.span(np.flatnonzero(window)) for window in case.ship_window],
            "Loaded in": plan["ship_period"].values,
            f"Cargo, {case.mass_unit}": case["ship_cargo"],
            titled("Demurrage", case.money_unit.currency): plan["ship_demurrage_paid"].values,
            "Off limit": [", ".join(case.names("parameter", np.flatnonzero(row))) for row in off],
        }
    )
    order = np.argsort(plan.deliveries[-1].mass.argmax(axis=1), kind="stable")
    decimals = {frame.columns[4]: mass_decimals(plan), frame.columns[5]: 2}
    return Table("Loading schedule", frame.iloc[order], decimals)


def cargoes(plan: Solution) -> Table:
    """The ore railed for each ship."""
    case, rows = plan.case, blend_rows(plan, "Ship")
    for ships in plan.deliveries[1:]:
        for s, t in np.argwhere(ships.mass > 0).tolist():
            head, aboard = (
                (case.axes["ship"][s], case.periods[t]),
                np.flatnonzero(plan.flows.ship == s),
            )
            add_blend(rows, plan, ships.destination, head, aboard, s, np.array([t]))
    return rows.table(
        "Ore railed for each ship", tr("! marks a grade off limit."), tr("No ship is loaded.")
    )


def added(plan: Solution) -> Table:
    rows = [
        (
            name,
            ", ".join(
                str(plan[name][dim].values[i])
                for dim, i in zip(plan[name].dims, index, strict=True)
            ),
            float(value),
        )
        for name in plan.listed("added_results")
        for index, value in np.ndenumerate(plan[name].values)
    ]
    frame = pd.DataFrame(rows, columns=["Result", "Labels", "Value"])
    return Table("Added results", frame, empty=tr("No results were added to the model."))
