"""A process turns a feed into primaries, in fixed shares.

Its feed is a primary, or run-of-mine from outside the case. `feed` is the mass that a process
takes in, and `lot_fed` the mass that each lot gives to processes. For each period:

    made = Σ process_yield·feed                 process_yield, for each primary that is yielded
    Σ lot_fed = Σ feed                          process_feed, for each primary that is a feed
    feed ≤ process_capacity                     process_capacity, for each process
    Σ process_use·feed ≤ resource_capacity      resource_capacity, for each resource

    margin: −Σ process_cost·feed
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.declarations import AT_MOST, Idle, Limit, Money, Quantity, Result, Rule, given
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.supply import LOT, lots_of
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing, number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

USUAL_YIELD = 1.25
"""Water or a flux can add some mass. More than this draws a warning."""
MOST_YIELD = 2
"""More than this can only be a percentage."""


PROCESS_FEED = Input(
    "process_feed",
    ("process",),
    Kind.LABEL,
    "The primary that it consumes; none means run-of-mine from outside the case",
    names="primary",
    decides=True,
)
PROCESS_YIELD = Input(
    "process_yield",
    ("process", "primary"),
    Kind.WEIGHT,
    "Mass of the primary from a unit of feed. It is then made only so",
    default=0.0,
    decides=True,
)
PROCESS_CAPACITY = Input(
    "process_capacity",
    ("process", TIME),
    Kind.MASS,
    "Most feed",
    decides=True,
)
PROCESS_COST = Input(
    "process_cost",
    ("process", TIME),
    Kind.NUMBER,
    "Cost of a unit of feed",
    default=0.0,
    unit="money per mass",
    decides=True,
)
PROCESS_USE = Input(
    "process_use",
    ("process", "resource"),
    Kind.WEIGHT,
    "What a unit of feed takes of something shared, such as plant hours or water",
    default=0.0,
    unit="resource per mass",
    decides=True,
)
RESOURCE_CAPACITY = Input(
    "resource_capacity",
    ("resource", TIME),
    Kind.WEIGHT,
    "Most that all processes take of it",
    unit="resource",
    decides=True,
)


CAPACITY = Limit(
    PROCESS_CAPACITY,
    sense=AT_MOST,
    quantity="feed",
    says=translatable("{what} can be fed only {amount}{when}"),
    cause=translatable("process"),
    blocks=(
        translatable("{what} is at capacity{when}"),
        translatable("{what} are at capacity{when}"),
    ),
)
SHARED = Limit(
    RESOURCE_CAPACITY,
    sense=AT_MOST,
    quantity="resource_use",
    says=translatable("there is only {amount} of {what}{when}"),
    cause=translatable("resource"),
    blocks=(translatable("{what} is used up{when}"), translatable("{what} are used up{when}")),
)


def feed(mine: Mine, case: Inputs) -> Sum:
    return mine.variable("feed", "process", TIME)


def lot_fed(mine: Mine, case: Inputs) -> Sum:
    return mine.variable("lot_fed", *LOT)


def yielded(mine: Mine, case: Inputs) -> Sum:
    """By process, period and primary: what the process makes of it."""
    return mine["feed"] * case.process_yield


def resource_use(mine: Mine, case: Inputs) -> Sum:
    return mine.total("resource", TIME, of=mine["feed"] * case.process_use)


def cost_of_processing(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, weight=case.process_cost * case.price_factor, of=mine["feed"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if _has_processes(case.checked):
        problem.add_variable("feed", "process", TIME)
    can_feed = lots_of(case.checked, case.checked.is_fed, "lot_fed")
    if can_feed.any():
        problem.add_variable("lot_fed", *LOT, mask=can_feed)


def add_rules(problem: Builder, case: Inputs) -> None:
    checked = case.checked
    if not _has_processes(checked):
        return

    # made = Σ process_yield·feed
    output = problem.total("primary", TIME, of=problem["yielded"])
    is_yielded = checked.array(checked.is_yielded, "primary") & checked.is_open
    problem.add_rule("process_yield", problem["made"], exactly=output, mask=is_yielded)

    # Σ lot_fed = Σ feed, where `process_feed` leads from each process to its primary
    drawn = problem.total("primary", TIME, of=problem["lot_fed"])
    consumed = problem.total("primary", TIME, of=problem["feed"])
    is_fed = checked.array(checked.is_fed, "primary") & checked.is_open
    problem.add_rule("process_feed", drawn, exactly=consumed, mask=is_fed)

    if case.gives("process_capacity"):
        problem.add_rule("process_capacity", problem["feed"], at_most=case.process_capacity)
    if case.gives("resource_capacity"):
        use = problem["resource_use"]
        problem.add_rule("resource_capacity", use, at_most=case.resource_capacity)


def _defaults(case: Case) -> None:
    """Note which ores only processes make, and when those are all shut."""
    yields = case["process_yield"] > 0
    is_running = yields.T @ (case["process_capacity"] != 0)
    case.is_yielded = np.asarray(yields.any(axis=0))
    case.stands_still = case.is_yielded[:, None] & ~is_running


def _no_longer_yielded(before: Case, after: Case) -> Iterator[Finding]:
    """Warn of an ore that a scenario takes out of its process.

    Its `production` was a cap, and would turn into ore that needs no feed.
    """
    is_freed = before.is_yielded & ~after.is_yielded & after["production"].any(axis=1)
    for primary in np.flatnonzero(is_freed):
        problem = tr("no process yields it any more, so its production is made with no feed")
        fix = tr(
            "Set its production to 0, or stop the process with a {capacity} of 0.",
            capacity=PROCESS_CAPACITY.cited,
        )
        yield Finding("process_yield", problem, fix, {"primary": after.axes["primary"][primary]})


def _has_processes(case: Case) -> bool:
    return case.has("process")


def can_exist(case: Case) -> np.ndarray:
    """By primary and period: whether there can be any of it by then, through processes too."""
    is_mined = (case["production"] > 0) & ~case.is_yielded[:, None]
    exists = (case["stock"] > 0)[:, None] | np.logical_or.accumulate(is_mined, axis=1)

    yields = case["process_yield"] > 0
    may_run = _may_run(case)
    feeds = case.codes["process_feed"]
    takes_run_of_mine = (feeds < 0)[:, None]
    for _ in feeds:  # each pass goes one process further down a chain
        runs = may_run & (exists[feeds] | takes_run_of_mine)
        exists = exists | np.logical_or.accumulate(yields.T @ runs, axis=1)
    return np.asarray(exists)


def _may_run(case: Case) -> np.ndarray:
    """By process and period: whether neither it, nor any ore that it yields, has a cap of 0."""
    yields = case["process_yield"] > 0
    yields_capped_ore = yields @ (case.most_made == 0)
    return (case["process_capacity"] != 0) & ~yields_capped_ore


def _check(case: Case, findings: Findings) -> None:
    """A process cannot make much more than it is fed."""
    yields = case["process_yield"]
    total = yields.sum(axis=1, keepdims=True)

    def too_much(cell: Index) -> tuple[str, str]:
        process, _ = cell
        problem = tr("a unit of feed gives {total} units in all", total=number(total[process, 0]))
        return problem, tr("Give yields as shares of the feed: 0.6, and not 60.")

    # A stored plan has to open, so there it is only a warning.
    most = np.inf if findings.solved else MOST_YIELD
    is_refused = total > most
    is_doubtful = (total > USUAL_YIELD) & ~is_refused

    # The finding points at the process's largest yield.
    is_largest = first_along(yields == yields.max(axis=1, keepdims=True, initial=0), axis=1)
    axes = case.axes_of("process", "primary")
    findings.flag("process_yield", is_largest & is_refused, axes, too_much)
    findings.flag("process_yield", is_largest & is_doubtful, axes, too_much, warning=True)


def _warn(case: Case, findings: Findings) -> None:
    if _has_processes(case):
        _warn_of_no_yield(case, findings)
        _warn_of_no_room(case, findings)
        _warn_of_no_feed(case, findings)


def _warn_of_no_yield(case: Case, findings: Findings) -> None:
    feeds = case["process_feed"]

    def describe(process: Index) -> tuple[str, str]:
        fix = tr("Give what the process makes.")
        ore = feeds[process]
        if not ore:
            return tr("is 0 for every primary, and there is no feed"), fix
        return tr("is 0 for every primary, so the process makes nothing of {ore}", ore=ore), fix

    # A process that is paid for its feed is a way to sell it.
    sells = (feeds != "") & (case["process_cost"] < 0).any(axis=1)
    makes_nothing = ~case["process_yield"].any(axis=1) & ~sells
    findings.flag("process_yield", makes_nothing, case.axes_of("process"), describe, warning=True)


def _warn_of_no_room(case: Case, findings: Findings) -> None:
    """Yields are in fixed shares, so a cap of 0 on one ore stops the whole process."""
    yields = case["process_yield"] > 0
    is_open = case["process_capacity"] != 0
    is_stopped = is_open.any(axis=1) & ~_may_run(case).any(axis=1)

    def describe(cell: Index) -> tuple[str, str]:
        primary, _ = cell
        stopped = case.names("process", np.flatnonzero(is_stopped & yields[:, primary]))
        problem = tr(
            "0 caps an ore that a process yields, so {processes} can never run",
            processes=listing(stopped),
        )
        return problem, tr("Leave it empty for no cap. To stop a process, give it a capacity of 0.")

    would_be_yielded = yields[is_stopped].T @ is_open[is_stopped]
    stops = (case.most_made == 0) & would_be_yielded
    axes = case.axes_of("primary", case.time)
    findings.flag("production", first_along(stops, axis=1), axes, describe, warning=True)


def _warn_of_no_feed(case: Case, findings: Findings) -> None:
    def describe(process: Index) -> tuple[str, str]:
        ore = case["process_feed"][process]
        problem = tr("there is never any {ore}, so the process can never run", ore=ore)
        return problem, tr("Give that ore's stock or production, or choose another feed.")

    feeds = case.codes["process_feed"]
    is_open = (case["process_capacity"] != 0).any(axis=1)
    lacks_feed = is_open & (feeds >= 0) & ~can_exist(case)[feeds].any(axis=1)
    findings.flag("process_feed", lacks_feed, case.axes_of("process"), describe, warning=True)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    def on_grid(cells: np.ndarray | np.bool_) -> np.ndarray:
        return np.broadcast_to(cells, case[name].shape)

    if name in ("process_cost", "process_use"):
        is_shut = case["process_capacity"] == 0
        if name == "process_use":  # it is not by period
            is_shut = is_shut.all(axis=1, keepdims=True)
        fix = tr("Raise {name} too.", name=PROCESS_CAPACITY.cited)
        yield on_grid(is_shut), tr("the process has a capacity of 0"), fix
    if name == "process_use":
        is_unlimited = ~case.is_given("resource_capacity").any(axis=1)
        fix = tr("Set {name} too.", name=RESOURCE_CAPACITY.cited)
        yield on_grid(is_unlimited), tr("the resource has no capacity"), fix
    if name == "resource_capacity":
        is_unused = ~case["process_use"].any(axis=0, keepdims=True).T
        fix = tr("Set {name} too.", name=PROCESS_USE.cited)
        yield on_grid(is_unused), tr("no process uses the resource"), fix


RULE = Rule(
    inputs=[
        PROCESS_FEED,
        PROCESS_YIELD,
        PROCESS_CAPACITY,
        PROCESS_COST,
        PROCESS_USE,
        RESOURCE_CAPACITY,
    ],
    quantities=[
        Quantity.of(feed),
        Quantity.of(lot_fed),
        Quantity.of(yielded),
        Quantity.of(resource_use),
        Quantity.of(cost_of_processing),
    ],
    limits=[CAPACITY, SHARED],
    results=[
        Result(
            "feed",
            dims=("process", TIME),
            unit="mass",
            meaning="Mass fed to the process; only with processes",
            only=_has_processes,
            decided=True,
        ),
        Result(
            "lot_fed",
            dims=LOT,
            unit="mass",
            meaning="The lots that feed is drawn from; only with processes",
            only=_has_processes,
            decided=True,
        ),
        Result(
            "resource_use",
            dims=("resource", TIME),
            unit="resource",
            meaning="Only with resources",
            only=lambda case: case.has("resource"),
        ),
    ],
    money=[
        Money(
            "cost_of_processing",
            "Processing",
            sign=-1,
            meaning="Only with a `process_cost`",
            applies=given("process_cost"),
            dims=(TIME,),
        )
    ],
    variables=add_variables,
    hard=add_rules,
    defaults=_defaults,
    check=_check,
    warn=_warn,
    idle=_idle,
    edited=_no_longer_yielded,
    makes=["process_yield"],
)
