"""Finds the conflict in a model that has no plan, and repairs that are tried before offered."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.errors import InfeasibleError, InputError, LinoplanError, SolverError
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.datasets import DECLARED_KEY
from linoplan.model.builder import NOTHING
from linoplan.model.declarations import AT_MOST, EXACTLY, GradeLimit, Limit
from linoplan.model.mine import FLOW
from linoplan.model.rules import LIMITS
from linoplan.results.analysis.conflict import Change, Conflict, Repair
from linoplan.results.analysis.conflict_text import conflict_text, repair_text
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import (
    NoConflict,
    Undecided,
    has_point,
    least_relief,
    minimal_conflict,
)
from linoplan.solver.methods.program import Program
from linoplan.solver.methods.scaling import Scaling
from linoplan.solver.methods.threads import side_by_side
from linoplan.solver.reading import snapshot_of_case
from linoplan.solver.snapshot import Cell, Snapshot
from linoplan.text.language import tr
from linoplan.text.wording import listing, number

MOST_REPAIRS = 3


def has_plan(model: Snapshot, clock: Clock) -> bool:
    program = model.program
    return not (program.lower > program.upper).any() and has_point(
        Scaling.of(program).apply(program), clock
    )


def infeasible(model: Snapshot, clock: Clock) -> LinoplanError:
    """The error for a model that HiGHS found infeasible."""
    lower, upper = model.program.lower, model.program.upper
    for name, block in model.columns.items():
        for n in np.flatnonzero((lower > upper)[block.positions])[:1]:
            at = "".join(f" {labels[0]}" for labels in block.labels(block.cells[[n]]).values())
            low, high = (number(side[block.positions[n]], 12) for side in (lower, upper))
            where = tr("at {labels}", labels=at[1:])
            variable = f"{name} {where}" if at else name
            rule = tr(
                "the variable {name} must be at least {low} and at most {high}",
                name=variable,
                low=low,
                high=high,
            )
            return InfeasibleError(tr("No plan exists: {rule}.", rule=rule))
    clock.say(tr("No plan exists. Looking for the rules that conflict"))
    try:
        conflict = _Diagnosis(model, clock).conflict()
    except NoConflict:
        return SolverError(tr("HiGHS found no plan, yet the hard rules can all hold."))
    except Undecided:
        why = (
            tr("Allow more time")
            if clock.remaining == 0
            else tr("Loosen the tightest of them a little")
        )
        return InfeasibleError(
            tr("No plan exists: the hard rules conflict. {why} to learn which.", why=why)
        )
    return InfeasibleError(conflict.text, conflict)


def _is_fact(limit: Limit) -> bool:
    """Of two equal repairs, the one that changes a wish comes before one that changes a fact."""
    is_most = limit.sense == AT_MOST and not isinstance(limit, GradeLimit)
    return limit.cause == "ore" or (is_most and limit in LIMITS.values())


def _is_of_mass(limit: Limit) -> bool:
    return not isinstance(limit, GradeLimit) and "remove" not in limit.repairs


def _is_store(limit: Limit) -> bool:
    return limit.input.level and limit.sense == AT_MOST


def _asks_for_ore(limit: Limit) -> bool:
    return bool(limit.quantity) and limit.sense != AT_MOST and not _is_fact(limit)


class _Diagnosis:
    def __init__(self, model: Snapshot, clock: Clock) -> None:
        self.model, self.clock, whole = model, clock, model.program
        measures = np.zeros(len(whole.row_lower), dtype=bool)
        for block in model.rows.values():
            measures[block.positions] = block.measures
        # Rows that measure goals hold for any flows, unless the user has bounded a deviation.
        deviation = np.zeros(len(whole.cost), dtype=bool)
        deviation[whole.matrix[measures].indices] = True
        for name in {
            FLOW,
            NOTHING,
            "shortfall",
            "ship_shortfall",
            "safety",
            "ship_safety",
        } & model.columns.keys():
            deviation[model.columns[name].positions] = False
        bounded = (np.isfinite(whole.upper) | (whole.lower > 0))[deviation].any()
        involved = bounded or deviation[whole.matrix[~measures].indices].any()
        self.rows = np.flatnonzero(~measures | involved)
        program = whole.part(self.rows, np.arange(len(whole.cost)))
        self.scaling = Scaling.of(program)
        self.program = self.scaling.apply(program)

    def conflict(self) -> Conflict:
        all_rows = minimal_conflict(self.program, self.clock)
        rows = [row for row in all_rows if self.limit(row)]
        found: dict[Limit, dict[tuple[int, ...], Cell]] = {}
        for row in rows:
            cell = self.model.cell(self.rows[row])
            found.setdefault(self.limit(row), {})[cell.index] = cell
        repairs = self.repairs(list(found))
        cells = {limit: [*stated.values()] for limit, stated in found.items()}
        overruns = [
            line for limit in found for line in self.overrun(limit, [*found[limit]], all_rows)
        ]
        others = [*self.balances(all_rows), *self.bounded(all_rows)]
        text = conflict_text(self.model.flows, cells, repairs, others, overruns)
        return Conflict(tuple(cell for stated in cells.values() for cell in stated), repairs, text)

    def overrun(self, limit: Limit, cells: list[Index], rows: np.ndarray) -> Iterator[str]:
        if limit.overrun:
            part = self.program.part(rows, np.arange(len(self.program.cost)))
            own = self.model.limit_of[self.rows[rows]] == limit
            with suppress(Undecided):
                if found := least_relief(part, np.ones(len(rows)), own, own, self.clock):
                    blend = self.model.blend(found[1] * self.scaling.column)
                    yield from limit.overrun(blend.case, cells, blend.decisions)

    def limit(self, row: int) -> Limit:
        return self.model.limit_of[self.rows[row]]  # type: ignore[no-any-return]

    def where(self, test: Callable[[Limit], object]) -> np.ndarray:
        return self.model.rows_where(test)[self.rows]

    def balances(self, rows: np.ndarray) -> Iterator[str]:
        """In words, the user's rules among these rows that state no limit."""
        for name in self.model.added.constraints if self.model.added else ():
            block = self.model.rows[name]
            is_in_conflict = np.isin(block.positions, self.rows[rows])
            if is_in_conflict.any() and not (block.sources or block.measures):
                labels = block.labels(block.cells[is_in_conflict]).values()
                places = listing((" ".join(place) for place in zip(*labels, strict=True)), 3)
                at = tr("at {labels}", labels=places) if places else ""
                yield tr("your added rule {name}{rows}", name=name + " ", rows=at).strip()

    def bounded(self, rows: np.ndarray) -> list[str]:
        """In words, the bounds that have been put on variables in these rows."""
        program, blocks = self.program, self.model.columns.items()
        limited = np.zeros(len(program.cost), dtype=bool)
        limited[program.matrix[rows].indices] = True
        limited &= np.isfinite(program.upper) | (program.lower > 0)
        for name in ("in_blend", "ship_in_blend"):
            limited[self.model.columns.get(name, self.model.columns[NOTHING]).positions] = False
        names = [name for name, b in blocks if name != NOTHING and limited[b.positions].any()]
        meanings = (
            self.model.bound_meanings.get(n, tr("the bounds of the variable {name}", name=n))
            for n in names
        )
        return [*dict.fromkeys(meanings)]

    def repairs(self, limits: list[Limit]) -> tuple[Repair, ...]:
        """The least change of each kind of rule that is enough alone, or else of several kinds."""
        may_rise = self.where(lambda limit: limit.repairs != ("lower",))
        may_fall = self.where(lambda limit: limit.repairs != ("raise",))

        def relieve(rows: np.ndarray) -> list[Change]:
            return self.relieved(self.program, may_rise & rows, may_fall & rows)

        # Asking for less, with room for the ore that then stays, always gives a valid case. With no
        # new flows that takes no search, so it is found first, in case the others run out of time.
        stores, asks = self.where(_is_store), self.where(_asks_for_ore)
        standing_still = replace(self.program, upper=self.with_no_new_flows())
        last_resort = self.tried(self.relieved(standing_still, stores, asks))

        limits.sort(key=lambda limit: ("remove" in limit.repairs, _is_fact(limit)))
        tasks = [partial(relieve, self.model.limit_of[self.rows] == limit) for limit in limits]
        alone = side_by_side(self.clock, tasks)
        repairs = tuple(islice(filter(None, map(self.tried, alone)), MOST_REPAIRS))
        if repairs:
            return repairs

        masses = self.where(_is_of_mass)
        together = [
            partial(relieve, masses),
            partial(relieve, masses & ~self.where(_is_fact)),
            partial(self.relieved, self.program, stores, asks),
            partial(relieve, self.where(bool)),
        ]
        found = (self.tried(attempt()) for attempt in together)
        return tuple(islice(filter(None, chain(found, [last_resort])), 1))

    def relieved(self, program: Program, rise: np.ndarray, fall: np.ndarray) -> list[Change]:
        """The least changes of these rows that leave a plan, if HiGHS finds any."""
        size = np.clip(self.scaling.row / np.median(self.scaling.row), 1e-4, 1e4)
        cost = np.where(self.where(_is_fact), 1.01, 1.0) * size
        with suppress(Undecided):
            found = least_relief(program, cost, rise, fall, self.clock)
            return self.changes(*found) if found else []
        return []

    def with_no_new_flows(self) -> np.ndarray:
        """Upper bounds that leave nothing to search for."""
        upper, flows = self.program.upper.copy(), self.model.columns[FLOW].positions
        upper[flows] = self.program.lower[flows]
        return upper

    def changes(self, relief: np.ndarray, point: np.ndarray) -> list[Change]:
        per_unit, changes = self.model.per_unit(self.model.blend(point * self.scaling.column)), []
        for row in np.flatnonzero(relief).tolist():
            cell, step = self.model.cell(self.rows[row]), relief[row] * self.scaling.row[row]
            removed = "remove" in self.limit(row).repairs
            new = math.nan if removed else float(cell.value + step / per_unit[self.rows[row]])
            changes.append(Change(cell, new))
        # Ships share their product's limit, which has to move as far as the furthest needs.
        changes.sort(key=lambda change: abs(np.nan_to_num(change.new_value - change.rule.value)))
        return list({(c.rule.variable, c.rule.index): c for c in changes}.values())

    def tried(self, exact: list[Change]) -> Repair | None:
        """The repair in round numbers if those work too. None if it makes the case invalid."""
        if not exact:
            return None
        model, changed = self.model, (LIMITS.get(change.rule.variable) for change in exact)
        from_case = not model.added and not self.bounded(np.arange(len(self.rows)))
        # A limit loosened a little further still holds. A rounded equality has to be tried.
        sure = not model.case.decides_making and all(
            limit and (limit.sense != EXACTLY or "remove" in limit.repairs) for limit in changed
        )
        declared = model.case.dataset.encoding.get(DECLARED_KEY, ())
        for digits in (6, 12) if from_case else (12,):
            repair = Repair(tuple(_rounded(change, digits) for change in exact), "", declared)
            try:
                case: Case | None = (
                    checked(repair.apply(model.case.dataset), solved=True) if from_case else None
                )
            except InputError:
                return None
            with suppress(Undecided):
                if sure or case is None or self.restores_a_plan(repair, case):
                    return replace(repair, text=repair_text(model.case, repair.changes))
        return None

    def restores_a_plan(self, repair: Repair, repaired: Case) -> bool:
        """A change of right-hand sides is tried on this model, which saves building another."""
        limits = [LIMITS[change.rule.variable] for change in repair.changes]
        if not all(limit.quantity and not limit.whole for limit in limits):
            return has_plan(snapshot_of_case(repaired, goals=False), self.clock)
        shift = np.zeros(len(self.model.program.row_lower))
        for limit, _, rows, cells in self.model.stated():
            if any(limit.name == changed.name for changed in limits):
                was, now = (case[limit.name].ravel()[cells] for case in (self.model.case, repaired))
                shift[rows] = now - was
        shift = shift[self.rows] / self.scaling.row
        lower, upper = self.program.row_lower + shift, self.program.row_upper + shift
        return has_point(replace(self.program, row_lower=lower, row_upper=upper), self.clock)


def _rounded(change: Change, digits: int) -> Change:
    """Rounded away from the old value, so that the change is still enough."""
    old, new = change.rule.value, change.new_value
    if math.isnan(new):
        return change
    if abs(new) < 1e-12 * abs(old):  # or dust below 0 would make the case invalid
        new = 0.0
    size = max(abs(new), 1e-6 * abs(old))
    places = digits - 1 - math.floor(math.log10(size)) if size else 0
    steps = round(new * 10.0**places, max(0, 11 - digits))
    whole = math.ceil(steps) if new > old else math.floor(steps)
    return Change(change.rule, round(whole / 10.0**places, places) + 0.0)
