"""What a primary sends by rail in a period is a whole number of trains.

For each primary with a `train_size`, and each period, with `trains` a whole number:

    railed = train_size·trains          train_size
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import EXACTLY, GiveWay, Idle, Limit, Result, Rule, given, saying
from linoplan.model.inputs import Inputs
from linoplan.model.rules.pairs import ores_never_railed
from linoplan.model.rules.port_stock import can_be_railed
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

TRAIN_SIZE = Input(
    "train_size",
    ("primary",),
    Kind.MASS,
    "What it sends by rail in a period is a whole number of these",
)

WHOLE_TRAINS = Limit(
    TRAIN_SIZE,
    sense=EXACTLY,
    quantity="",
    whole=True,
    repairs=("remove",),
    says=(
        translatable("{what} goes by rail only in whole trains of {amount}"),
        translatable("{what} go by rail only in whole trains of {amount}"),
    ),
    cause=translatable("whole trains"),
    blocks=translatable(
        "only whole trains of {what} can go, and one more does not fit or does not pay"
    ),
)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("train_size"):
        runs = can_be_railed(problem.flows) & case.train_size.notnull() & case.checked.is_open
        problem.add_variable("trains", "primary", TIME, integer=True, mask=runs)
        in_trains = problem["trains"] * case.train_size.fillna(0)
        problem.add_rule("train_size", problem["ore_railed"], exactly=in_trains, mask=runs)


def _trains(blend: Blend) -> np.ndarray:
    """By primary and period. NaN with no `train_size`, or where the past was not whole trains."""
    trains = blend.quantity("ore_railed") / blend.case["train_size"][:, None]
    is_whole = np.abs(trains - trains.round()) <= 1e-5 * trains
    return np.where(is_whole, trains.round(), np.nan)


def _check(case: Case, findings: Findings) -> None:
    words = saying(tr("0 is no size for a train"), tr("Leave it empty if any mass may be railed."))
    findings.flag("train_size", case["train_size"] == 0, case.axes_of("primary"), words)


def _history(done: Blend, give_way: GiveWay) -> None:
    """Warn of ore that was not railed in whole trains."""
    has_size = done.case["train_size"][:, None] > 0
    give_way("train_size", has_size & np.isnan(_trains(done)))


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "train_size":
        yield ores_never_railed(case, name)


RULE = Rule(
    inputs=[TRAIN_SIZE],
    limits=[WHOLE_TRAINS],
    results=[
        Result(
            "trains",
            dims=("primary", TIME),
            unit="",
            meaning="Number of trains; only in a case with `train_size`",
            value=_trains,
            only=given("train_size"),
        ),
    ],
    hard=add_rules,
    check=_check,
    idle=_idle,
    history=_history,
)
