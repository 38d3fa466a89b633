"""The railway is contracted for a range of mass, over all terminals.

rail_min ≤ Σ railed ≤ rail_max        for each period
"""

from __future__ import annotations

from collections.abc import Iterator

from linoplan.case.flows import Flows
from linoplan.language import tr
from linoplan.model.declarations import AT_LEAST, AT_MOST, Limit, Result, Rule
from linoplan.schema import TIME, Input, Kind


def _nothing_to_rail(flows: Flows, *_: object) -> Iterator[str]:
    if not flows.by_rail.any():
        yield tr("No ore can go into a rail product.")


# fmt: off
RAIL_MIN = Input("rail_min", (TIME,), Kind.MASS, "Least total railed in the period, by contract",
    follows="rail_max",
    pt=("Mínimo ferroviário", "Total mínimo contratado com a ferrovia no período"))
RAIL_MAX = Input("rail_max", (TIME,), Kind.MASS, "Most total railed in the period, by contract",
    follows="rail_min",
    pt=("Máximo ferroviário", "Total máximo contratado com a ferrovia no período"))

LEAST = Limit(RAIL_MIN, AT_LEAST, lambda m: m.railed.by(TIME),
    says="at least {amount} must go by rail{when}", context=_nothing_to_rail, cause="rail contract")
MOST = Limit(RAIL_MAX, AT_MOST, LEAST.amount, says="at most {amount} may go by rail{when}",
    cause="rail contract", blocks="the rail contract is used up{when}")
# fmt: on

RULE = Rule([RAIL_MIN, RAIL_MAX], [LEAST, MOST], [Result.of(MOST, "railed", "Total sent by rail")])
