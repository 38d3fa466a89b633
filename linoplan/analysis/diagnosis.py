"""Finds the conflict in a model that has no plan, and repairs that are tried before offered."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from linoplan.analysis.conflict import Change, Conflict, Repair, Rule
from linoplan.analysis.conflict_text import conflict_text, repair_text
from linoplan.case.checked import HARD_GRADES, Case
from linoplan.case.checks import checked
from linoplan.errors import InfeasibleError, InputError, LinoplanError, SolverError
from linoplan.model.rules import build_model
from linoplan.schema import VARIABLES
from linoplan.solver.clock import Clock
from linoplan.solver.infeasibility import (
    NoConflict,
    Undecided,
    has_point,
    least_relief,
    minimal_conflict,
)
from linoplan.solver.scaling import Scaling
from linoplan.solver.threads import side_by_side
from linoplan.solver.translation import Translation
from linoplan.wording import number

MOST_REPAIRS = 3
EQUALITIES = ("ship_cargo", "must_use", "imposed_mass", "pinned_grade", "pinned_mean_grade")
SECONDS_TO_CHECK = 20
STRUCTURAL = ("whole_ship", "one_loading")
"""Rows that say what loading a ship means, and are no input of their own."""
FACTS = ("supply", "demand", "terminal_capacity", "plant_capacity", "rail_max", "port_capacity")
"""Of two equal repairs, the one that changes a wish comes before the one that changes a fact."""


def has_plan(case: Case, clock: Clock) -> bool:
    program = Translation(build_model(case, goals=False)).program
    return has_point(Scaling.of(program).apply(program), clock)


def check_has_plan(case: Case) -> None:
    """Raise if the hard rules are shown to conflict."""
    clock = Clock(SECONDS_TO_CHECK)
    with suppress(Undecided):
        if not has_plan(case, clock):
            raise infeasible(Translation(build_model(case, goals=False)), clock)


def infeasible(translation: Translation, clock: Clock) -> LinoplanError:
    """The error for a model that HiGHS found infeasible."""
    crossed = translation.program.lower > translation.program.upper
    for name, block in translation.columns.items():
        for cell in np.flatnonzero(crossed[block.positions])[:1]:
            at = " ".join(labels[0] for labels in block.labels(block.cells[[cell]]).values())
            bounds = translation.program.lower, translation.program.upper
            low, high = (number(side[block.positions[cell]], 12) for side in bounds)
            subject = f"{name} at {at}" if at else name
            return InfeasibleError(
                f"No plan exists: the variable {subject} must be at least {low} and at most {high}."
            )
    clock.say("No plan exists. Looking for the rules that conflict")
    try:
        conflict = _Diagnosis(translation, clock).conflict()
    except NoConflict:
        return SolverError("HiGHS found no plan, yet the hard rules can all hold.")
    except Undecided:
        why = "Allow more time" if clock.remaining == 0 else "Loosen the tightest of them a little"
        return InfeasibleError(f"No plan exists: the hard rules conflict. {why} to learn which.")
    return InfeasibleError(conflict.text, conflict)


class _Diagnosis:
    def __init__(self, translation: Translation, clock: Clock) -> None:
        self.translation, self.clock = translation, clock
        self.case = translation.builder.case
        whole = translation.program
        measures = translation.rows_of(translation.builder.measures)
        # Rows that measure goals hold for any flows, unless the user has bounded a deviation.
        deviation = np.zeros(len(whole.cost), dtype=bool)
        deviation[whole.matrix[measures].indices] = True
        for name in ("flow", "shortfall", "nothing"):
            deviation[translation.columns[name].positions] = False
        bounded = (np.isfinite(whole.upper) | (whole.lower > 0))[deviation].any()
        involved = bounded or deviation[whole.matrix[~measures].indices].any()
        self.rows = np.flatnonzero(~measures | involved)
        self.measures = measures[self.rows]
        program = whole.part(self.rows, np.arange(len(whole.cost)))
        self.scaling = Scaling.of(program)
        self.program = self.scaling.apply(program)
        self.names = np.empty(len(whole.row_lower), dtype=object)
        self.cells = np.zeros(len(whole.row_lower), dtype=np.intp)
        for name, block in translation.rows.items():
            self.names[block.positions], self.cells[block.positions] = name, block.cells
        self.blocks, self.cells = self.names[self.rows], self.cells[self.rows]
        self.names = self.blocks.copy()
        for name in HARD_GRADES:  # a ship is held to its product's
            self.names[self.blocks == f"ship_{name}"] = name
        self.measures |= np.isin(self.names, STRUCTURAL)

    def conflict(self) -> Conflict:
        rows = minimal_conflict(self.program, self.clock)
        rows = rows[~self.measures[rows]]
        rules = tuple({(r.variable, r.index): r for r in map(self.rule, rows)}.values())
        try:
            repairs = self.repairs(list(dict.fromkeys(self.names[rows])))
        except Undecided:
            repairs = ()
        text = conflict_text(self.translation.builder.flows, rules, repairs, self.bounded(rows))
        return Conflict(rules, repairs, text)

    def bounded(self, rows: np.ndarray) -> list[str]:
        """In words, the bounds that the user has put on variables in these rows."""
        program = self.program
        limited = np.zeros(len(program.cost), dtype=bool)
        limited[program.matrix[rows].indices] = True
        limited &= np.isfinite(program.upper) | (program.lower > 0)
        blocks = self.translation.columns.items()
        meanings = self.translation.builder.bound_meanings
        names = [name for name, b in blocks if name != "nothing" and limited[b.positions].any()]
        return [meanings.get(name, f"the bounds of the variable {name}") for name in names]

    def rule(self, row: int) -> Rule:
        name, case = self.names[row], self.case
        block = self.translation.rows[self.blocks[row]]
        index = tuple(map(int, np.unravel_index(self.cells[row], block.shape)))
        if name == "train_size":
            index = index[:1]
        if name != block.name:
            index = (int(case.codes["ship_product"][index[0]]), *index[1:])
        if name == "supply":
            p, o = index
            name, index = ("production", (p, o - 1)) if o else ("stock", (p,))
        if name in VARIABLES:
            labels = {dim: case.axes[dim][i] for dim, i in zip(case.dims(name), index, strict=True)}
            return Rule(name, labels, float(case[name][index]), index)
        labels = {str(c.name): str(c[i]) for c, i in zip(block.coords, index, strict=True)}
        upper, lower = self.program.row_upper[row], self.program.row_lower[row]
        value = (upper if math.isfinite(upper) else lower) * self.scaling.row[row]
        return Rule(name, labels, float(value), index)

    def repairs(self, kinds: list[str]) -> tuple[Repair, ...]:
        """The least change of each kind of rule that is enough alone, or else of several kinds."""
        size = self.scaling.row / np.median(self.scaling.row)
        cost = np.where(np.isin(self.names, FACTS), 1.01, 1.0) * np.clip(size, 1e-4, 1e4)

        def relieve(rows: np.ndarray) -> list[Change]:
            fall = rows & (self.names != "demand")
            rise = rows & (self.names != "ship_cargo")
            found = least_relief(self.program, cost, rise, fall, self.clock)
            return self.changes(*found) if found else []

        kinds.sort(key=lambda kind: (kind == "train_size", kind in FACTS))
        alone = side_by_side(self.clock, [partial(relieve, self.names == kind) for kind in kinds])
        repairs = list(islice(filter(None, map(self.tried, alone)), MOST_REPAIRS))
        masses = ~self.measures & ~np.isin(self.names, [*HARD_GRADES, "train_size"])
        for rows in (masses, masses & ~np.isin(self.names, FACTS)):
            if not repairs and (found := self.tried(relieve(rows))):
                repairs.append(found)
        return tuple(repairs)

    def changes(self, relief: np.ndarray, point: np.ndarray) -> list[Change]:
        builder, changes = self.translation.builder, []
        mass = (point * self.scaling.column)[self.translation.columns["flow"].positions]
        for row in np.flatnonzero(relief).tolist():
            rule, step = self.rule(row), relief[row] * self.scaling.row[row]
            if rule.variable in HARD_GRADES:
                block = self.translation.rows[self.blocks[row]]
                dims = [str(index.name) for index in block.coords[:-1]]
                flows = builder.flows if self.case.time in dims else builder.flows.merged
                delivery, k = divmod(self.cells[row], len(builder.grade_unit))
                step *= builder.grade_unit[k] / flows.total(mass, *dims).flat[delivery]
            new = math.nan if rule.variable == "train_size" else float(rule.value + step)
            changes.append(Change(rule, new))
        # Ships share their product's limit, which has to move as far as the furthest needs.
        changes.sort(key=lambda change: abs(np.nan_to_num(change.new_value - change.rule.value)))
        return list({(c.rule.variable, c.rule.index): c for c in changes}.values())

    def tried(self, exact: list[Change]) -> Repair | None:
        """The repair in round numbers if those work too. None if it makes the case invalid."""
        if not exact:
            return None
        own = all(name in VARIABLES or name == "supply" for name in set(self.names[~self.measures]))
        own = own and not self.bounded(np.arange(len(self.names)))
        # A limit loosened a little further still holds. A rounded equality has to be tried.
        sure = not any(change.rule.variable in EQUALITIES for change in exact)
        for digits in (6, 12) if own else (12,):
            repair = Repair(tuple(_rounded(change, digits) for change in exact))
            try:
                case = checked(repair.apply(self.case.dataset)) if own else None
            except InputError:
                return None
            if sure or case is None or has_plan(case, self.clock):
                return replace(repair, text=repair_text(self.case, repair.changes))
        return None


def _rounded(change: Change, digits: int) -> Change:
    """Rounded away from the old value, so that the change is still enough."""
    old, new = change.rule.value, change.new_value
    if math.isnan(new):
        return change
    size = max(abs(new), 1e-6 * abs(old))
    places = digits - 1 - math.floor(math.log10(size)) if size else 0
    steps = round(new * 10.0**places, max(0, 11 - digits))
    whole = math.ceil(steps) if new > old else math.floor(steps)
    return Change(change.rule, round(whole / 10.0**places, places) + 0.0)
