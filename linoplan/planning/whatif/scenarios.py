"""Turns scenarios, which are named lists of edits, into changed cases."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.findings import NOTES_KEY
from linoplan.case.labels import as_label
from linoplan.errors import Finding, InputError, bad_input, placed
from linoplan.io.checks.checked_case import checked, unchecked
from linoplan.io.checks.datasets import DECLARED_KEY
from linoplan.io.checks.editing import editable
from linoplan.io.checks.idle import idle_cells
from linoplan.model.declarations import Idle
from linoplan.model.rules import RULES
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.planning.whatif.edits import Edited, apply_step
from linoplan.planning.whatif.scenario_file import (
    START_WITH_A_DASH,
    Node,
    check_commas,
    from_python,
    read_scenario_file,
)
from linoplan.planning.whatif.steps import Step
from linoplan.text.language import tr
from linoplan.text.wording import number

MOST_SCENARIOS = 5000
OVERRIDDEN_BY_WEIGHTS = ("demand_priority", "grade_priority")
"""An edit of these gets a warning even if it has no effect on only some of its cells."""

Scenarios = str | os.PathLike[str] | Mapping[Any, Any]


def apply_scenarios(
    case: xr.Dataset,
    scenarios: Scenarios,
    *,
    rules: Rules | None = None,
    language: str | None = None,
) -> dict[str, xr.Dataset]:
    """Apply each scenario's edits to a case, without solving.

    Parameters
    ----------
    case : xarray.Dataset
        The base case, which is left as it is.
    scenarios : path-like or dict
        A scenario file, or a dictionary of the same form: for each name, a list of edits. In a
        dictionary a scenario may also be a whole case.
    rules : callable or path-like, optional
        Your own rules, as for `solve`. Edits may then use the inputs that they declare.
    language : {"en", "pt"}, optional
        The language of errors. By default it is the case's setting.

    Returns
    -------
    dict of str to xarray.Dataset
        Each scenario's case, by name. An edit with a list of values makes a scenario of each.

    Raises
    ------
    InputError
        One error, which names the line of every faulty edit.

    Examples
    --------
    >>> import linoplan
    >>> scenarios = {"boom": [{"scale": "demand", "by": [1.1, 1.2]}]}
    >>> list(linoplan.apply_scenarios(linoplan.examples.pfin4(), scenarios))
    ['boom [1.1]', 'boom [1.2]']
    """
    with using_language(language, getattr(case, "attrs", None)):
        own_rules = OwnRules.of(rules)
        checked_case = checked(case, own_rules.inputs if own_rules else (), quiet=True)
        base = editable(checked_case.dataset)
        cases: dict[str, xr.Dataset] = {}
        errors: list[Finding] = []
        for title, source in _sources(scenarios).items():
            try:
                _add_cases(cases, title, source, base)
            except InputError as error:
                errors += error.findings
        if errors:
            distinct = {str(finding): finding for finding in errors}
            raise InputError(distinct.values())
        return cases


def _sources(scenarios: Scenarios) -> dict[str, Node | xr.Dataset]:
    """Each scenario's list of edits, or its whole case, by name."""
    if not isinstance(scenarios, Mapping):
        root = read_scenario_file(scenarios)
        example = tr("a scenario's name, a colon, and its edits on the lines below")
        return dict(root.mapping(example))
    sources: dict[str, Node | xr.Dataset] = {}
    for name, source in scenarios.items():
        if not isinstance(source, xr.Dataset):
            source = from_python(source, tr("scenario {name!r}", name=name))
        sources[as_label(name)] = source
    return sources


def _add_cases(
    cases: dict[str, xr.Dataset], title: str, source: Node | xr.Dataset, base: xr.Dataset
) -> None:
    for name, changed in _cases_of(title, source, base):
        if name in cases:
            problem = tr("two scenarios are named {name!r}", name=name)
            raise bad_input("", problem, tr("Rename one."))
        cases[name] = changed
        if len(cases) > MOST_SCENARIOS:
            raise _too_many(tr("scenario {name!r}", name=title))


def _cases_of(
    title: str, source: Node | xr.Dataset, base: xr.Dataset
) -> Iterator[tuple[str, xr.Dataset]]:
    """The name and case of one scenario, or of each point of its grid."""
    if isinstance(source, xr.Dataset):
        yield title, _checked_whole_case(title, source, base)
        return
    steps = _steps_of(title, source)
    grids = _grids_of(steps, source)
    doubts = []
    for values in grids.values():
        doubts += check_commas(values)
    for point in itertools.product(*grids.values()):
        variant = list(steps)
        for position, value in zip(grids, point, strict=True):
            variant[position] = replace(steps[position], value=value)
        yield _name_at(title, point), _edited_case(variant, base, source, doubts)


def _checked_whole_case(title: str, case: xr.Dataset, base: xr.Dataset) -> xr.Dataset:
    try:
        return checked(case, base.encoding.get(DECLARED_KEY, ()), quiet=True).dataset
    except InputError as error:
        raise placed(error, tr("scenario {name!r}", name=title)) from None


