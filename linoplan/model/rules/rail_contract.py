"""The railway is contracted for a range of mass.

For each period, over all ores and terminals:

    Σ railed ≥ rail_min         rail_min
    Σ railed ≤ rail_max         rail_max
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.declarations import AT_LEAST, AT_MOST, Idle, Limit, Quantity, Result, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.pairs import no_rail_product
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


RAIL_MIN = Input(
    "rail_min",
    (TIME,),
    Kind.MASS,
    "Least total railed in the period, by contract",
    follows="rail_max",
)
RAIL_MAX = Input(
    "rail_max",
    (TIME,),
    Kind.MASS,
    "Most total railed in the period, by contract",
    follows="rail_min",
)


def _nothing_to_rail(flows: Flows, *_: object) -> Iterator[str]:
    """For a conflict: why `rail_min` cannot be met, where that is plain."""
    if not flows.by_rail.any():
        yield tr("No ore can go into a rail product.")


LEAST = Limit(
    RAIL_MIN,
    sense=AT_LEAST,
    quantity="railed",
    says=translatable("at least {amount} must go by rail{when}"),
    context=_nothing_to_rail,
    cause=translatable("rail contract"),
)
MOST = Limit(
    RAIL_MAX,
    sense=AT_MOST,
    quantity="railed",
    says=translatable("at most {amount} may go by rail{when}"),
    cause=translatable("rail contract"),
    blocks=translatable("the rail contract is used up{when}"),
)


def railed(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, of=mine["ore_railed"])


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("rail_min"):
        problem.add_rule("rail_min", problem["railed"], at_least=case.rail_min)
    if case.gives("rail_max"):
        problem.add_rule("rail_max", problem["railed"], at_most=case.rail_max)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "rail_max":
        yield no_rail_product(case, name)


RULE = Rule(
    inputs=[RAIL_MIN, RAIL_MAX],
    quantities=[Quantity.of(railed)],
    limits=[LEAST, MOST],
    results=[
        Result(
            "railed",
            dims=(TIME,),
            unit="mass",
            meaning="Total sent by rail",
        )
    ],
    hard=add_rules,
    idle=_idle,
)
