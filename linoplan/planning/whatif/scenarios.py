"""Named lists of edits, applied in order to a base case."""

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
from linoplan.model.rules import RULES
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.planning.whatif.scenario_file import (
    START_WITH_A_DASH,
    Node,
    check_commas,
    from_python,
    read_scenario_file,
)
from linoplan.planning.whatif.steps import Step, Touched, apply_step
from linoplan.text.language import tr
from linoplan.text.wording import number

MOST_SCENARIOS = 5000
SHADOWED = ("demand_priority", "grade_priority")

Scenarios = str | os.PathLike[str] | Mapping[Any, Any]


def apply_scenarios(
    case: xr.Dataset,
    scenarios: Scenarios,
    *,
    rules: Rules | None = None,
    language: str | None = None,
) -> dict[str, xr.Dataset]:
    """Each scenario's changed case, by name.

    `scenarios` is a scenario file, or a dictionary of the same form in which a scenario may also
    be a whole case. Raises one `InputError` that names the line of every faulty edit.
    With `rules`, edits may also use the inputs that those declare.
    """
    with using_language(language, getattr(case, "attrs", None)):
        own = OwnRules.of(rules)
        ready = checked(case, own.inputs if own else (), quiet=True)
        base, cases, errors = editable(ready.dataset), {}, []
        for title, source in _sources(scenarios).items():
            try:
                for name, changed in _cases(title, source, base):
                    if name in cases:
                        raise bad_input(
                            "", tr("two scenarios are named {name!r}", name=name), tr("Rename one.")
                        )
                    cases[name] = changed
                    if len(cases) > MOST_SCENARIOS:
                        raise _too_many(tr("scenario {name!r}", name=title))
            except InputError as error:
                errors += error.findings
        if errors:
            raise InputError({str(finding): finding for finding in errors}.values())
        return cases


def _sources(scenarios: Scenarios) -> dict[str, Node | xr.Dataset]:
    if isinstance(scenarios, Mapping):
        return {
            as_label(name): s
            if isinstance(s, xr.Dataset)
            else from_python(s, tr("scenario {name!r}", name=name))
            for name, s in scenarios.items()
        }
    root = read_scenario_file(scenarios)
    return dict(root.mapping(tr("a scenario's name, a colon, and its edits on the lines below")))


def _cases(
    title: str, source: Node | xr.Dataset, base: xr.Dataset
) -> Iterator[tuple[str, xr.Dataset]]:
    if isinstance(source, xr.Dataset):
        try:
            yield title, checked(source, base.encoding.get(DECLARED_KEY, ()), quiet=True).dataset
        except InputError as error:
            raise placed(error, tr("scenario {name!r}", name=title)) from None
        return
    if not isinstance(source.value, list) or not source.value:
        raise source.error(tr("{name!r} has no list of edits", name=title), tr(START_WITH_A_DASH))
    steps, errors = [], []
    for node in source.value:
        try:
            steps.append(Step.parse(node))
        except InputError as error:
            errors += error.findings
    if errors:
        raise InputError(errors)

    grids = {
        n: s.value.value for n, s in enumerate(steps) if s.value and isinstance(s.value.value, list)
    }
    if not all(grids.values()):
        raise source.error(tr("a grid has no values"), tr("List at least one."))
    if math.prod(map(len, grids.values())) > MOST_SCENARIOS:
        raise _too_many(source.place)
    doubts = [doubt for grid in grids.values() for doubt in check_commas(grid)]
    for values in itertools.product(*grids.values()):
        picked = dict(zip(grids, values, strict=True))
        suffix = ", ".join("null" if node.value is None else node.text() for node in values)
        variant = [replace(step, value=picked.get(n, step.value)) for n, step in enumerate(steps)]
        yield f"{title} [{suffix}]" if grids else title, _applied(variant, base, source, doubts)


def _applied(
    steps: list[Step], case: xr.Dataset, scenario: Node, doubts: list[Finding]
) -> xr.Dataset:
    done: list[tuple[Step, Touched, xr.Dataset]] = []
    errors: list[Finding] = []
    base = case
    for step in steps:
        try:
            case, touched = apply_step(step, case)
            done.append((step, touched, case))
        except InputError as error:
            errors += placed(error, step.node.place).findings
    if errors:
        raise InputError(errors)
    try:
        final = checked(case, quiet=True)
    except InputError as error:
        places = {touched.variable: step.node.place for step, touched, _ in done}
        others = next(iter(places.values())) if len(done) == 1 else scenario.place
        findings = (replace(f, place=places.get(f.variable, others)) for f in error.findings)
        raise InputError(findings) from None

    notes = filter(None, (_check_effect(*edit, final) for edit in done))
    case.encoding[NOTES_KEY] = (*case.encoding.get(NOTES_KEY, ()), *doubts, *notes)
    edited = {touched.variable for _, touched, _ in done}
    for rule in RULES:
        if rule.edited and edited & {given.name for given in rule.inputs}:
            found = rule.edited(unchecked(base), final)
            case.encoding[NOTES_KEY] += tuple(replace(note, place=scenario.place) for note in found)
    return case


def _check_effect(step: Step, touched: Touched, then: xr.Dataset, final: Case) -> Finding | None:
    """An edit counts if it matters either when it is made or once all later edits are in."""
    at_end = idle_cells(final, touched.variable)
    if touched.cells is None or not at_end:
        return None
    moments = at_end, idle_cells(unchecked(then), touched.variable)
    idle = np.all([np.any([cells for cells, *_ in found], axis=0) for found in moments], axis=0)
    if idle.shape != touched.cells.shape or not idle[touched.cells].any():
        return None
    _, reason, fix = max(at_end, key=lambda found: int(found[0][touched.cells].sum()))
    if idle[touched.cells].all():
        raise step.node.error(tr("this can have no effect: {reason}", reason=reason), fix)
    cells, reason, fix = at_end[0]
    if touched.variable in SHADOWED and (overridden := cells[touched.cells].sum()):
        problem = tr(
            "has no effect on {count} of its {total} cells: {reason}",
            count=overridden,
            total=touched.cells.sum(),
            reason=reason,
        )
        return Finding(touched.variable, problem, fix, place=step.node.place)
    return None


def _too_many(place: str) -> InputError:
    problem = tr("makes more than {count} scenarios", count=number(MOST_SCENARIOS))
    return bad_input("", problem, tr("Use a coarser grid."), place)
