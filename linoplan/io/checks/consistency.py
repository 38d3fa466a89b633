"""Checks that compare one input with another, or with the labels of the case."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import imposed_flows
from linoplan.case.schema import TIME, Input
from linoplan.model.rules import INPUTS
from linoplan.model.rules.ships import is_wanted
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing, number


def check_inputs(case: Case, findings: Findings, unreadable: Collection[str]) -> None:
    """What is required is given, labels are known, and no lower limit is above its upper one.

    It also fills `case.codes`, which the checks of the rules use.
    """
    for variable in case.inputs.values():
        # What could not be read would only be reported a second time, as missing.
        reported = Findings() if variable.name in unreadable else findings
        if variable.required:
            _check_required(case, variable, reported)
        if variable.names:
            _look_up_labels(case, variable, reported)
        if variable.below:
            _check_order(case, variable, case.inputs[variable.below], findings)


def _is_missing(case: Case, variable: Input) -> np.ndarray:
    values = case[variable.name]
    return np.asarray(values == "" if variable.kind.is_text else np.isnan(values))


def _check_required(case: Case, variable: Input, findings: Findings) -> None:
    if variable.name not in INPUTS:
        fix = tr("Give it: your rules require it.")
    elif variable.dims[:1] == ("ship",):
        fix = tr("Give it, or remove the ship.")
    else:
        fix = tr("Give it, or remove the record.")
    missing = _is_missing(case, variable)
    axes = case.axes_of(*case.dims(variable.name))
    findings.flag(variable.name, missing, axes, lambda _: (tr("is not given"), fix))


def _look_up_labels(case: Case, variable: Input, findings: Findings) -> None:
    """Put the position of each label that an input names in `case.codes`, or -1 if it has none."""
    labels = case[variable.name]
    (dim,) = case.own((variable.names,))
    known = case.axes[dim]
    position_of = {label: position for position, label in enumerate(known)}
    positions = [position_of.get(label, -1) for label in labels.ravel().tolist()]
    codes = np.array(positions, dtype=np.intp).reshape(labels.shape)
    case.codes[variable.name] = codes

    def describe(cell: Index) -> tuple[str, str]:
        label = str(labels[cell])
        noun = tr(variable.names.replace(TIME, "period"))
        return tr("unknown {dim} {label!r}", dim=noun, label=label), choose_from(label, known)

    unknown = (codes < 0) & ~_is_missing(case, variable)
    findings.flag(variable.name, unknown, case.axes_of(*case.dims(variable.name)), describe)


def _check_order(case: Case, low: Input, high: Input, findings: Findings) -> None:
    lows, highs = np.broadcast_arrays(case.compact[low.name], case.compact[high.name])
    dims = varying_dims(case, low.name, lows)
    lows = lows.reshape(case.shape(*dims))
    highs = highs.reshape(case.shape(*dims))

    def describe(cell: Index) -> tuple[str, str]:
        problem = tr(
            "{low} is above {name}, which is {high}",
            low=number(lows[cell], 9),
            name=high.cited,
            high=number(highs[cell], 9),
        )
        fix = tr("Lower {low} or raise {high}.", low=low.cited, high=high.cited)
        if low.derived:
            fix += " " + tr("A limit that is not given follows from target, tolerance and std_dev.")
        return problem, fix

    # Computed limits carry rounding noise.
    crossed = lows > highs + 1e-12 * np.abs(highs)
    findings.flag(low.name, crossed, case.axes_of(*dims), describe)


def varying_dims(case: Case, name: str, values: np.ndarray) -> list[str]:
    """The dimensions of an input along which `values` has one entry for each label."""
    sizes = zip(case.dims(name), values.shape, strict=True)
    return [dim for dim, size in sizes if (size,) == case.shape(dim)]


def check_grades_given(case: Case, findings: Findings) -> None:
    """A lot that can reach a product has every grade that the product controls or pays for."""
    missing = np.isnan(case.lot_grade) & (case.lot_mass > 0)[..., None]
    if not missing.any():
        return
    product_needs = _needs_by_origin(case)
    # In floats, because NumPy multiplies those far faster than booleans.
    lot_needs = np.tensordot(case.pairs.astype("f4"), product_needs.astype("f4"), axes=1) > 0
    imposed_into: dict[tuple[int, int], list[int]] = {}
    for primary, origin, product, period in _imposed_with_mass(case):
        lot_needs[primary, origin] |= case.needs[product, period]
        imposed_into.setdefault((primary, origin), []).append(product)

    def describe(primary: int, origin: int, parameter: int) -> tuple[str, str]:
        takers = case.pairs[primary] & product_needs[:, origin, parameter]
        products = np.flatnonzero(takers).tolist() or imposed_into[primary, origin]
        mass = case.lot_mass[primary, origin]
        size = case.mass(mass) if np.isfinite(mass) else tr("from a process")
        problem = tr(
            "is missing, but this lot ({size}) can go into {products}, "
            "where that grade is controlled or paid for",
            size=size,
            products=listing(case.names("product", np.array(products)), 3),
        )
        return problem, tr("Give the grade, set the lot's mass to 0, or forbid the pair.")

    def describe_record(cell: Index) -> tuple[str, str]:
        record, parameter = cell
        primary, origin = np.argwhere(case.opening.record == record)[0]
        return describe(primary, origin, parameter)

    def describe_stock(cell: Index) -> tuple[str, str]:
        primary, parameter = cell
        return describe(primary, 0, parameter)

    def describe_production(cell: Index) -> tuple[str, str]:
        primary, period, parameter = cell
        return describe(primary, case.period_origins.start + period, parameter)

    wrong = missing & lot_needs
    stock_axes = case.axes_of("primary", "parameter")
    wrong_stock = wrong[:, 0] & ~case.opening.has_records[:, None]
    findings.flag("stock_grade", wrong_stock, stock_axes, describe_stock)

    record = case.opening.record
    wrong_records = np.zeros(case.shape("opening", "parameter"), dtype=bool)
    wrong_records[record[record >= 0]] = wrong[:, case.opening_origins][record >= 0]
    record_axes = case.axes_of("opening", "parameter")
    findings.flag("opening_grade", wrong_records, record_axes, describe_record)

    production_axes = case.axes_of("primary", case.time, "parameter")
    wrong_production = wrong[:, case.period_origins]
    findings.flag("production_grade", wrong_production, production_axes, describe_production)


def _needs_by_origin(case: Case) -> np.ndarray:
    """By product, origin and parameter: whether a delivery that the lot is in time for needs it."""
    in_period = case.needs & is_wanted(case)[..., None]
    from_then_on = np.logical_or.accumulate(in_period[:, ::-1], axis=1)[:, ::-1]
    return from_then_on[:, case.made_in.clip(min=0)]


def _imposed_with_mass(case: Case) -> list[tuple[int, int, int, int]]:
    """The primary, origin, product and period of each imposed flow whose labels are all known."""
    imposed = imposed_flows(case)
    flows = zip(imposed.primary, imposed.origin, imposed.product, imposed.period, strict=True)
    with_masses = zip(flows, case["imposed_mass"], strict=True)
    return [flow for flow, mass in with_masses if mass > 0 and min(flow) >= 0]
