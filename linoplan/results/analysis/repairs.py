"""Finds the least changes that give a case a plan again, and tries each before offering it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from linoplan.case.case import Case
from linoplan.errors import InputError
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.datasets import DECLARED_KEY
from linoplan.model.declarations import AT_MOST, EXACTLY, GradeLimit, Limit
from linoplan.model.mine import FLOW
from linoplan.model.rules import LIMITS
from linoplan.results.analysis.conflict import Change, Repair
from linoplan.results.analysis.conflict_text import repair_text
from linoplan.results.analysis.hard_rules import HardRules, has_plan
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import Undecided, has_point, least_relief
from linoplan.solver.methods.program import Program
from linoplan.solver.methods.threads import side_by_side
from linoplan.solver.reading import snapshot_of_case

MOST_REPAIRS = 3
ROUND_DIGITS = 6
EXACT_DIGITS = 12


def find_repairs(rules: HardRules, limits: list[Limit], clock: Clock) -> tuple[Repair, ...]:
    """The least change of each of `limits` that is enough alone, or else one of several limits."""
    search = _RepairSearch(rules, clock)
    # The last resort takes no search, so it is found first, in case the others run out of time.
    last_resort = search.repair_from(search.changes_to_stand_still())
    repairs = search.repairs_of_one_limit(limits)
    if repairs:
        return repairs
    repair = search.repair_of_several_limits() or last_resort
    return (repair,) if repair else ()


class _RepairSearch:
    def __init__(self, rules: HardRules, clock: Clock) -> None:
        self.rules = rules
        self.model = rules.model
        self.clock = clock
        self.may_rise = rules.rows_where(lambda limit: limit.repairs != ("lower",))
        self.may_fall = rules.rows_where(lambda limit: limit.repairs != ("raise",))

    def repairs_of_one_limit(self, limits: list[Limit]) -> tuple[Repair, ...]:
        """Those that change a wish come first, then a fact, then those that remove a rule."""
        limits = sorted(limits, key=lambda limit: ("remove" in limit.repairs, _is_fact(limit)))
        tasks = [partial(self.changes_of, self.rules.limit_of == limit) for limit in limits]
        repairs = map(self.repair_from, side_by_side(self.clock, tasks))
        return tuple(islice(filter(None, repairs), MOST_REPAIRS))

    def repair_of_several_limits(self) -> Repair | None:
        """The first of four ever wider attempts that gives a valid case."""
        is_mass = self.rules.rows_where(_is_of_mass)
        is_fact = self.rules.rows_where(_is_fact)
        is_any_limit = self.rules.rows_where(bool)
        return (
            self.repair_from(self.changes_of(is_mass))
            or self.repair_from(self.changes_of(is_mass & ~is_fact))
            or self.repair_from(self.changes_to_ask_less(self.rules.program))
            or self.repair_from(self.changes_of(is_any_limit))
        )

    def changes_of(self, may_move: np.ndarray) -> list[Change]:
        """The least changes of these rows, each in the directions that its limit allows."""
        rise = self.may_rise & may_move
        fall = self.may_fall & may_move
        return self.least_changes(self.rules.program, rise, fall)

    def changes_to_ask_less(self, program: Program) -> list[Change]:
        """Asking for less ore, with room for the ore that then stays, always gives a valid case."""
        rise = self.rules.rows_where(_is_storage)
        fall = self.rules.rows_where(_asks_for_ore)
        return self.least_changes(program, rise, fall)

    def changes_to_stand_still(self) -> list[Change]:
        """The same with no new flows, which leaves nothing to search for."""
        program = self.rules.program
        flows = self.model.columns[FLOW].positions
        upper = program.upper.copy()
        upper[flows] = program.lower[flows]
        return self.changes_to_ask_less(replace(program, upper=upper))

    def least_changes(self, program: Program, rise: np.ndarray, fall: np.ndarray) -> list[Change]:
        """The least changes that leave a plan, of the rows that may `rise` or `fall`, if any."""
        row_scale = self.rules.scaling.row
        size = np.clip(row_scale / np.median(row_scale), 1e-4, 1e4)
        # Of two equal repairs, the one that changes a wish wins over one that changes a fact.
        cost = np.where(self.rules.rows_where(_is_fact), 1.01, 1.0) * size
        try:
            found = least_relief(program, cost, rise, fall, self.clock)
        except Undecided:
            return []
        return self.changes_of_inputs(*found) if found else []

    def changes_of_inputs(self, relief: np.ndarray, point: np.ndarray) -> list[Change]:
        """From how far each row's bound moves, to new values of the cells that the rows state."""
        rules = self.rules
        blend = self.model.blend(point * rules.scaling.column)
        per_unit = self.model.per_unit(blend)[rules.model_rows]
        changes = []
        for row in np.flatnonzero(relief).tolist():
            cell = rules.cell(row)
            if "remove" in rules.limit_of[row].repairs:
                changes.append(Change(cell, math.nan))
            else:
                step = relief[row] * rules.scaling.row[row] / per_unit[row]
                changes.append(Change(cell, float(cell.value + step)))

        # Ships share their product's limit, which has to move as far as the furthest needs.
        changes.sort(key=lambda change: abs(np.nan_to_num(change.new_value - change.rule.value)))
        furthest = {(change.rule.variable, change.rule.index): change for change in changes}
        return list(furthest.values())

    def repair_from(self, changes: list[Change]) -> Repair | None:
        """The repair, in round numbers if those work too. None if it makes the case invalid."""
        if not changes:
            return None
        if not self.follows_from_case():  # there is no way to try it, so it stays exact
            return self.with_text(self.rounded(changes, EXACT_DIGITS))

        for digits in (ROUND_DIGITS, EXACT_DIGITS):
            repair = self.rounded(changes, digits)
            try:
                repaired = checked(repair.apply(self.model.case.dataset), solved=True)
            except InputError:
                return None
            try:
                if self.is_safe_to_round(changes) or self.restores_a_plan(repair, repaired):
                    return self.with_text(repair)
            except Undecided:
                continue
        return None

    def rounded(self, changes: list[Change], digits: int) -> Repair:
        declared = self.model.case.dataset.encoding.get(DECLARED_KEY, ())
        return Repair(tuple(_rounded(change, digits) for change in changes), "", declared)

    def with_text(self, repair: Repair) -> Repair:
        return replace(repair, text=repair_text(self.model.case, repair.changes))

    def follows_from_case(self) -> bool:
        """Whether the model can be built again from its case alone."""
        every_row = np.arange(len(self.rules.model_rows))
        return not self.model.added and not self.rules.bounded_variables(every_row)

    def is_safe_to_round(self, changes: list[Change]) -> bool:
        """A limit loosened a little further still holds. A rounded equality has to be tried."""
        if self.model.case.decides_making:
            return False
        limits = [LIMITS.get(change.rule.variable) for change in changes]
        return all(
            limit and (limit.sense != EXACTLY or "remove" in limit.repairs) for limit in limits
        )

    def restores_a_plan(self, repair: Repair, repaired: Case) -> bool:
        """A change of right-hand sides is tried on this model, which saves building another."""
        limits = [LIMITS[change.rule.variable] for change in repair.changes]
        moves_only_bounds = all(limit.quantity and not limit.whole for limit in limits)
        if not moves_only_bounds:
            return has_plan(snapshot_of_case(repaired, goals=False), self.clock)

        names = {limit.name for limit in limits}
        shift = np.zeros(len(self.model.program.row_lower))
        for limit, _, rows, cells in self.model.limit_rows():
            if limit.name in names:
                before = self.model.case[limit.name].ravel()[cells]
                after = repaired[limit.name].ravel()[cells]
                shift[rows] = after - before
        shift = shift[self.rules.model_rows] / self.rules.scaling.row

        program = self.rules.program
        lower, upper = program.row_lower + shift, program.row_upper + shift
        return has_point(replace(program, row_lower=lower, row_upper=upper), self.clock)


