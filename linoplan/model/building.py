"""Runs linoplan's own rules on a case, which gives its linopy model."""

from __future__ import annotations

from dataclasses import replace

from linoplan.case.case import Case
from linoplan.case.flows import possible_flows
from linoplan.model.builder import Builder, Meaning
from linoplan.model.matching import coords_of, dims_of
from linoplan.model.rules import LIMITS, MONEY, RULES


def build_model(case: Case, *, goals: bool = True) -> Builder:
    """The whole model or, without `goals`, only what decides whether a plan exists."""
    builder = Builder(possible_flows(case), with_prices=goals)
    # All variables come first, since one rule's quantities may use another's variables.
    for rule in RULES:
        if rule.variables:
            rule.variables(builder, builder.case)
    for rule in RULES:
        if rule.hard:
            rule.hard(builder, builder.case)
    for name in builder.model.constraints:
        _note_its_limit(builder, name)
    if goals:
        _add_goals(builder)
    builder.complete()
    return builder


def _note_its_limit(builder: Builder, name: str) -> None:
    """A constraint states the limit of its name. So does the copy of it that ships have."""
    limit = LIMITS.get(name) or LIMITS.get(name.removeprefix("ship_"))
    if limit and name not in builder.meanings:
        dims = dims_of(coords_of(builder.model.constraints[name]))
        builder.link_to_inputs(name, {limit: limit.cells(builder.flows.case, dims)})
    builder.meanings.setdefault(name, Meaning())


def _add_goals(builder: Builder) -> None:
    hard_constraints = set(builder.model.constraints)
    for rule in RULES:
        if rule.goals:
            rule.goals(builder, builder.case)
    _add_margin(builder)

    # The rows that came with the goals only measure them, and so can be in no conflict.
    for name in set(builder.model.constraints) - hard_constraints:
        meaning = builder.meanings.get(name, Meaning())
        builder.meanings[name] = replace(meaning, measures=True)


def _add_margin(builder: Builder) -> None:
    """cost: −money_weight·margin, part by part."""
    case = builder.flows.case
    if not case.has_money:
        return
    for money in MONEY:
        if money.applies(case):
            weight = -money.sign * float(case["money_weight"])
            builder.add_goal("margin", builder[money.name], weight=weight)
