"""A process turns a feed into primaries, in fixed shares. Its feed is a primary, or run-of-mine.

made = Σ process_yield · feed               for each primary that is yielded, and period
Σ fed from its lots = Σ feed                for each primary that is a feed, and period
feed ≤ process_capacity                     for each process and period
Σ process_use · feed ≤ resource_capacity    for each resource and period
margin: −Σ process_cost · feed
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.language import tr
from linoplan.model.amounts import Amount
from linoplan.model.band import zero
from linoplan.model.declarations import AT_MOST, EXACTLY, Idle, Limit, Money, Result, Rows, Rule
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input, Kind
from linoplan.wording import number

MOST_YIELD = 1.25
"""Water or a flux can add some mass. More than this looks like a percentage."""


def _feed(m: Mine) -> Amount:
    return m.decide("feed", m.case.numbered("process", TIME) >= 0)


def _use(m: Mine) -> Amount:
    return (_feed(m) * m["process_use"]).by("resource", TIME)


# fmt: off
PROCESS_FEED = Input("process_feed", ("process",), Kind.LABEL,
    "The primary that it consumes; none means run-of-mine from outside the case", names="primary",
    decides=True, since=2,
    pt=("Alimentação", "O produto primário que consome; vazio para ROM de fora do caso"))
PROCESS_YIELD = Input("process_yield", ("process", "primary"), Kind.WEIGHT,
    "Mass of the primary from a unit of feed. It is then made only so", default=0.0,
    decides=True, since=2,
    pt=("Rendimento", "Massa do produto primário por unidade alimentada"))
PROCESS_CAPACITY = Input("process_capacity", ("process", TIME), Kind.MASS, "Most feed",
    decides=True, since=2,
    pt=("Capacidade do processo", "Alimentação máxima no período"))
PROCESS_COST = Input("process_cost", ("process", TIME), Kind.NUMBER, "Cost of a unit of feed",
    default=0.0, unit="money per mass", decides=True, since=2,
    pt=("Custo do processo", "Custo por unidade alimentada"))
PROCESS_USE = Input("process_use", ("process", "resource"), Kind.WEIGHT,
    "What a unit of feed takes of something shared, such as plant hours or water", default=0.0,
    unit="resource per mass", decides=True, since=2,
    pt=("Consumo de recurso", "O que uma unidade alimentada consome de um recurso compartilhado"))
RESOURCE_CAPACITY = Input("resource_capacity", ("resource", TIME), Kind.WEIGHT,
    "Most that all processes take of it", unit="resource", decides=True, since=2,
    pt=("Capacidade do recurso", "Máximo que todos os processos consomem no período"))

CAPACITY = Limit(PROCESS_CAPACITY, AT_MOST, _feed, says="{what} can be fed only {amount}{when}",
    cause="process", blocks=("{what} is at capacity{when}", "{what} are at capacity{when}"))
SHARED = Limit(RESOURCE_CAPACITY, AT_MOST, _use, says="there is only {amount} of {what}{when}",
    cause="resource", blocks=("{what} is used up{when}", "{what} are used up{when}"))
# fmt: on


def _rows(m: Mine) -> Iterator[Rows]:
    if not _has_some(m.case):
        return
    feed, each = _feed(m), ("primary", TIME)
    yielded, fed = (xr.Variable("primary", own) for own in (m.case.is_yielded, m.case.is_fed))
    output = (feed * m["process_yield"]).by(*each)
    yield Rows("process_yield", m.made - output, EXACTLY, zero(yielded & m.is_open))
    yield Rows("process_feed", m.fed.by(*each) - feed.by(*each), EXACTLY, zero(fed & m.is_open))
    yield from (*CAPACITY.rows(m), *SHARED.rows(m))


def _has_some(case: Case) -> bool:
    return case.has("process")


def _cost(m: Mine) -> Amount | None:
    return (_feed(m) * m["process_cost"]).by(TIME) if m.case.gives("process_cost") else None


def _check(case: Case, findings: Findings) -> None:
    def too_much(i: Index) -> tuple[str, str]:
        problem = tr("a unit of feed gives {total} units in all", total=number(total[i]))
        return problem, tr("Give yields as shares of the feed: 0.6, and not 60.")

    total, axes = case["process_yield"].sum(axis=1), case.axes_of("process")
    findings.flag("process_yield", total > MOST_YIELD, axes, too_much, warning=True)
    idle = tr("is 0 for every primary, and there is no feed"), tr("Give what the process makes.")
    useless = (total == 0) & (case["process_feed"] == "")
    findings.flag("process_yield", useless, axes, lambda _: idle, warning=True)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    def spread(cells: np.ndarray | np.bool_) -> np.ndarray:
        return np.broadcast_to(cells, case[name].shape)

    shut = case["process_capacity"] == 0
    if name in ("process_cost", "process_use"):
        cells = shut if name == "process_cost" else shut.all(axis=1, keepdims=True)
        yield (
            spread(cells),
            tr("the process has a capacity of 0"),
            tr("Raise process_capacity too."),
        )
    if name == "process_use":
        endless = np.asarray(~case.is_given("resource_capacity").any(axis=1))
        yield spread(endless), tr("the resource has no capacity"), tr("Set resource_capacity too.")
    if name == "resource_capacity":
        unused = ~case["process_use"].any(axis=0, keepdims=True).T
        yield spread(unused), tr("no process uses the resource"), tr("Set process_use too.")


# fmt: off
RULE = Rule(
    [PROCESS_FEED, PROCESS_YIELD, PROCESS_CAPACITY, PROCESS_COST, PROCESS_USE, RESOURCE_CAPACITY],
    [CAPACITY, SHARED],
    [
        Result("feed", ("process", TIME), "mass", "Mass fed to the process; only with processes",
            lambda b: _feed(b.mine), since=2, only=_has_some, decided=True),
        Result("lot_fed", ("primary", "origin", TIME), "mass",
            "The lots that feed is drawn from; only with processes",
            lambda b: b.mine.fed.by("primary", "origin", TIME), since=2,
            only=_has_some, decided=True),
        Result("resource_use", ("resource", TIME), "resource", "Only with resources",
            lambda b: _use(b.mine), since=2, only=lambda case: case.has("resource")),
    ],
    [Money("cost_of_processing", "Processing", -1, "Only with a `process_cost`", _cost, since=2,
        dims=(TIME,))],
    hard=_rows, check=_check, idle=_idle,
)
