"""linoplan's exceptions. Each carries the exit status that the command line gives it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from linoplan.text.language import in_current_language, tr


@dataclass(frozen=True)
class Finding:
    """One thing wrong with, or doubtful in, an input: where it is, what it is and the fix."""

    variable: str
    problem: str
    fix: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    place: str = ""
    """Sheet and cell, or file and line, when the input came from such a file."""

    def in_current_language(self) -> Finding:
        """For one that was made before the language was known."""
        return replace(
            self,
            problem=in_current_language(self.problem),
            fix=in_current_language(self.fix),
            place=in_current_language(self.place),
        )

    def __str__(self) -> str:
        labels = ", ".join(f"{dim}={label}" for dim, label in self.labels.items())
        subject = f"{self.variable}[{labels}]" if labels else self.variable
        head = "".join(f"{part}: " for part in (self.place, subject) if part)
        return f"{head}{self.problem}. {self.fix}".rstrip()


class LinoplanError(Exception):
    """Base of every error that linoplan raises on purpose."""

    exit_status = 1


class InputError(LinoplanError, ValueError):
    """An input is not well formed. `findings` lists every problem found."""

    exit_status = 2

    def __init__(self, findings: Finding | Iterable[Finding]) -> None:
        self.findings = [findings] if isinstance(findings, Finding) else list(findings)
        self._heading = tr("{count} problems in the input:", count=len(self.findings))
        super().__init__(self.findings)

    def __str__(self) -> str:
        if len(self.findings) == 1:
            return str(self.findings[0])
        lines = "".join(f"\n- {finding}" for finding in self.findings)
        return f"{self._heading}{lines}"


class InfeasibleError(LinoplanError):
    """The hard rules cannot all hold. `conflict` names them and proposes repairs."""

    exit_status = 3

    def __init__(self, message: str, conflict: Any = None) -> None:
        super().__init__(message)
        self.conflict = conflict


class TimeLimitError(LinoplanError):
    """The time limit ran out before any plan was found."""

    exit_status = 4


class SolverError(LinoplanError):
    """HiGHS gave no answer that passes linoplan's own checks."""


class LinoplanWarning(UserWarning):
    """Something in a case or plan is allowed but is probably not what was meant."""


def bad_input(variable: str, problem: str, fix: str = "", place: str = "") -> InputError:
    """An `InputError` of one finding."""
    return InputError(Finding(variable, problem, fix, place=place))


def placed(error: InputError, place: str) -> InputError:
    """With `place` for each finding that has none."""
    return InputError(replace(finding, place=finding.place or place) for finding in error.findings)
