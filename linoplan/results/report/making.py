"""The tables of what is made and kept: production, processes, the mass balance and stock limits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.schema import TIME
from linoplan.model.blend import is_full
from linoplan.results.report.attention import mass_decimals
from linoplan.results.report.composition import ALL_PERIODS
from linoplan.results.report.table import Table
from linoplan.results.report.totals import frame_of
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


class Store(NamedTuple):
    """A yard, the port, or an ore with limits of its own. Its masses are by period."""

    kind: str
    name: str
    stock: np.ndarray
    least: np.ndarray
    most: np.ndarray


def feed_of(plan: Solution) -> np.ndarray:
    """By process and period."""
    return plan.quantity("feed")


def _by_period(
    plan: Solution, title: str, heads: list[str], rows: list[tuple[Any, ...]], strong: list[str]
) -> Table:
    """From rows of labels and then values by period. `strong` are last labels of totals."""
    summed = [(*row[:-1], np.append(row[-1], row[-1].sum())) for row in rows]
    frame = frame_of(heads, [*plan.case.periods, ALL_PERIODS], summed)
    decimals = dict.fromkeys(frame.columns[len(heads) :], mass_decimals(plan))
    return Table(title, frame, decimals, strong=np.array([row[-2] in strong for row in rows]))


def production(plan: Solution) -> Table:
    case, made = plan.case, plan.quantity("made")
    can_make, plants = case.lot_mass[:, 1:].any(axis=1) | made.any(axis=1), case["primary_plant"]
    rows: list[tuple[Any, ...]] = []
    for n, plant in [*enumerate(case.axes["plant"]), (-1, "")]:
        ours = np.flatnonzero((plants == plant) & can_make)
        rows += [
            (plant, str(case["primary_unit"][p]), case.axes["primary"][p], made[p]) for p in ours
        ]
        if n >= 0:
            rows.append((plant, "", "Total", made[ours].sum(axis=0)))
            if not np.isnan(capacity := case["plant_capacity"][n]).all():
                rows.append((plant, "", "Capacity", capacity))
    rows.append(("", "", "Total", made.sum(axis=0)))
    title = f"Production plan, {case.mass_unit}"
    return _by_period(plan, title, ["Plant", "Unit", "Primary"], rows, ["Total"])


def processes(plan: Solution) -> Table:
    case = plan.case
    if not case.has("process"):
        return Table("Processes", pd.DataFrame(), empty=tr("The case has no processes."))
    feed, rows = feed_of(plan), []
    for n, name in enumerate(case.axes["process"]):
        yields = case["process_yield"][n]
        rows.append((name, str(case["process_feed"][n]) or "run-of-mine", "Feed", feed[n]))
        if not np.isnan(capacity := case["process_capacity"][n]).all():
            rows.append((name, "", "Capacity", capacity))
        for p in np.flatnonzero(yields):
            rows.append((name, case.axes["primary"][p], "Yield", yields[p] * feed[n]))
        if abs(lost := 1 - yields.sum()) > 1e-9:
            rows.append((name, "", "Rejects" if lost > 0 else "Mass gained", abs(lost) * feed[n]))
    for n, name in enumerate(case.axes["resource"]):
        rows.append((name, "", "Use", case["process_use"][:, n] @ feed))
        if not np.isnan(capacity := case["resource_capacity"][n]).all():
            rows.append((name, "", "Capacity", capacity))
    title = f"Processes, {case.mass_unit}"
    if case.has("resource"):
        title = tr("Processes, {unit}, and resources in their own units", unit=case.mass_unit)
    return _by_period(plan, title, ["Name", "Primary", "Item"], rows, ["Feed", "Use"])


def balance(plan: Solution) -> Table:
    case, each = plan.case, ("primary", TIME)
    closing, railed = plan.quantity("yard_stock"), plan.quantity("ore_railed")
    columns = {
        "Opening": np.column_stack([case["stock"], closing[:, :-1]]),
        "Made": plan.quantity("made"),
        "Fed": plan.quantity("lot_fed", *each),
        "Shipped": railed + plan.total(*each, transport="road"),
        "Closing": closing,
    }
    note = tr(
        "At the mine: opening + made − fed − shipped = closing. Shipped is trucked or railed."
    )
    if case.has_port_stock:
        port = plan.quantity("lot_at_port", *each)
        columns |= {
            "Port opening": np.pad(port[:, :-1], ((0, 0), (1, 0))),
            "Railed": railed,
            "Delivered": plan.total(*each, transport="rail"),
            "Port closing": port,
        }
        note += tr(" At the port: opening + railed − delivered = closing.")
    values, periods = np.stack([*columns.values()], axis=-1), case.periods
    values = np.concatenate([values, values.sum(axis=0, keepdims=True)])
    if len(periods) > 1:
        whole, names = values.sum(axis=1), pd.Index(columns).str.lower()
        for end, t in (("opening", 0), ("closing", -1)):
            whole = np.where(names.str.endswith(end), values[:, t], whole)
        values, periods = np.concatenate([values, whole[:, None]], axis=1), [*periods, ALL_PERIODS]
    rows = [
        (ore, period, values[p, t])
        for p, ore in enumerate([*case.axes["primary"], "All ores"])
        for t, period in enumerate(periods)
    ]
    frame = frame_of(["Primary", "Period"], [*columns], rows)
    strong = (frame["Period"] == ALL_PERIODS).to_numpy() | (frame.index >= len(rows) - len(periods))
    decimals = dict.fromkeys(columns, mass_decimals(plan))
    return Table(f"Mass balance, {case.mass_unit}", frame, decimals, note, strong=strong)


def stores(plan: Solution) -> Iterator[Store]:
    case = plan.case
    stock, none = plan.quantity("yard_stock"), np.zeros(len(case.periods))
    for n, yard in enumerate(case.axes["yard"]):
        held = stock[case.codes["primary_yard"] == n].sum(axis=0)
        yield Store("Yard", yard, held, none, case["yard_capacity"][n])
    if case.has_port_stock:
        yield Store("Port", "Port", plan.quantity("port_stock"), none, case["port_stock_capacity"])
    least, most = case["min_stock"], case["max_stock"]
    for p in np.flatnonzero(((least > 0) | ~np.isnan(most)).any(axis=1)):
        yield Store("Ore", case.axes["primary"][p], stock[p], least[p], most[p])


def stock_limits(plan: Solution) -> Table:
    rows = []
    for kind, name, stock, least, most in stores(plan):
        least = np.where(least > 0, least, np.nan)
        state = np.select([is_full(stock, most), is_full(least, stock)], ["full", "lowest"], "")
        by_period = zip(plan.case.periods, stock, least, most, state.tolist(), strict=True)
        rows += [(kind, name, *row) for row in by_period]
    masses = ["Stock", "Least", "Most"]
    return Table(
        f"Stock against its limits, {plan.case.mass_unit}",
        pd.DataFrame(rows, columns=["Kind", "Name", "Period", *masses, "State"]),
        dict.fromkeys(masses, mass_decimals(plan)),
        tr("At the end of each period."),
        tr("The case has no yards, stock limits or port stock."),
    )
