"""Checks that compare one input with another."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.checked import Case
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY, Findings, Index
from linoplan.case.labels import NAMED_BY_PRIMARIES, tidy, time_dim
from linoplan.case.reading import check_names, positions, read_axes, read_variable
from linoplan.case.sense import check_sense
from linoplan.case.ship_checks import check_ships
from linoplan.errors import Finding, InputError
from linoplan.schema import FORMAT_VERSION, VARIABLES
from linoplan.wording import listing, number


def checked(dataset: xr.Dataset) -> Case:
    """Read and check a dataset. Raises one `InputError` with every problem found."""
    case, findings, unreadable = _read(dataset)
    axes, time = case.axes, case.time
    for dim, name in NAMED_BY_PRIMARIES.items():
        primaries = case.axes_of("primary")
        case.codes[name] = positions(name, case[name], axes[dim], primaries, dim, findings)
    check_ships(case, findings)
    _check_order(case, "lower", "upper", findings)
    _check_order(case, "hard_lower", "hard_upper", findings)
    # What could not be read would only be reported a second time, as missing.
    if not any(name.startswith("imposed_") for name in unreadable):
        _check_imposed(case, findings)
    if not unreadable & {"stock_grade", "production_grade", "allowed"} and axes[time]:
        _check_grades_given(case, findings)
    findings.raise_errors()

    check_sense(case, findings)
    case.warnings = findings.warnings
    return case


def unchecked(dataset: xr.Dataset) -> Case:
    """The values and defaults of a case that is halfway through some edits."""
    return _read(dataset)[0]


def _read(dataset: xr.Dataset) -> tuple[Case, Findings, set[str]]:
    """The case, what is wrong with each variable by itself, and those that could not be read."""
    dataset = tidy(dataset)
    findings = Findings(dataset.encoding.get(LOCATOR_KEY))
    findings.warnings += dataset.encoding.get(NOTES_KEY, ())
    check_format_version(dataset.attrs.get("format_version", FORMAT_VERSION))
    check_names(dataset, findings)
    try:
        time = time_dim(dataset)
    except InputError as error:
        raise InputError([*error.findings, *findings.errors]) from None
    axes = read_axes(dataset, time, findings)
    given, unreadable = {}, set()
    for name, variable in VARIABLES.items():
        values = read_variable(dataset, variable, time, axes, findings)
        if values is None:
            unreadable.add(name)
            values = np.full((1,) * len(variable.dims), variable.blank)
        given[name] = values
    return Case(dataset, time, axes, given), findings, unreadable


def check_format_version(version: object, place: str = "") -> None:
    try:
        readable = 1 <= float(str(version)) <= FORMAT_VERSION
    except ValueError:
        readable = False
    if not readable:
        problem = f"is {version}, and this linoplan reads up to {FORMAT_VERSION}"
        fix = "Upgrade to the newer linoplan that wrote it."
        raise InputError(Finding("format_version", problem, fix, place=place))


def _check_order(case: Case, low: str, high: str, findings: Findings) -> None:
    lows, highs = np.broadcast_arrays(case.compact[low], case.compact[high])
    varying = [d for d, n in zip(case.dims(low), lows.shape, strict=True) if (n,) == case.shape(d)]
    lows, highs = (values.reshape(case.shape(*varying)) for values in (lows, highs))

    def describe(i: Index) -> tuple[str, str]:
        problem = f"{number(lows[i], 9)} is above {high}, which is {number(highs[i], 9)}"
        fix = f"Lower {low} or raise {high}."
        if VARIABLES[low].derived:
            fix += " A limit that is not given follows from target, tolerance and std_dev."
        return problem, fix

    # Computed limits carry rounding noise.
    findings.flag(low, lows > highs + 1e-12 * np.abs(highs), case.axes_of(*varying), describe)


def _check_imposed(case: Case, findings: Findings) -> None:
    records = case.axes_of("imposed")
    dims = {"primary": "primary", "origin": "origin", "product": "product", "period": case.time}
    for noun, dim in dims.items():
        name = f"imposed_{noun}"
        case.codes[name] = positions(
            name, case[name], case.axes[dim], records, noun, findings, required=True
        )
    fix = "Give its mass (0 forbids the flow), or remove the record."
    findings.flag(
        "imposed_mass", np.isnan(case["imposed_mass"]), records, lambda _: ("is not given", fix)
    )

    seen: dict[tuple[int, ...], str] = {}
    flows = zip(*(case.codes[f"imposed_{noun}"].tolist() for noun in dims), strict=True)
    for record, flow in zip(records["imposed"], flows, strict=True):
        if min(flow) >= 0 and (fault := _imposed_fault(case, flow, seen.get(flow))):
            findings.add(Finding(*fault, labels={"imposed": record}))
        seen.setdefault(flow, record)


def _imposed_fault(case: Case, flow: Index, twin: str | None) -> tuple[str, str, str] | None:
    p, o, j, t = flow
    primary, product = case.axes["primary"][p], case.axes["product"][j]
    origin, period = case.axes["origin"][o], case.periods[t]
    if not case.same_family[p, j]:
        ours, theirs = str(case["primary_family"][p]), str(case["product_family"][j])
        problem = f"{primary} is of family {ours!r} and {product} is of family {theirs!r}"
        return "imposed_primary", problem, "Families never mix: impose an ore of the same family."
    if o > t + 1:
        problem = f"{primary} made in {origin} cannot go into {product} earlier, in {period}"
        return "imposed_period", problem, f"Deliver in {origin} or later, or use an earlier origin."
    if twin:
        problem = f"duplicate of record {twin} ({primary} of {origin} into {product} in {period})"
        return "imposed_mass", problem, "Keep one record, with the whole mass."
    return None


def _check_grades_given(case: Case, findings: Findings) -> None:
    """A lot that can reach a product needs every grade that the product controls."""
    missing = np.isnan(case.lot_grade) & (case.lot_mass > 0)[..., None]
    if not missing.any():
        return
    wanted, ships = case["demand"] > 0, case.codes["ship_product"]
    calls = case.ship_window & (case["ship_cargo"] > 0)[:, None]
    np.logical_or.at(wanted, ships[ships >= 0], calls[ships >= 0])
    judged = case.controls & wanted[..., None]
    from_then_on = np.logical_or.accumulate(judged[:, ::-1], axis=1)[:, ::-1]
    by_origin = np.concatenate([from_then_on[:, :1], from_then_on], axis=1)
    needed = np.tensordot(case.pairs.astype("f4"), by_origin.astype("f4"), axes=1) > 0
    imposed_into: dict[tuple[int, int], list[int]] = {}
    fields = ("imposed_primary", "imposed_origin", "imposed_product", "imposed_period")
    if all(name in case.codes for name in fields):
        for mass, *flow in zip(case["imposed_mass"], *(case.codes[n] for n in fields), strict=True):
            if mass > 0 and min(flow) >= 0:
                p, o, j, t = flow
                needed[p, o] |= case.controls[j, t]
                imposed_into.setdefault((p, o), []).append(j)

    def describe(p: int, o: int, k: int) -> tuple[str, str]:
        users = np.flatnonzero(case.pairs[p] & by_origin[:, o, k]).tolist() or imposed_into[p, o]
        problem = (
            f"is missing, but this lot ({case.mass(case.lot_mass[p, o])}) can go into "
            f"{listing(case.names('product', np.array(users)), 3)}, where that grade is controlled"
        )
        return problem, "Give the grade, set the lot's mass to 0, or forbid the pair."

    wrong = missing & needed
    stock_axes = case.axes_of("primary", "parameter")
    findings.flag("stock_grade", wrong[:, 0], stock_axes, lambda i: describe(i[0], 0, i[1]))
    made_axes = case.axes_of("primary", case.time, "parameter")
    findings.flag(
        "production_grade", wrong[:, 1:], made_axes, lambda i: describe(i[0], i[1] + 1, i[2])
    )
