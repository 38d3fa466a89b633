"""Checks that compare one input with another."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
import xarray as xr

from linoplan.case.case import Case, first_given
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY, Findings, Index
from linoplan.case.flows import imposed_flows
from linoplan.case.schema import CORE_DIMS, FORMAT_VERSION, RECORDS, STOCK, TIME, Input
from linoplan.errors import Finding, InputError
from linoplan.io.checks.datasets import DECLARED_KEY, inputs_of, own_names, tidy, time_dim
from linoplan.io.checks.sense import check_sense
from linoplan.io.checks.variables import check_names, read_axes, read_variable
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, RULES
from linoplan.model.rules.outputs import QUANTITIES
from linoplan.model.rules.ships import is_wanted
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing, number


def checked(
    dataset: xr.Dataset, own: Sequence[Input] = (), *, solved: bool = False, quiet: bool = False
) -> Case:
    """Read and check a dataset. Raises one `InputError` with every problem found.

    own: the inputs that the user's rules declare.
    solved: it is a plan's case, whose other variables have been accepted once. The plan holds
        its warnings.
    quiet: no one will read the warnings, so they are not looked for.
    """
    case, findings, unreadable = _read(dataset, own, solved)
    for given in case.inputs.values():
        # What could not be read would only be reported a second time, as missing.
        _check_labels(case, given, Findings() if given.name in unreadable else findings)
        if given.below:
            _check_order(case, given.name, given.below, findings)
    for rule in RULES:
        if rule.check:
            rule.check(case, findings)
    taken = reduce(np.logical_or, (rule.needs(case) for rule in RULES if rule.needs), case.controls)
    case.needs = taken @ case.grading.uses
    if not unreadable & {"stock_grade", "production_grade", "allowed"} and case.periods:
        _check_grades_given(case, findings)
    findings.raise_errors()
    if not (solved or quiet):
        check_sense(case, findings)
    case.warnings = findings.warnings
    return case


def unchecked(dataset: xr.Dataset) -> Case:
    """The values and defaults of a case that is halfway through some edits."""
    return _read(dataset, (), False)[0]


def _read(
    dataset: xr.Dataset, own: Sequence[Input], solved: bool
) -> tuple[Case, Findings, set[str]]:
    """The case, what is wrong with each variable by itself, and those that could not be read."""
    dataset = tidy(dataset)
    dataset.encoding |= {DECLARED_KEY: tuple(own)} if own else {}
    inputs, theirs = INPUTS | inputs_of(dataset), own_names(dataset)
    # The first input that names a dimension leads to it: the user's, if a newer one is not given.
    for name in {i.names for i in dataset.encoding.get(DECLARED_KEY, ())} - {"", *CORE_DIMS}:
        for later in (i for i in INPUTS.values() if i.names == name and first_format(i) > 1):
            if later.name not in dataset.variables:
                inputs[later.name] = inputs.pop(later.name)
    findings = Findings(dataset.encoding.get(LOCATOR_KEY), inputs, solved=solved)
    findings.warnings += dataset.encoding.get(NOTES_KEY, ())
    check_format_version(dataset.attrs.get("format_version", FORMAT_VERSION))
    if not solved:
        check_names(dataset, findings)
    try:
        time = time_dim(dataset)
    except InputError as error:
        raise InputError([*error.findings, *findings.errors]) from None
    axes = read_axes(dataset.drop_vars(theirs), time, findings)
    axes["origin"] = [STOCK, *axes[time]]
    new = {dim for i in own for dim in i.dims if dim in axes and dim not in RECORDS}
    dataset = (
        dataset.assign_coords({dim: np.array(axes[dim], dtype=str) for dim in new})
        if new
        else dataset
    )
    given, filled, unreadable = {}, {}, set()
    ours = dataset.drop_vars(theirs)
    for name, variable in inputs.items():
        values = read_variable(ours, variable, time, axes, findings)
        if values is None:
            unreadable.add(name)
            values = np.full((1,) * len(variable.dims), variable.blank)
        given[name] = filled[name] = values
        if isinstance(variable.default, str):
            filled[name] = np.where(values == "", variable.default, values)
        elif variable.default is not None:
            filled[name] = first_given(values, np.array(variable.default))
    case = Case(dataset, time, axes, inputs, given, filled, QUANTITIES)
    for rule in RULES:
        if rule.defaults:
            rule.defaults(case)
    return case, findings, unreadable


def check_format_version(version: object, place: str = "") -> None:
    try:
        readable = 1 <= float(str(version)) <= FORMAT_VERSION
    except ValueError:
        readable = False
    if not readable:
        problem = tr(
            "is {version}, and this linoplan reads up to {format_version}",
            version=version,
            format_version=FORMAT_VERSION,
        )
        fix = tr("Upgrade to the newer linoplan that wrote it.")
        raise InputError(Finding("format_version", problem, fix, place=place))


def _check_order(case: Case, low: str, high: str, findings: Findings) -> None:
    lows, highs = np.broadcast_arrays(case.compact[low], case.compact[high])
    varying = [d for d, n in zip(case.dims(low), lows.shape, strict=True) if (n,) == case.shape(d)]
    lows, highs = (values.reshape(case.shape(*varying)) for values in (lows, highs))

    def describe(i: Index) -> tuple[str, str]:
        problem = tr(
            "{low} is above {name}, which is {high}",
            low=number(lows[i], 9),
            name=case.inputs[high].cited,
            high=number(highs[i], 9),
        )
        cited = {name: case.inputs[name].cited for name in (low, high)}
        fix = tr("Lower {low} or raise {high}.", low=cited[low], high=cited[high])
        if case.inputs[low].derived:
            fix += " " + tr("A limit that is not given follows from target, tolerance and std_dev.")
        return problem, fix

    # Computed limits carry rounding noise.
    findings.flag(low, lows > highs + 1e-12 * np.abs(highs), case.axes_of(*varying), describe)


def _check_labels(case: Case, given: Input, findings: Findings) -> None:
    """What is required is there, and each label that an input names is known."""
    if not (given.required or given.names):
        return
    values, axes = case[given.name], case.axes_of(*case.dims(given.name))
    missing = (values == "") if given.kind.is_text else np.isnan(values)
    fix = (
        tr("Give it, or remove the record.")
        if given.dims[:1] != ("ship",)
        else tr("Give it, or remove the ship.")
    )
    fix = fix if given.name in INPUTS else tr("Give it: your rules require it.")
    findings.flag(given.name, missing & given.required, axes, lambda _: (tr("is not given"), fix))
    if given.names:
        noun, known = (
            tr(given.names.replace(TIME, "period")),
            case.axes[case.own((given.names,))[0]],
        )
        lookup = {label: i for i, label in enumerate(known)}
        found = np.array([lookup.get(name, -1) for name in values.ravel().tolist()], dtype=np.intp)
        case.codes[given.name] = found = found.reshape(values.shape)

        def describe(i: Index) -> tuple[str, str]:
            return tr("unknown {dim} {label!r}", dim=noun, label=str(values[i])), choose_from(
                str(values[i]), known
            )

        findings.flag(given.name, (found < 0) & ~missing, axes, describe)


def _check_grades_given(case: Case, findings: Findings) -> None:
    """A lot that can reach a product needs every grade that judging or pricing it takes."""
    missing = np.isnan(case.lot_grade) & (case.lot_mass > 0)[..., None]
    if not missing.any():
        return
    judged = case.needs & is_wanted(case)[..., None]
    from_then_on = np.logical_or.accumulate(judged[:, ::-1], axis=1)[:, ::-1]
    by_origin = np.concatenate([from_then_on[:, :1], from_then_on], axis=1)
    needed = np.tensordot(case.pairs.astype("f4"), by_origin.astype("f4"), axes=1) > 0
    imposed_into: dict[tuple[int, int], list[int]] = {}
    imposed = imposed_flows(case)
    flows = zip(imposed.primary, imposed.origin, imposed.product, imposed.period, strict=True)
    for mass, (p, o, j, t) in zip(case["imposed_mass"], flows, strict=True):
        if mass > 0 and min(p, o, j, t) >= 0:
            needed[p, o] |= case.needs[j, t]
            imposed_into.setdefault((p, o), []).append(j)

    def describe(p: int, o: int, k: int) -> tuple[str, str]:
        users = np.flatnonzero(case.pairs[p] & by_origin[:, o, k]).tolist() or imposed_into[p, o]
        size = case.mass(mass) if np.isfinite(mass := case.lot_mass[p, o]) else tr("from a process")
        problem = tr(
            "is missing, but this lot ({size}) can go into {products}, "
            "where that grade is controlled or paid for",
            size=size,
            products=listing(case.names("product", np.array(users)), 3),
        )
        return problem, tr("Give the grade, set the lot's mass to 0, or forbid the pair.")

    wrong = missing & needed
    stock_axes = case.axes_of("primary", "parameter")
    findings.flag("stock_grade", wrong[:, 0], stock_axes, lambda i: describe(i[0], 0, i[1]))
    made_axes = case.axes_of("primary", case.time, "parameter")
    findings.flag(
        "production_grade", wrong[:, 1:], made_axes, lambda i: describe(i[0], i[1] + 1, i[2])
    )
