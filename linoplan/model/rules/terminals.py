"""A terminal loads no more than its capacity (3.12).

For each terminal and period, over the ores that are loaded there:

    Σ railed ≤ terminal_capacity        terminal_capacity

Road products do not pass through it. With routes or port stock, `total` counts ore where and when
it is railed.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.declarations import (
    AT_MOST,
    Idle,
    Limit,
    Quantity,
    Result,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.pairs import no_rail_product
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PRIMARY_TERMINAL = Input(
    "primary_terminal",
    ("primary",),
    Kind.LABEL,
    "Where it is loaded for rail; none means no loading limit",
    names="terminal",
)
TERMINAL_CAPACITY = Input(
    "terminal_capacity",
    ("terminal", TIME),
    Kind.MASS,
    "Most loaded for rail products in the period",
)


CAPACITY = Limit(
    TERMINAL_CAPACITY,
    sense=AT_MOST,
    quantity="terminal_load",
    says=translatable("{what} can load only {amount}{when}"),
    cause=translatable("terminal"),
    blocks=(translatable("{what} is full"), translatable("{what} are full")),
)


def terminal_load(mine: Mine, case: Inputs) -> Sum:
    return mine.total("terminal", TIME, transport="rail")


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("terminal_capacity"):
        load = problem["terminal_load"]
        problem.add_rule("terminal_capacity", load, at_most=case.terminal_capacity)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "terminal_capacity":
        # One spare terminal is usual: it is there for a scenario to send ore to.
        in_use = (case["primary_terminal"] != "").any() or case.gives("route_cost")
        unused = np.full(case[name].shape, not in_use)
        yield unused, tr("no ore has a terminal"), tr("Set {name}.", name=PRIMARY_TERMINAL.cited)
        yield no_rail_product(case, name)


RULE = Rule(
    inputs=[PRIMARY_TERMINAL, TERMINAL_CAPACITY],
    quantities=[Quantity.of(terminal_load)],
    limits=[CAPACITY],
    results=[
        Result(
            "terminal_load",
            dims=("terminal", TIME),
            unit="mass",
            meaning="Mass loaded for rail products",
        )
    ],
    hard=add_rules,
    idle=_idle,
)
