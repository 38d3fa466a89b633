"""The tables of what is made and kept: production, processes, balance, stock and families."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.schema import TIME
from linoplan.model.blend import is_full, left_of
from linoplan.results.report.key_figures import lots_used, mass_decimals
from linoplan.results.report.rows import GradeRows
from linoplan.results.report.table import Row, Table, frame_of
from linoplan.results.report.words import ALL_PERIODS, own_words
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


class Store(NamedTuple):
    """A yard, the port, or an ore with limits of its own. Its masses are by period."""

    kind: str
    name: str
    stock: np.ndarray
    least: np.ndarray
    most: np.ndarray


def production(plan: Solution) -> Table:
    """What is made of each ore, plant by plant, against the plant's capacity."""
    case = plan.case
    made = plan.quantity("made")
    can_be_made = case.lot_mass[:, case.period_origins].any(axis=1) | made.any(axis=1)

    def ores_of(plant: str) -> np.ndarray:
        return np.flatnonzero((case["primary_plant"] == plant) & can_be_made)

    def ore_rows(plant: str) -> Iterator[Row]:
        for primary in ores_of(plant):
            unit = str(case["primary_unit"][primary])
            yield plant, unit, case.axes["primary"][primary], made[primary]

    rows: list[Row] = []
    for plant, capacity in zip(case.axes["plant"], case["plant_capacity"], strict=True):
        rows += ore_rows(plant)
        rows.append((plant, "", "Total", made[ores_of(plant)].sum(axis=0)))
        rows += _capacity_row(plant, capacity)
    rows += ore_rows("")  # those of no plant
    rows.append(("", "", "Total", made.sum(axis=0)))
    title = f"Production plan, {case.mass_unit}"
    return _table_by_period(plan, title, ["Plant", "Unit", "Primary"], rows, totals=["Total"])


def processes(plan: Solution) -> Table:
    """What each process takes and yields, then how much of each resource they use."""
    case = plan.case
    if not case.has("process"):
        return Table("Processes", pd.DataFrame(), empty=tr("The case has no processes."))
    feed = plan.quantity("feed")
    rows: list[Row] = []
    for process in range(len(case.axes["process"])):
        rows += _process_rows(case, process, feed[process])
    for resource, name in enumerate(case.axes["resource"]):
        rows.append((name, "", "Use", case["process_use"][:, resource] @ feed))
        rows += _capacity_row(name, case["resource_capacity"][resource])

    title = f"Processes, {case.mass_unit}"
    if case.has("resource"):
        title = tr("Processes, {unit}, and resources in their own units", unit=case.mass_unit)
    return _table_by_period(plan, title, ["Name", "Primary", "Item"], rows, totals=["Feed", "Use"])


def _process_rows(case: Case, process: int, feed: np.ndarray) -> Iterator[Row]:
    name = case.axes["process"][process]
    source = str(case["process_feed"][process]) or "run-of-mine"
    yield name, source, "Feed", feed
    yield from _capacity_row(name, case["process_capacity"][process])

    yields = case["process_yield"][process]
    for primary in np.flatnonzero(yields):
        yield name, case.axes["primary"][primary], "Yield", yields[primary] * feed
    share_lost = 1 - yields.sum()
    if abs(share_lost) > 1e-9:
        item = "Rejects" if share_lost > 0 else "Mass gained"
        yield name, "", item, abs(share_lost) * feed


def _capacity_row(name: str, capacity: np.ndarray) -> Iterator[Row]:
    """One row, or none where no capacity is given."""
    if not np.isnan(capacity).all():
        yield name, "", "Capacity", capacity


def _table_by_period(
    plan: Solution, title: str, headings: list[str], rows: list[Row], totals: list[str]
) -> Table:
    """From rows of labels and masses by period. A last label in `totals` makes its row strong."""
    periods = [*plan.case.periods, ALL_PERIODS]
    with_sums = [(*labels, np.append(masses, masses.sum())) for *labels, masses in rows]
    return Table(
        title,
        frame_of(headings, periods, with_sums),
        decimals=dict.fromkeys(periods, mass_decimals(plan)),
        strong=np.array([labels[-1] in totals for *labels, _ in rows]),
    )


def balance(plan: Solution) -> Table:
    """Each ore's stock from opening to closing, at the mine and at the port, in each period."""
    case = plan.case
    columns = _balance_columns(plan)
    ores = [*case.axes["primary"], "All ores"]
    periods = list(case.periods)
    masses = np.stack(list(columns.values()), axis=-1)  # by ore, period and column
    masses = np.concatenate([masses, masses.sum(axis=0, keepdims=True)])
    if len(periods) > 1:
        periods.append(ALL_PERIODS)
        overall = _balance_of_all_periods(masses, list(columns))
        masses = np.concatenate([masses, overall[:, None]], axis=1)

    rows = []
    strong = []
    for position, ore in enumerate(ores):
        is_all_ores = position == len(ores) - 1
        for period, numbers in zip(periods, masses[position], strict=True):
            rows.append((ore, period, numbers))
            strong.append(is_all_ores or period == ALL_PERIODS)

    note = tr(
        "At the mine: opening + made − fed − left the mine = closing. Ore leaves the mine by road "
        "or by rail."
    )
    if case.has_port_stock:
        note += tr(" At the port: opening + railed − delivered = closing.")
    return Table(
        f"Mass balance, {case.mass_unit}",
        frame_of(["Primary", "Period"], list(columns), rows),
        decimals=dict.fromkeys(columns, mass_decimals(plan)),
        note=note,
        strong=np.array(strong),
        words=_balance_headings(case) | own_words(case),
    )


