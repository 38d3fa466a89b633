"""Checks a plan against every hard rule, from its flows alone and apart from the model."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.checked import HARD_GRADES
from linoplan.case.findings import Findings
from linoplan.case.flows import imposed_flows
from linoplan.case.outlets import outlets
from linoplan.errors import Finding
from linoplan.plan.blend import Blend
from linoplan.wording import number

TOLERANCE = 1e-6
"""As a share of each rule's own size."""

Breach = tuple[str, tuple[str, ...], np.ndarray]
"""A rule, its dimensions, and where it is broken."""


def broken_rules(blend: Blend) -> list[Finding]:
    findings = Findings()
    for rule, dims, broken in (*_masses(blend), *_grades(blend)):
        findings.flag(rule, broken, blend.case.axes_of(*dims), lambda _: ("is broken", ""))
    return findings.errors


def _masses(blend: Blend) -> Iterator[Breach]:
    case, flows = blend.case, blend.flows

    def exceeds(more: np.ndarray, less: np.ndarray) -> np.ndarray:
        return more - less > TOLERANCE * np.minimum(np.abs(more), np.abs(less))

    def differs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return exceeds(a, b) | exceeds(b, a)

    record = imposed_flows(case).find(flows)
    pair = (flows.primary, flows.product)
    possible = case.pairs[pair] | ((record >= 0) & case.same_family[pair])
    possible |= flows.period < case.past
    possible &= (flows.origin <= flows.period + 1) & (blend.mass >= 0)
    yield "allowed", ("primary", "product"), flows.merged.total(~possible, "primary", "product") > 0

    imposed = np.bincount(record + 1, blend.mass, len(case["imposed_mass"]) + 1)[1:]
    yield "imposed_mass", ("imposed",), differs(imposed, case["imposed_mass"])
    yield "supply", ("primary", "origin"), exceeds(blend.total("primary", "origin"), case.lot_mass)
    for rule, used, sign in blend.period_limits():
        yield rule, case.dims(rule), exceeds(sign * used, sign * case[rule])
    yield "must_use", ("primary",), differs(blend.total("primary"), case["must_use"])
    yield "min_use", ("primary",), exceeds(case["min_use"], blend.total("primary"))
    size, trains = case["train_size"][:, None], blend.trains
    yield "train_size", ("primary", case.time), differs(size * trains, size * trains.round())
    aboard = blend.total("ship", case.time)
    in_one_go = (aboard * case.ship_window).max(axis=1)
    yield (
        "ship_cargo",
        ("ship",),
        differs(in_one_go, case["ship_cargo"]) | exceeds(aboard.sum(axis=1), in_one_go),
    )


def _grades(blend: Blend) -> Iterator[Breach]:
    case = blend.case
    for rule, signs in HARD_GRADES.items():
        if not case.gives(rule):
            continue
        timed = case.time in case.dims(rule)
        flows = blend.flows if timed else blend.flows.merged
        value = case.in_each_period(rule)[flows.product, flows.period]
        off = np.where(np.isnan(value), 0, flows.grade - value) * blend.mass[:, None]
        noise = TOLERANCE * np.abs(off) + 1e-12 * np.nan_to_num(abs(value)) * blend.mass[:, None]
        for dims in [o.dims for o in outlets(case)] if timed else [("product",)]:
            total, slack = flows.total(off, *dims), flows.total(noise, *dims)
            holds = np.all([sign * total <= slack for sign in signs], axis=0)
            yield rule, (*dims, "parameter"), ~holds


def empty_promises(blend: Blend) -> list[Finding]:
    """Warnings of hard grades that hold only because nothing is delivered."""
    case, findings = blend.case, Findings()
    starved = (case["demand"] > 0) & (blend.delivered == 0)
    never = (case["demand"] > 0).any(axis=1) & (blend.merged.total("product") == 0)
    fix = "Check that the allowed ores can reach it."
    for rule in HARD_GRADES:
        values = case[rule] if case[rule].ndim == 3 else case[rule][:, None]
        empty = ~np.isnan(values) & (starved if case[rule].ndim == 3 else never[:, None])[..., None]

        def describe(
            index: tuple[int, ...], values: np.ndarray = values, empty: np.ndarray = empty
        ) -> tuple[str, str]:
            j, k = index
            when = np.flatnonzero(empty[j, :, k])
            span = f"in {case.span(when)}" if empty.shape[1] == len(case.periods) else "at all"
            return f"{number(values[j, when[0], k])} is met only by delivering nothing {span}", fix

        axes = case.axes_of("product", "parameter")
        findings.flag(rule, empty.any(axis=1), axes, describe, warning=True)
    return findings.warnings
