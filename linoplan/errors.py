"""linoplan's exceptions, and the findings that say what is wrong with an input and where.

Each exception carries the exit status that the command line gives it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from linoplan.text.language import Message, in_current_language, tr


@dataclass(frozen=True)
class Cell:
    """A cell of a workbook's sheet or of a CSV file.

    Parameters
    ----------
    table : str
        The name of the sheet, or of the CSV file with its extension.
    row : int
        The row of the sheet or the line of the file, counted from 1.
    column : int
        The column, counted from 1.

    Examples
    --------
    >>> from linoplan.errors import Cell
    >>> Cell("Demand", row=5, column=2).address
    'B5'
    """

    table: str
    row: int
    column: int

    @property
    def address(self) -> str:
        """The cell as a spreadsheet names it.

        Returns
        -------
        str
            The column's letters and the row's number, as in `B5`.
        """
        from xlsxwriter.utility import xl_col_to_name  # here, so that `--help` starts quickly

        return f"{xl_col_to_name(self.column - 1)}{self.row}"


class _CellPlace(Message):
    """The words that name a cell, such as "sheet 'Demand', cell B5", with that cell as data."""

    cell: Cell

    def in_current_language(self) -> str:
        return with_cell(super().in_current_language(), self.cell)


def with_cell(place: str, cell: Cell) -> str:
    """Attach a cell to the words that name it, so that a finding at that place knows its cell.

    Parameters
    ----------
    place : str
        The words, as `tr` gave them.
    cell : Cell
        The cell that they name.

    Returns
    -------
    str
        The same words. Joining them to other text gives plain text, with no cell.
    """
    words = _CellPlace(place)
    vars(words).update(vars(place))  # its template and values
    words.cell = cell
    return words


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong or doubtful in an input: what it is, where, and how to mend it.

    `str(finding)` puts the parts together as one line. A problem, fix or place that linoplan
    made from one message also keeps that message's `template` and `values`.

    Parameters
    ----------
    variable : str
        The input that it is about; empty if it is about a file or a table.
    problem : str
        What is wrong.
    fix : str, optional
        What to do about it.
    labels : mapping of str to str, optional
        The label along each dimension, where it is about some of the variable's values.
    place : str, optional
        Sheet and cell, or file and line, in words. `cell` gives the same as data.

    Examples
    --------
    >>> from linoplan.errors import Finding
    >>> print(Finding("stock", "-1 is negative", "Give 0 or more.", {"primary": "Fines"}))
    stock[primary=Fines]: -1 is negative. Give 0 or more.
    """

    variable: str
    problem: str
    fix: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    place: str = ""

    @property
    def cell(self) -> Cell | None:
        """The cell to mend, for an input that came from a workbook or from CSV files.

        Returns
        -------
        Cell or None
            The first cell, where the finding is about a range or a whole row. None where it is
            about a whole table or file, or about an input that came from no table.
        """
        return self.place.cell if isinstance(self.place, _CellPlace) else None

    def in_current_language(self) -> Finding:
        """Translate a finding that was made before the case's language was known.

        Returns
        -------
        Finding
            A copy in the language of the present call, at the same cell.
        """
        return replace(
            self,
            problem=in_current_language(self.problem),
            fix=in_current_language(self.fix),
            place=in_current_language(self.place),
        )

    def __str__(self) -> str:
        subject = self.variable
        if self.labels:
            labels = ", ".join(f"{dim}={label}" for dim, label in self.labels.items())
            subject = f"{subject}[{labels}]"
        prefix = "".join(f"{part}: " for part in (self.place, subject) if part)
        return f"{prefix}{self.problem}. {self.fix}".rstrip()


class LinoplanError(Exception):
    """The base of every error that linoplan raises on purpose.

    Attributes
    ----------
    exit_status : int
        What the command line exits with: 1, unless a subclass has a status of its own.
    """

    exit_status = 1


class InputError(LinoplanError, ValueError):
    """An input is not well formed. The exit status is 2.

    Parameters
    ----------
    findings : Finding or iterable of Finding
        Every problem that was found.

    Attributes
    ----------
    findings : list of Finding
        The same, as a list.

    Examples
    --------
    >>> import linoplan
    >>> case = linoplan.examples.pfin4().assign(stock=-1.0)
    >>> try:
    ...     linoplan.check(case)
    ... except linoplan.InputError as error:
    ...     print(error.findings[0].variable)
    stock
    """

    exit_status = 2

    def __init__(self, findings: Finding | Iterable[Finding]) -> None:
        self.findings = [findings] if isinstance(findings, Finding) else list(findings)
        # Written now, since the error may be printed outside the call that chose the language.
        self._heading = tr("{count} problems in the input:", count=len(self.findings))
        super().__init__(self.findings)

    def __str__(self) -> str:
        if len(self.findings) == 1:
            return str(self.findings[0])
        lines = "".join(f"\n- {finding}" for finding in self.findings)
        return f"{self._heading}{lines}"


class InfeasibleError(LinoplanError):
    """No plan exists, since the hard rules cannot all hold. The exit status is 3.

    Parameters
    ----------
    message : str
        The explanation, in words.
    conflict : Conflict, optional
        The rules that contradict each other, and the repairs that would allow a plan. It is kept
        as the attribute `conflict`.
    """

    exit_status = 3

    def __init__(self, message: str, conflict: Any = None) -> None:
        super().__init__(message)
        self.conflict = conflict


class TimeLimitError(LinoplanError):
    """The time limit ran out before any plan was found. The exit status is 4."""

    exit_status = 4


class SolverError(LinoplanError):
    """HiGHS gave no answer that passes linoplan's own checks. The exit status is 1."""


class LinoplanWarning(UserWarning):
    """Something in a case or plan is allowed but is probably not what was meant."""


def bad_input(variable: str, problem: str, fix: str = "", place: str = "") -> InputError:
    """Make an `InputError` of one finding.

    Parameters
    ----------
    variable, problem, fix, place : str
        As for `Finding`.

    Returns
    -------
    InputError
        For the caller to raise.
    """
    return InputError(Finding(variable, problem, fix, place=place))


def placed(error: InputError, place: str) -> InputError:
    """Say where an error arose, for each of its findings that does not say so itself.

    Parameters
    ----------
    error : InputError
        An error from code that does not know which file its input came from.
    place : str
        Such as "scenarios.yaml, line 4".

    Returns
    -------
    InputError
        A new error, in which every finding has a place.
    """
    return InputError(replace(finding, place=finding.place or place) for finding in error.findings)
