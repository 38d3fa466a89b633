"""Which ore may go into which product, and how each product leaves the mine.

    x exists only where primary_family = product_family, and allowed = 1

This takes no row: `case/flows.py` makes no flow for any other pair.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import imposed_flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import GiveWay, Idle, Quantity, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr

PRIMARY_FAMILY = Input(
    "primary_family",
    ("primary",),
    Kind.LABEL,
    "Ore family; families never mix",
    derived="one family",
)
PRIMARY_UNIT = Input(
    "primary_unit",
    ("primary",),
    Kind.LABEL,
    "Site where it is made",
)
PRODUCT_FAMILY = Input(
    "product_family",
    ("product",),
    Kind.LABEL,
    "Ore family; families never mix",
    derived="one family",
)
MARKET = Input(
    "market",
    ("product",),
    Kind.LABEL,
    "Market, for reports and selections",
)
TRANSPORT = Input(
    "transport",
    ("product",),
    Kind.TRANSPORT,
    "How it leaves the mine",
    default="rail",
)
ALLOWED = Input(
    "allowed",
    ("primary", "product"),
    Kind.FLAG,
    "0 forbids the pair; a pair also needs one family",
    default=1.0,
)


def flow_array(mine: Mine, case: Inputs) -> Sum:
    """The dissertation's XEst and XProd, side by side along `origin`."""
    return mine.total("primary", "origin", "product", TIME)


def no_rail_product(case: Case, name: str) -> Idle:
    """For an input of the railway: it has no effect in a case that sells nothing by rail."""
    cells = np.full(case[name].shape, not case.by_rail.any())
    return cells, tr("no product goes by rail"), tr("Set a product's transport first.")


def ores_never_railed(case: Case, name: str) -> Idle:
    """For an input of the railway by primary: it has no effect on an ore that is never railed."""
    is_imposed = np.isin(case.axes["primary"], case["imposed_primary"])
    is_railed = (case.pairs @ case.by_rail) | is_imposed
    cells = np.zeros(case[name].shape, dtype=bool)
    cells[~is_railed] = True
    return cells, tr("the ore goes into no rail product"), tr("Allow it in one first.")


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "allowed":
        yield ~case.same_family, tr("families never mix"), tr("Choose pairs of one family.")


def _history(done: Blend, give_way: GiveWay) -> None:
    """Warn of what was shipped through a pair that is now forbidden."""
    flows = done.flows
    is_allowed = done.case.pairs[flows.primary, flows.product]
    is_imposed = imposed_flows(done.case).find(flows) >= 0
    give_way("allowed", np.asarray(~is_allowed & ~is_imposed))


RULE = Rule(
    inputs=[PRIMARY_FAMILY, PRIMARY_UNIT, PRODUCT_FAMILY, MARKET, TRANSPORT, ALLOWED],
    quantities=[Quantity.of(flow_array)],
    idle=_idle,
    history=_history,
)
