"""In a replan the past cannot change, so a limit that it breaks gives way, with a warning.

If 500 kt were shipped through a terminal whose capacity now reads 450, no plan could exist. So the
capacity of that period becomes 500, and the later periods keep theirs.

A built-in limit is an input, and gives way in the case, before the model is built (`fit_inputs`).
The plan then stores the value that was used. A user's rule exists only as rows of the model, and
gives way in their bounds (`widen_rules`).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import NOTES_KEY
from linoplan.errors import Finding
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.editing import editable, spread, store
from linoplan.model.blend import Blend
from linoplan.model.matching import dims_of, matched
from linoplan.model.mine import FLOW
from linoplan.model.rules import LIMITS, RULES
from linoplan.solver.snapshot import Block, Snapshot
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count


def _warnings(name: str, is_broken: np.ndarray, fix: str) -> list[Finding]:
    """The warning that a limit gives way, if the past breaks it anywhere."""
    if not is_broken.any():
        return []
    places = count(int(is_broken.sum()), translatable("place"), translatable("places"))
    problem = tr("gives way to what was shipped, in {places}", places=places)
    return [Finding(name, problem, fix)]


def fit_inputs(case: Case, shipped: Blend) -> Case:
    """The case, with each built-in limit loosened where the `shipped` flows break it."""
    inputs = _LoosenedInputs(case)
    for rule in RULES:
        if rule.history:
            rule.history(shipped, inputs.give_way)

    # The limits by period are measured with what the rules have just changed, such as cargoes.
    shipped = replace(shipped, flows=replace(shipped.flows, case=inputs.as_case()))
    for name, limit in LIMITS.items():
        dims = case.dims(name)
        if case.history.past and case.time in dims:
            is_broken, value = limit.broken_by(shipped)
            coords = [case.index(dim) for dim in dims]
            is_past = matched(~case.is_open, coords, name) > 0
            inputs.give_way(name, is_broken & is_past, value)
    return inputs.as_case()


class _LoosenedInputs:
    """A copy of a case's inputs, and a warning for each that has given way."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._dataset = editable(case.dataset)
        self._notes = list(self._dataset.encoding.get(NOTES_KEY, ()))

    def give_way(self, name: str, broken: np.ndarray, value: np.ndarray | None = None) -> None:
        """Put `value` in the `broken` cells. With none, the input's rule skips the past itself."""
        if not broken.any():
            return
        case = self._case
        open_periods = case.periods[case.history.past :]
        if value is not None:
            array = spread(self._dataset, name, case.dims(name))
            store(self._dataset, name, array.copy(data=np.where(broken, value, array.values)))
            fix = tr("The plan's inputs hold the values used.")
        elif open_periods:
            fix = tr("It holds from {period} on.", period=open_periods[0])
        else:
            fix = ""
        self._notes += _warnings(name, broken, fix)

    def as_case(self) -> Case:
        """The inputs so far, checked, with their warnings in the order of `LIMITS`."""
        order = {name: position for position, name in enumerate(LIMITS)}
        notes = sorted(self._notes, key=lambda note: order.get(note.variable, len(order)))
        self._dataset.encoding[NOTES_KEY] = tuple(notes)
        case = checked(self._dataset)
        case.history = self._case.history
        return case


def widen_rules(model: Snapshot, rules: Iterable[str]) -> list[Finding]:
    """Widen the rows of a user's rules in which the past has left nothing to decide."""
    program = model.program
    is_fixed = program.lower == program.upper
    fixed_values = np.where(is_fixed, program.lower, 0)
    row_values = program.matrix @ model.with_derived_values(fixed_values, model.blend(fixed_values))
    is_settled = _rows_settled_by_past(model, is_fixed)

    warnings = []
    for name in rules:
        rows = model.rows[name].positions
        rows = rows[is_settled[rows]]
        actual = row_values[rows]
        lower, upper = program.row_lower[rows], program.row_upper[rows]
        program.row_lower[rows] = np.fmin(lower, actual)
        program.row_upper[rows] = np.fmax(upper, actual)
        is_broken = ~np.isclose(actual, actual.clip(lower, upper), rtol=1e-7, atol=1e-6)
        warnings += _warnings(name, is_broken, tr("It holds for the rest."))
    return warnings


def _rows_settled_by_past(model: Snapshot, is_fixed: np.ndarray) -> np.ndarray:
    """By row: whether it has a column of the past, and no column that is still to be decided."""
    is_past = np.zeros(len(is_fixed), dtype=bool)
    is_past[model.columns[FLOW].positions] = model.flows.period < model.case.history.past
    is_decided = is_fixed.copy()
    for name, block in model.columns.items():
        past_columns = block.positions[in_shipped_period(model, block)]
        is_past[past_columns] = True
        if name in model.derived:  # such as a stock, which follows from the flows
            is_decided[past_columns] = True

    has_past = model.program.magnitudes @ is_past > 0
    has_undecided = model.program.magnitudes @ ~is_decided > 0
    return has_past & ~has_undecided


def in_shipped_period(model: Snapshot, variable: Block) -> np.ndarray:
    """By column of a variable: whether its period has been shipped."""
    case = model.case
    if case.time not in dims_of(variable.coords):
        return np.zeros(len(variable.cells), dtype=bool)
    periods = variable.labels(variable.cells)[case.time]
    return np.isin(periods, case.periods[: case.history.past])
