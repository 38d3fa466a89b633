"""What a user has changed in the built-in constraints of a linopy model.

A new right-hand side of a row that states an input is a new value of that input, and goes into the
plan's case. Any other change makes that constraint the user's own.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from linoplan.case.case import Case
from linoplan.errors import Finding, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.editing import editable, spread, store
from linoplan.model.builder import NOTHING, Builder
from linoplan.model.declarations import AT_MOST, Limit
from linoplan.model.expressions import Rows, rows_of, widened
from linoplan.model.rules import RULES
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count, listing

DROPPED_BY_LINOPY = 1e-10
"""linopy's own `solve` removes smaller coefficients from the model. That is not a user's change."""

NewValues = dict[Limit, tuple[np.ndarray, np.ndarray]]
"""By limit: the flat positions in its input, and the values there."""


@dataclass
class Changes:
    """Remembers the built-in constraints as they were written, to find what a user has changed."""

    builder: Builder
    written: dict[str, Rows] = field(init=False)
    inputs: dict[str, set[int]] = field(default_factory=dict)
    """The cells of each input that have a new value."""
    rewritten: list[str] = field(default_factory=list)
    """The constraints that were changed in some other way."""

    def __post_init__(self) -> None:
        constraints = self.builder.model.constraints
        self.written = {name: rows_of(constraint) for name, constraint in constraints.items()}

    @property
    def removed(self) -> dict[str, Rows]:
        constraints = self.builder.model.constraints
        return {name: rows for name, rows in self.written.items() if name not in constraints}

    def follow(self) -> None:
        """Update the builder's case, and what its rows mean, to match the model as it now is."""
        constraints = self.builder.model.constraints
        remaining = [name for name in self.written if name in constraints]
        new_values: NewValues = {}
        for name in remaining:
            values = self._new_values(name, rows_of(constraints[name]))
            if values is None:
                self.rewritten.append(name)
                del self.written[name]
                del self.builder.meanings[name]
            else:
                new_values |= values
        if new_values:
            self._put_in_case(new_values)

    def notes(self) -> list[Finding]:
        """A warning for each input or constraint that was changed."""
        notes = []
        for name, cells in self.inputs.items():
            places = count(len(cells), translatable("place"), translatable("places"))
            problem = tr("was changed in the model, in {places}", places=places)
            notes.append(Finding(name, problem, tr("The plan's inputs hold the values used.")))
        for name in self.rewritten:
            fix = tr("It counts as a rule of your own, and the plan's inputs do not show it.")
            notes.append(Finding(name, tr("was changed in the model"), fix))
        return notes

    def _new_values(self, name: str, now: Rows) -> NewValues | None:
        """The values of the inputs that would give the constraint as it is now, or None."""
        before = self.written[name]
        if not self._has_same_left_side(before, now):
            return None
        is_unexplained = ~np.isclose(before.limit, now.limit, rtol=1e-12, atol=0, equal_nan=True)
        new_values: NewValues = {}
        for limit, cells in self.builder.meanings[name].sources.items():
            is_explained = is_unexplained & (cells >= 0) & _can_take(limit, now.limit)
            if is_explained.any():
                values = now.limit[is_explained]
                values = np.where(np.isfinite(values), values, np.nan)  # no limit is a blank
                new_values[limit] = cells[is_explained], values
                is_unexplained &= ~is_explained
        return None if is_unexplained.any() else new_values

    def _has_same_left_side(self, before: Rows, now: Rows) -> bool:
        return (
            _has_same_labels(before, now)
            and self._has_same_coefficients(before, now)
            and bool((before.sense == now.sense)[now.exists].all())
        )

    def _has_same_coefficients(self, before: Rows, now: Rows) -> bool:
        """Rounding does not count, and nor do the columns that are always 0."""
        rows = np.flatnonzero(before.exists & now.exists)
        width = now.matrix.shape[1]
        old_matrix = widened(before.matrix, width)[rows]
        excess = (abs(now.matrix[rows] - old_matrix) - 1e-9 * abs(old_matrix)).tocoo()
        is_always_zero = self.builder.stand_ins.is_stand_in(width)
        is_always_zero[self.builder.model.variables[NOTHING].labels.item()] = True
        differs = (excess.data > DROPPED_BY_LINOPY) & ~is_always_zero[excess.col]
        return not differs.any()

    def _put_in_case(self, new_values: NewValues) -> None:
        builder = self.builder
        old_case = builder.flows.case
        new_case = _with_values(old_case, new_values)
        if any(rule.outgrown(old_case, new_case) for rule in RULES if rule.outgrown):
            problem = tr("this change needs other flows or terms than the model was built with")
            fix = tr("Make it in the case, and build again.")
            raise bad_input(listing(limit.name for limit in new_values), problem, fix)

        for limit, (cells, values) in new_values.items():
            self.inputs.setdefault(limit.name, set()).update(cells.tolist())
            if limit.slack:
                old_values = old_case[limit.name].ravel()[cells]
                self._move_with_slack(limit, cells, values - old_values)
        builder.use(replace(builder.flows, case=new_case))
        for name in self.written.keys() & set(builder.model.constraints):
            self.written[name] = rows_of(builder.model.constraints[name])

    def _move_with_slack(self, limit: Limit, cells: np.ndarray, change: np.ndarray) -> None:
        """Move the other rows that hold a limit's slack, since they hold its input too.

        A row may write what is delivered as demand − shortfall. A new demand changes that row.
        """
        model = self.builder.model
        slack = model.variables[limit.slack].labels.values.ravel()[cells]
        for name, rows in self.written.items():
            shift = rows.matrix[:, slack] @ change
            if name != limit.name and name in model.constraints and shift.any():
                constraint = model.constraints[name]
                constraint.update(rhs=constraint.rhs + shift.reshape(constraint.rhs.shape))


def _has_same_labels(before: Rows, now: Rows) -> bool:
    if len(before.coords) != len(now.coords):
        return False
    pairs = zip(before.coords, now.coords, strict=True)
    return all(old.name == new.name and old.equals(new) for old, new in pairs)


def _can_take(limit: Limit, values: np.ndarray) -> np.ndarray:
    """By row: whether some value of the limit's input would give this right-hand side."""
    if not limit.quantity:
        return np.zeros(len(values), dtype=bool)
    blank_is_no_limit = limit.input.default is None or limit.sense != AT_MOST
    return np.isfinite(values) | blank_is_no_limit


def _with_values(case: Case, new_values: NewValues) -> Case:
    dataset = editable(case.dataset)
    for limit, (cells, values) in new_values.items():
        array = spread(dataset, limit.name, case.dims(limit.name))
        array.values.flat[cells] = values
        store(dataset, limit.name, array)
    changed = checked(dataset, solved=True)
    changed.warnings = case.warnings
    changed.history = case.history
    return changed
