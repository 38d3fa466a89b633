"""The primaries of a plant share its capacity.

For each plant and period, over the plant's primaries:

    Σ made ≤ plant_capacity         plant_capacity

Opening stock does not count, as it is already made.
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
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PRIMARY_PLANT = Input(
    "primary_plant",
    ("primary",),
    Kind.LABEL,
    "Treatment plant that makes it",
    names="plant",
)
PLANT_CAPACITY = Input(
    "plant_capacity",
    ("plant", TIME),
    Kind.MASS,
    "Most drawn from that period's production of all the plant's primaries",
)


CAPACITY = Limit(
    PLANT_CAPACITY,
    sense=AT_MOST,
    quantity="plant_load",
    says=translatable("{what} can make only {amount}{when}"),
    cause=translatable("plant"),
    blocks=(translatable("{what} is full{when}"), translatable("{what} are full{when}")),
)


def plant_load(mine: Mine, case: Inputs) -> Sum:
    return mine.total("plant", TIME, of=mine["made"])


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("plant_capacity"):
        problem.add_rule("plant_capacity", problem["plant_load"], at_most=case.plant_capacity)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "plant_capacity":
        is_empty = ~np.isin(case.axes["plant"], case["primary_plant"])
        cells = np.broadcast_to(is_empty[:, None], case[name].shape)
        yield cells, tr("no ore is made there"), tr("Set {name}.", name=PRIMARY_PLANT.cited)


RULE = Rule(
    inputs=[PRIMARY_PLANT, PLANT_CAPACITY],
    quantities=[Quantity.of(plant_load)],
    limits=[CAPACITY],
    results=[
        Result(
            "plant_load",
            dims=("plant", TIME),
            unit="mass",
            meaning="Mass drawn from that period's production",
        )
    ],
    hard=add_rules,
    idle=_idle,
)
