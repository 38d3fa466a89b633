"""What a case with no plan gives its user: the rules that conflict, and the repairs."""

from __future__ import annotations

from dataclasses import dataclass, field

import xarray as xr

from linoplan.case.schema import Input
from linoplan.errors import bad_input
from linoplan.io.checks.datasets import DECLARED_KEY
from linoplan.io.checks.editing import editable, spread, store
from linoplan.solver.snapshot import Cell
from linoplan.text.language import tr


@dataclass(frozen=True)
class Change:
    """A new value for one cell of an input, as part of a `Repair`.

    Attributes
    ----------
    rule : Cell
        The cell, with its `variable`, its `labels` and its present `value`.
    new_value : float
        The value that restores a plan. NaN removes the rule.
    """

    rule: Cell
    new_value: float


@dataclass(frozen=True)
class Repair:
    """Changes that together give a case a plan again. Print it to read them.

    Attributes
    ----------
    changes : tuple of Change
        All of them, even where the text lists only the largest.
    text : str
        The changes in words.
    """

    changes: tuple[Change, ...]
    text: str = ""
    _declared: tuple[Input, ...] = field(default=(), repr=False)
    """The inputs that the user's rules declare, which a change may be to."""

    def apply(self, case: xr.Dataset) -> xr.Dataset:
        """Make these changes in a copy of the case.

        Parameters
        ----------
        case : xarray.Dataset
            The case that had no plan. It is left as it is.

        Returns
        -------
        xarray.Dataset
            The repaired case.

        Raises
        ------
        InputError
            If a change is to a number in the code of an added rule, and not to an input.
        """
        case = editable(case)
        if self._declared:
            case.encoding[DECLARED_KEY] = self._declared
        for change in self.changes:
            cell = change.rule
            if not cell.is_input:
                problem = tr("is a rule added to the model")
                raise bad_input(cell.variable, problem, tr("Change it in your code."))
            array = spread(case, cell.variable, cell.labels)
            array.values[cell.index] = change.new_value
            store(case, cell.variable, array)
        return case

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Conflict:
    """Why a case has no plan, and what would give it one. It is `InfeasibleError.conflict`.

    Attributes
    ----------
    rules : tuple of Cell
        Rules that cannot all hold, though all but any one of them can. Each has its `variable`,
        its `labels` and its `value`.
    repairs : tuple of Repair
        Up to three ways out. Each is enough alone.
    text : str
        The rules and the repairs in words, short enough for one screen.

    Examples
    --------
    >>> import linoplan
    >>> case = linoplan.examples.pfin4()
    >>> case = linoplan.edit.set_value(case, "terminal_capacity", 10, terminal="TC4")
    >>> try:
    ...     linoplan.solve(case)
    ... except linoplan.InfeasibleError as error:
    ...     conflict = error.conflict
    >>> print(conflict)
    No plan exists. ...
    >>> linoplan.solve(conflict.repairs[0].apply(case)).status
    'optimal'
    """

    rules: tuple[Cell, ...]
    repairs: tuple[Repair, ...]
    text: str

    def __str__(self) -> str:
        return self.text