def _balance_headings(case: Case) -> dict[str, str]:
    """As people see them. In actuals, Shipped means delivered, and stock includes the port."""
    headings = {
        "Opening": tr("Opening at the mine"),
        "Shipped": tr("Left the mine"),
        "Closing": tr("Closing at the mine"),
        "Port opening": tr("Opening at the port"),
        "Port closing": tr("Closing at the port"),
    }
    if not case.by_rail.all():  # what goes by road is delivered too
        headings["Delivered"] = tr("Delivered from the port")
    return headings


def _balance_columns(plan: Solution) -> dict[str, np.ndarray]:
    """By heading: masses by primary and period."""
    closing = plan.quantity("yard_stock")
    railed = plan.quantity("ore_railed")
    opens_at_port = plan.case.opening.port_mass.sum(axis=1)
    opens_at_mine = left_of(plan.case["stock"], opens_at_port)
    columns = {
        "Opening": np.column_stack([opens_at_mine, closing[:, :-1]]),
        "Made": plan.quantity("made"),
        "Fed": plan.quantity("lot_fed", "primary", TIME),
        "Shipped": railed + plan.total("primary", TIME, transport="road"),
        "Closing": closing,
    }
    if plan.case.has_port_stock:
        at_port = plan.quantity("lot_at_port", "primary", TIME)
        columns |= {
            "Port opening": np.column_stack([opens_at_port, at_port[:, :-1]]),
            "Railed": railed,
            "Delivered": plan.total("primary", TIME, transport="rail"),
            "Port closing": at_port,
        }
    return columns


def _balance_of_all_periods(masses: np.ndarray, headings: list[str]) -> np.ndarray:
    """Movements add up over the periods. Stocks are the first opening and the last closing."""
    overall = masses.sum(axis=1)
    for column, heading in enumerate(headings):
        if heading in ("Opening", "Port opening"):
            overall[:, column] = masses[:, 0, column]
        elif heading in ("Closing", "Port closing"):
            overall[:, column] = masses[:, -1, column]
    return overall


def stores(plan: Solution) -> Iterator[Store]:
    """Each place whose stock may have a limit."""
    case = plan.case
    stock = plan.quantity("yard_stock")
    no_minimum = np.zeros(len(case.periods))
    for yard, name in enumerate(case.axes["yard"]):
        in_yard = stock[case.codes["primary_yard"] == yard].sum(axis=0)
        yield Store("Yard", name, in_yard, no_minimum, case["yard_capacity"][yard])
    if case.has_port_stock:
        at_port = plan.quantity("port_stock")
        yield Store("Port", "Port", at_port, no_minimum, case["port_stock_capacity"])

    least, most = case["min_stock"], case["max_stock"]
    has_limit = (least > 0) | ~np.isnan(most)
    for primary in np.flatnonzero(has_limit.any(axis=1)):
        name = case.axes["primary"][primary]
        yield Store("Ore", name, stock[primary], least[primary], most[primary])


def stock_limits(plan: Solution) -> Table:
    """Each store's closing stock against its limits, and whether it is at one of them."""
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
        decimals=dict.fromkeys(masses, mass_decimals(plan)),
        note=tr("At the end of each period."),
        empty=tr("The case has no yards, stock limits or port stock."),
    )


def families(plan: Solution) -> Table:
    """Each ore's use, and what is left with its mean grades (Table 5.4 of Alves, 2007)."""
    case = plan.case
    supply = plan.lots if case.decides_making else case.lot_mass
    used = lots_used(plan)
    left = left_of(supply, used)
    masses = np.column_stack([lots.sum(axis=1) for lots in (supply, used, left)])

    def grades_left(primaries: np.ndarray | np.integer) -> np.ndarray:
        mass = left[primaries].ravel()
        assays = case.lot_grade[primaries].reshape(len(mass), len(case.axes["parameter"]))
        return case.grading.mean(assays, mass, np.zeros(len(mass), dtype=int), 1)[0]

    mass_columns = [f"{name}, {case.mass_unit}" for name in ("Supply", "Used", "Left")]
    columns = ["Family", "Unit", "Plant", "Primary", *mass_columns]
    rows = GradeRows(case, columns, dict.fromkeys(mass_columns, mass_decimals(plan)))
    units, plants = case["primary_unit"].tolist(), case["primary_plant"].tolist()
    for family in dict.fromkeys(case["primary_family"].tolist()):
        members = np.flatnonzero(case["primary_family"] == family)
        for primary in members:
            ore = (units[primary], plants[primary], case.axes["primary"][primary])
            rows.add(family, *ore, *masses[primary], grades=grades_left(primary))
        total = masses[members].sum(axis=0)
        rows.add(family, "", "", "Total", *total, grades=grades_left(members), strong=True)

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
    words = {f"Left, {case.mass_unit}": f"{not_used}, {case.mass_unit}"}
    return replace(rows.table("Families", note), words=words)
