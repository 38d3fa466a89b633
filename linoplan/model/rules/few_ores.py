"""Blends that a yard can build: few ores, and none in a tiny amount.

`in_blend` is 1 if a primary is in a delivery, and else 0. With `most` the delivery's demand or
cargo, for each primary and delivery:

    Σ x ≤ most·in_blend                 ore_in_blend
    Σ x ≥ min_ore_mass·in_blend         min_ore_mass

For each delivery, over its primaries:

    Σ in_blend ≤ max_ores               max_ores
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.destinations import Destination, demand_destination, destinations
from linoplan.case.findings import Findings, Index
from linoplan.case.schema import Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_LEAST, AT_MOST, GiveWay, Idle, Limit, Rule, saying
from linoplan.model.inputs import Inputs
from linoplan.text.language import tr, translatable
from linoplan.text.wording import number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

MAX_ORES = Input(
    "max_ores",
    ("product",),
    Kind.WEIGHT,
    "Most primaries in one delivery",
)
MIN_ORE_MASS = Input(
    "min_ore_mass",
    ("product",),
    Kind.MASS,
    "A primary that is in a delivery gives at least this",
    default=0.0,
)

FEW = Limit(
    MAX_ORES,
    sense=AT_MOST,
    quantity="",
    whole=True,
    repairs=("raise",),
    cause=translatable("most ores"),
    says=translatable("{what} may have only {amount} of its ores in a delivery"),
)
LARGE = Limit(
    MIN_ORE_MASS,
    sense=AT_LEAST,
    quantity="",
    whole=True,
    repairs=("remove",),
    cause=translatable("least mass"),
    says=translatable("an ore in {what} must give at least {amount}"),
)


def add_rules(problem: Builder, case: Inputs) -> None:
    if not (case.gives("max_ores") or case.gives("min_ore_mass")):
        return
    for destination in destinations(case.checked):
        prefix = destination.prefix
        dims = ("primary", *destination.dims)
        most = case.checked.array(_most_of_ore(destination), *dims)
        is_counted = (most > 0) & case.checked.is_open
        problem.add_variable(f"{prefix}in_blend", *dims, upper=1, integer=True, mask=is_counted)
        in_blend = problem[f"{prefix}in_blend"]

        # min_ore_mass·in_blend ≤ Σ x ≤ most·in_blend
        mass = problem.total(*dims, **destination.where)
        least = destination.of(case.min_ore_mass)
        has_least = is_counted & (least > 0)
        problem.add_rule(f"{prefix}ore_in_blend", mass, at_most=in_blend * most, mask=is_counted)
        problem.add_rule(f"{prefix}min_ore_mass", mass, at_least=in_blend * least, mask=has_least)

        # Σ in_blend ≤ max_ores
        cap = destination.of(case.max_ores)
        has_cap = is_counted.any("primary") & cap.notnull()
        problem.add_rule(f"{prefix}max_ores", in_blend.sum("primary"), at_most=cap, mask=has_cap)


def _most_of_ore(destination: Destination) -> np.ndarray:
    """By primary and delivery: `most`, or 0 where neither limit needs to know of the ore."""
    case = destination.case
    reaches = case.reaches[:, destination.product]
    has_too_many = reaches.sum(axis=0) > destination["max_ores"]
    is_limited = has_too_many | (destination["min_ore_mass"] > 0)
    made_so_far = case.so_far(case.lot_mass)[:, None]
    is_counted = (reaches & is_limited)[..., None] & (made_so_far > 0)

    # The supply would be a tighter bound, but a conflict could then not name it. So it is used
    # only where the demand is no bound at all.
    supply = np.minimum(destination.most, made_so_far)
    most = np.where(destination.sells_all, supply, destination.most)
    return np.where(is_counted, most, 0)


def _outgrown(built: Case, changed: Case) -> bool:
    """The most that an ore can give is a coefficient of `in_blend`."""
    pairs = zip(destinations(built), destinations(changed), strict=True)
    return any((_most_of_ore(new) > _most_of_ore(old)).any() for old, new in pairs)


def _check(case: Case, findings: Findings) -> None:
    cap = case["max_ores"]
    axes = case.axes_of("product")

    def describe(cell: Index) -> tuple[str, str]:
        problem = tr("{cap} is no positive whole number", cap=number(cap[cell]))
        return problem, tr("Give 1 or more, or leave it empty.")

    is_fraction = (cap > 0) & (cap != cap.round())
    findings.flag("max_ores", (cap == 0) | is_fraction, axes, describe)

    if case.is_yielded.any() and np.isinf(case["demand"]).any():
        is_unbounded = np.isinf(_most_of_ore(demand_destination(case))).any(axis=(0, 2))
        problem = tr("has no cap, and neither has one of its ores")
        fix = tr("With max_ores or min_ore_mass, give one.")
        findings.flag("demand", is_unbounded, axes, saying(problem, fix))


def _history(done: Blend, give_way: GiveWay) -> None:
    """Warn of shipped deliveries that break either limit."""
    for destination in destinations(done.case):
        mass = done.total("primary", *destination.dims, **destination.where)
        in_blend = mass > 0
        give_way("max_ores", in_blend.sum(axis=0) > destination["max_ores"][:, None])
        is_too_little = mass < destination["min_ore_mass"][:, None] * (1 - 1e-6)
        give_way("min_ore_mass", in_blend & is_too_little)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "max_ores":
        is_imposed = np.isin(case.axes["product"], case["imposed_product"])
        has_no_choice = (case.pairs.sum(axis=0) < 2) & ~is_imposed
        yield has_no_choice, tr("the product has no choice of ores"), tr("Allow more.")


RULE = Rule(
    inputs=[MAX_ORES, MIN_ORE_MASS],
    limits=[FEW, LARGE],
    hard=add_rules,
    check=_check,
    history=_history,
    idle=_idle,
    outgrown=_outgrown,
)
