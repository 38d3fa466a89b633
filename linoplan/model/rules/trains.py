"""What a primary sends by rail in a period is a whole number of trains.

Σ railed = train_size · trains        for each primary and period
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings
from linoplan.language import tr
from linoplan.model.band import zero
from linoplan.model.blend import Blend
from linoplan.model.declarations import EXACTLY, GiveWay, Limit, Result, Rows, Rule
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input, Kind

# fmt: off
TRAIN_SIZE = Input("train_size", ("primary",), Kind.MASS,
    "What it sends by rail in a period is a whole number of these",
    pt=("Tamanho do trem",
        "O que vai por ferrovia no período é um número inteiro de trens deste tamanho"))

WHOLE_TRAINS = Limit(TRAIN_SIZE, EXACTLY, None, whole=True, repairs=("remove",),
    says=("{what} goes by rail only in whole trains of {amount}",
          "{what} go by rail only in whole trains of {amount}"),
    cause="whole trains",
    blocks="only whole trains of {what} can go, and one more does not fit or does not pay")
# fmt: on


def _rows(m: Mine) -> Iterator[Rows]:
    if m.case.gives("train_size"):
        railed = m.railed
        runs = xr.Variable(railed.dims, railed.has_terms) & m["train_size"].notnull() & m.is_open
        trains = m.decide("trains", runs, whole=True)
        sources = {WHOLE_TRAINS: m.case.numbered("primary")}
        yield Rows("train_size", railed - trains * m["train_size"], EXACTLY, zero(runs), sources)


def _trains(blend: Blend) -> np.ndarray:
    """NaN with no train_size, and where ore was shipped before the trains were whole."""
    trains = blend.of(blend.mine.railed) / blend.case["train_size"][:, None]
    return np.where(np.abs(trains - trains.round()) <= 1e-5 * trains, trains.round(), np.nan)


def _check(case: Case, findings: Findings) -> None:
    words = tr("0 is no size for a train"), tr("Leave it empty if any mass may be railed.")
    findings.flag("train_size", case["train_size"] == 0, case.axes_of("primary"), lambda _: words)


def _history(done: Blend, give_way: GiveWay) -> None:
    give_way("train_size", np.isnan(_trains(done)) & (done.case["train_size"][:, None] > 0))


# fmt: off
RULE = Rule([TRAIN_SIZE], [WHOLE_TRAINS], [
    Result("trains", ("primary", TIME), "", "Number of trains; only in a case with `train_size`",
        lambda blend: _trains(blend) if blend.case.gives("train_size") else None),
], hard=_rows, check=_check, history=_history)
