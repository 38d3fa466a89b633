"""Says why a model has no plan: finds the rules that conflict, and makes the error to raise."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from linoplan.case.findings import Index
from linoplan.errors import InfeasibleError, LinoplanError, SolverError
from linoplan.model.declarations import Limit
from linoplan.results.analysis.conflict import Conflict
from linoplan.results.analysis.conflict_text import conflict_text
from linoplan.results.analysis.hard_rules import HardRules
from linoplan.results.analysis.repairs import find_repairs
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import (
    NoConflict,
    Undecided,
    least_relief,
    minimal_conflict,
)
from linoplan.solver.snapshot import Cell, Snapshot
from linoplan.text.language import tr
from linoplan.text.wording import listing, number


def infeasible(model: Snapshot, clock: Clock) -> LinoplanError:
    """The error for a model that HiGHS found infeasible."""
    rule = _crossed_bounds(model)
    if rule:
        return InfeasibleError(tr("No plan exists: {rule}.", rule=rule))

    clock.say(tr("No plan exists. Looking for the rules that conflict"))
    try:
        conflict = _find_conflict(HardRules(model), clock)
    except NoConflict:
        return SolverError(tr("HiGHS found no plan, yet the hard rules can all hold."))
    except Undecided:
        if clock.remaining == 0:
            advice = tr("Allow more time")
        else:
            advice = tr("Loosen the tightest of them a little")
        message = tr("No plan exists: the hard rules conflict. {why} to learn which.", why=advice)
        return InfeasibleError(message)
    return InfeasibleError(conflict.text, conflict)


def _crossed_bounds(model: Snapshot) -> str | None:
    """In words, the first variable whose lower bound is above its upper bound."""
    lower, upper = model.program.lower, model.program.upper
    for name, block in model.columns.items():
        crossed = np.flatnonzero((lower > upper)[block.positions])
        if not crossed.size:
            continue
        column = block.positions[crossed[0]]
        labels = [along[0] for along in block.labels(block.cells[crossed]).values()]
        where = tr("at {labels}", labels=" ".join(labels))
        return tr(
            "the variable {name} must be at least {low} and at most {high}",
            name=f"{name} {where}" if labels else name,
            low=number(lower[column], 12),
            high=number(upper[column], 12),
        )
    return None


def _find_conflict(rules: HardRules, clock: Clock) -> Conflict:
    rows = minimal_conflict(rules.program, clock)
    cells = _cells_by_limit(rules, rows)
    repairs = find_repairs(rules, list(cells), clock)

    overruns = []
    for limit, limit_cells in cells.items():
        overruns += _overruns(rules, rows, limit, limit_cells, clock)
    other_rules = [*_added_rules_without_limit(rules, rows), *_variable_bounds(rules, rows)]
    text = conflict_text(rules.model.flows, cells, repairs, other_rules, overruns)

    all_cells = tuple(cell for limit_cells in cells.values() for cell in limit_cells)
    return Conflict(all_cells, repairs, text)


def _cells_by_limit(rules: HardRules, rows: np.ndarray) -> dict[Limit, list[Cell]]:
    """The cells that these rows state. One that several rows state is listed once."""
    by_index: dict[Limit, dict[Index, Cell]] = defaultdict(dict)
    for row in rows:
        limit = rules.limit_of[row]
        if limit:
            cell = rules.cell(row)
            by_index[limit][cell.index] = cell
    return {limit: list(cells.values()) for limit, cells in by_index.items()}


def _overruns(
    rules: HardRules, rows: np.ndarray, limit: Limit, cells: list[Cell], clock: Clock
) -> list[str]:
    """In the limit's own words, how far it is crossed while the conflict's other rows hold."""
    if not limit.overrun:
        return []
    conflict = rules.program.part(rows, np.arange(len(rules.program.cost)))
    may_move = rules.limit_of[rows] == limit
    try:
        relief = least_relief(conflict, np.ones(len(rows)), may_move, may_move, clock)
    except Undecided:
        return []
    if relief is None:
        return []
    _, point = relief
    blend = rules.model.blend(point * rules.scaling.column)
    return list(limit.overrun(blend.case, [cell.index for cell in cells], blend.decisions))


def _added_rules_without_limit(rules: HardRules, rows: np.ndarray) -> Iterator[str]:
    """In words, the user's rules among these rows that state no limit, such as balances."""
    model = rules.model
    if not model.added:
        return
    for name in model.added.constraints:
        block = model.rows[name]
        is_in_conflict = np.isin(block.positions, rules.model_rows[rows])
        if block.sources or block.measures or not is_in_conflict.any():
            continue
        labels = block.labels(block.cells[is_in_conflict]).values()
        places = listing((" ".join(place) for place in zip(*labels, strict=True)), 3)
        where = tr("at {labels}", labels=places) if places else ""
        yield tr("your added rule {name}{rows}", name=f"{name} ", rows=where).strip()


def _variable_bounds(rules: HardRules, rows: np.ndarray) -> list[str]:
    """In words, the bounds that have been put on variables in these rows."""
    meanings = []
    for name in rules.bounded_variables(rows):
        by_name = tr("the bounds of the variable {name}", name=name)
        meanings.append(rules.model.bound_meanings.get(name, by_name))
    return list(dict.fromkeys(meanings))