def _steps_of(title: str, scenario: Node) -> list[Step]:
    if not isinstance(scenario.value, list) or not scenario.value:
        raise scenario.error(tr("{name!r} has no list of edits", name=title), tr(START_WITH_A_DASH))
    steps = []
    errors: list[Finding] = []
    for node in scenario.value:
        try:
            steps.append(Step.parse(node))
        except InputError as error:
            errors += error.findings
    if errors:
        raise InputError(errors)
    return steps


def _grids_of(steps: list[Step], scenario: Node) -> dict[int, list[Node]]:
    """The values of each step that has a list of them, by the step's position."""
    grids = {}
    for position, step in enumerate(steps):
        if step.value and isinstance(step.value.value, list):
            grids[position] = step.value.value
    if not all(grids.values()):
        raise scenario.error(tr("a grid has no values"), tr("List at least one."))
    if math.prod(map(len, grids.values())) > MOST_SCENARIOS:
        raise _too_many(scenario.place)
    return grids


def _name_at(title: str, point: tuple[Node, ...]) -> str:
    """The name of one point of a grid, as in "boom [1.1, 300]"."""
    if not point:
        return title
    values = ", ".join("null" if node.value is None else node.text() for node in point)
    return f"{title} [{values}]"


def _edited_case(
    steps: list[Step], base: xr.Dataset, scenario: Node, doubts: list[Finding]
) -> xr.Dataset:
    """The base after all the steps, checked, and carrying the warnings about them."""
    edits = _apply_in_turn(steps, base)
    final = _checked_result(steps, edits, scenario)

    notes = list(doubts)
    for step, edited in zip(steps, edits, strict=True):
        notes += _check_effect(step, edited, final)
    variables = {edited.variable for edited in edits}
    for rule in RULES:
        if rule.edited and any(declared.name in variables for declared in rule.inputs):
            rule_notes = rule.edited(unchecked(base), final)
            notes += [replace(note, place=scenario.place) for note in rule_notes]

    dataset = edits[-1].dataset
    dataset.encoding[NOTES_KEY] = (*dataset.encoding.get(NOTES_KEY, ()), *notes)
    return dataset


def _apply_in_turn(steps: list[Step], dataset: xr.Dataset) -> list[Edited]:
    """The case after each step. It goes on past a faulty step, to report the others too."""
    edits = []
    errors: list[Finding] = []
    for step in steps:
        try:
            edited = apply_step(step, dataset)
        except InputError as error:
            errors += placed(error, step.node.place).findings
        else:
            edits.append(edited)
            dataset = edited.dataset
    if errors:
        raise InputError(errors)
    return edits


def _checked_result(steps: list[Step], edits: list[Edited], scenario: Node) -> Case:
    """The last case, checked. An error is placed at the last step that changed its variable."""
    try:
        return checked(edits[-1].dataset, quiet=True)
    except InputError as error:
        place_of = {
            edited.variable: step.node.place for step, edited in zip(steps, edits, strict=True)
        }
        elsewhere = steps[0].node.place if len(steps) == 1 else scenario.place
        findings = [
            replace(finding, place=place_of.get(finding.variable, elsewhere))
            for finding in error.findings
        ]
        raise InputError(findings) from None


def _check_effect(step: Step, edited: Edited, final: Case) -> list[Finding]:
    """Refuse an edit that can have no effect, and warn of a priority that weights override.

    An edit counts if it matters either when it is made, or once all later edits are in.
    """
    cells = edited.cells
    idle_at_end = idle_cells(final, edited.variable)
    if cells is None or not idle_at_end:
        return []
    idle_when_made = idle_cells(unchecked(edited.dataset), edited.variable)
    is_idle = np.all([_for_any_reason(idle_at_end), _for_any_reason(idle_when_made)], axis=0)
    if is_idle.shape != cells.shape or not is_idle[cells].any():
        return []

    if is_idle[cells].all():
        _, main_reason, fix = max(idle_at_end, key=lambda idle: int(idle[0][cells].sum()))
        raise step.node.error(tr("this can have no effect: {reason}", reason=main_reason), fix)

    is_overridden, reason, fix = idle_at_end[0]
    if edited.variable not in OVERRIDDEN_BY_WEIGHTS or not is_overridden[cells].any():
        return []
    problem = tr(
        "has no effect on {count} of its {total} cells: {reason}",
        count=is_overridden[cells].sum(),
        total=cells.sum(),
        reason=reason,
    )
    return [Finding(edited.variable, problem, fix, place=step.node.place)]


def _for_any_reason(idle: list[Idle]) -> np.ndarray:
    """By cell: whether one of the reasons makes it idle."""
    return np.asarray(np.any([cells for cells, _, _ in idle], axis=0))


def _too_many(place: str) -> InputError:
    problem = tr("makes more than {count} scenarios", count=number(MOST_SCENARIOS))
    return bad_input("", problem, tr("Use a coarser grid."), place)