def _is_fact(limit: Limit) -> bool:
    """Whether it says what there is, such as ore or capacity, and not what the planner wishes."""
    is_capacity = limit.sense == AT_MOST and not isinstance(limit, GradeLimit)
    return limit.cause == "ore" or (is_capacity and limit in LIMITS.values())


def _is_of_mass(limit: Limit) -> bool:
    return not isinstance(limit, GradeLimit) and "remove" not in limit.repairs


def _is_storage(limit: Limit) -> bool:
    return limit.input.level and limit.sense == AT_MOST


def _asks_for_ore(limit: Limit) -> bool:
    return bool(limit.quantity) and limit.sense != AT_MOST and not _is_fact(limit)


def _rounded(change: Change, digits: int) -> Change:
    """To so many digits, and away from the old value, so that the change is still enough."""
    old, new = change.rule.value, change.new_value
    if math.isnan(new):
        return change
    if abs(new) < 1e-12 * abs(old):  # noise just below 0 would make the case invalid
        new = 0.0
    size = max(abs(new), 1e-6 * abs(old))
    places = digits - 1 - math.floor(math.log10(size)) if size else 0
    # Noise is dropped first, or 44.000000000001 would become 44.0001.
    steps = round(new * 10.0**places, max(0, 11 - digits))
    whole_steps = math.ceil(steps) if new > old else math.floor(steps)
    return Change(change.rule, round(whole_steps / 10.0**places, places) + 0.0)
