"""The tables of how ore moves: by rail and road, in trains, and in ships."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.results.report.key_figures import mass_decimals
from linoplan.results.report.table import Row, Table, frame_of, only_last_row, titled
from linoplan.results.report.words import ALL_PERIODS
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


class _Line(NamedTuple):
    """One row of the table of transport."""

    transport: str
    terminal: str
    item: str
    by_period: np.ndarray
    is_total: bool = False
    overall: float | None = None
    """Its figure for all periods, where that is not their sum."""

    def as_row(self) -> Row:
        overall = self.by_period.sum() if self.overall is None else self.overall
        return self.transport, self.terminal, self.item, np.append(self.by_period, overall)


def rail_loads(plan: Solution) -> np.ndarray:
    """What is railed, by primary, terminal and period. An extra, last terminal stands for none."""
    routed = plan.quantity("route_load")
    has_no_terminal = plan.case.routes.sum(axis=1) + routed.sum(axis=(1, 2)) == 0
    unrouted = np.where(has_no_terminal[:, None], plan.quantity("ore_railed"), 0.0)
    return np.concatenate([routed, unrouted[:, None]], axis=1)


def transport(plan: Solution) -> Table:
    """Rail by terminal against capacity, then the port, then road by product."""
    case = plan.case
    lines = [*_rail_lines(plan), *_port_lines(plan), *_road_lines(plan)]
    periods = [*case.periods, ALL_PERIODS]
    return Table(
        f"Transport, {case.mass_unit}",
        frame_of(["Transport", "Terminal", "Item"], periods, [line.as_row() for line in lines]),
        decimals=dict.fromkeys(periods, mass_decimals(plan)),
        strong=np.array([line.is_total for line in lines]),
    )


def _rail_lines(plan: Solution) -> Iterator[_Line]:
    case = plan.case
    railed = rail_loads(plan)
    for terminal, name in enumerate(case.axes["terminal"]):
        yield from _load_lines(plan, name, railed[:, terminal])
        load = railed[:, terminal].sum(axis=0)
        capacity = case["terminal_capacity"][terminal]
        if not np.isnan(capacity).all():
            overall = float(ratio(100 * load.sum(), capacity.sum()))
            yield _Line("Rail", name, "Capacity", capacity)
            yield _Line("Rail", name, "Load, %", ratio(100 * load, capacity), overall=overall)
    if railed[:, -1].any():
        yield from _load_lines(plan, "no terminal", railed[:, -1])

    yield _Line("Rail", "", "Total", railed.sum(axis=(0, 1)), is_total=True)
    if case.gives("rail_min"):
        yield _Line("Rail", "", "Contract, least", case["rail_min"])
    if case.gives("rail_max"):
        yield _Line("Rail", "", "Contract, most", case["rail_max"])


def _load_lines(plan: Solution, terminal: str, railed: np.ndarray) -> Iterator[_Line]:
    """Each ore that a terminal loads, then their sum. `railed` is by primary and period."""
    for primary in np.flatnonzero(railed.any(axis=1)):
        yield _Line("Rail", terminal, plan.case.axes["primary"][primary], railed[primary])
    yield _Line("Rail", terminal, "Load", railed.sum(axis=0), is_total=True)


def _port_lines(plan: Solution) -> Iterator[_Line]:
    case = plan.case
    if not case.axes["ship"]:
        return
    yield _Line("Port", "", "Load", plan["port_load"].values, is_total=True)
    if case.gives("port_capacity"):
        yield _Line("Port", "", "Capacity", case["port_capacity"])


def _road_lines(plan: Solution) -> Iterator[_Line]:
    by_road = ~plan.case.by_rail
    for product in np.flatnonzero(by_road):
        yield _Line("Road", "", plan.case.axes["product"][product], plan.delivered[product])
    yield _Line("Road", "", "Total", plan.delivered[by_road].sum(axis=0), is_total=True)


def trains(plan: Solution) -> Table:
    """The trains of each ore in each period. They are whole by ore, and not by route."""
    if "trains" not in plan:
        return Table("Trains", pd.DataFrame(), empty=tr("No primary has a train size."))
    case = plan.case
    counts = plan["trains"].values
    by_terminal = rail_loads(plan)[:, :-1].sum(axis=2)
    in_trains = np.flatnonzero(~np.isnan(case["train_size"]))

    rows: list[Row] = []
    for primary in sorted(in_trains, key=lambda primary: case.codes["primary_terminal"][primary]):
        used = case.names("terminal", np.flatnonzero(by_terminal[primary]))
        terminals = ", ".join(used) or str(case["primary_terminal"][primary])
        numbers = np.append(counts[primary], np.nansum(counts[primary]))
        rows.append((terminals, case.axes["primary"][primary], numbers))
    rows.append(("", "Total", np.nansum([row[-1] for row in rows], axis=0)))

    periods = [*case.periods, ALL_PERIODS]
    frame = frame_of(["Terminal", "Primary"], periods, rows)
    return Table("Trains", frame, decimals=dict.fromkeys(periods, 0), strong=only_last_row(frame))


def schedule(plan: Solution) -> Table:
    """The ships, in the order in which they are loaded."""
    case = plan.case
    if not case.axes["ship"]:
        return Table("Ships", pd.DataFrame(), empty=tr("The case has no ships."))
    ships = plan.deliveries[-1]
    cargo = f"Cargo, {case.mass_unit}"
    demurrage = titled("Demurrage", case.money_unit.currency)
    off_limit = [
        ", ".join(case.names("parameter", np.flatnonzero(by_period.any(axis=0))))
        for by_period in ships.off_limit
    ]
    frame = pd.DataFrame(
        {
            "Ship": case.axes["ship"],
            "Product": case["ship_product"],
            "Window": [case.span(np.flatnonzero(window)) for window in case.ship_window],
            "Loaded in": plan["ship_period"].values,
            cargo: case["ship_cargo"],
            demurrage: plan["ship_demurrage_paid"].values,
            "Off limit": off_limit,
        }
    )
    order = np.argsort(ships.mass.argmax(axis=1), kind="stable")
    return Table("Loading schedule", frame.iloc[order], {cargo: mass_decimals(plan), demurrage: 2})
