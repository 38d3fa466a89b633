"""Why each shortfall is there, and why each grade is off its limit, in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import repeat

import numpy as np
import pandas as pd

from linoplan.case.destinations import Destination
from linoplan.case.flows import Flows
from linoplan.case.phrases import amounts, names
from linoplan.model.declarations import GradeLimit, Limit
from linoplan.model.deliveries import Deliveries
from linoplan.model.mine import FLOW
from linoplan.model.rules import caveats
from linoplan.results.analysis.causes import ORE, Causes, Trouble, causes_of
from linoplan.results.analysis.conflict_text import sentences
from linoplan.results.solution.solution import Solution
from linoplan.solver.ranking import Ranking
from linoplan.solver.reading import snapshot_of_case
from linoplan.solver.snapshot import ADDED, Cell, Snapshot
from linoplan.solver.trials import Trials
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import listing, number

GRADE_NUMBERS = ["grade", "limit", "lowest", "highest"]
SHOWN = 5
MOST_FLOWS, MOST_FLOWS_FROM_COLD, FLOWS_IN_ALL = 100_000, 500, 40_000
"""What bounds the solves that confirm: the size of the model, and that times their number."""

HARD_GRADES = {
    "hard_lower": translatable("the lower rejection limit of {value} for {parameter}"),
    "hard_upper": translatable("the upper rejection limit of {value} for {parameter}"),
    "pinned_grade": translatable("the pinned grade of {value} for {parameter}"),
    "pinned_mean_grade": translatable("the pinned mean grade of {value} for {parameter}"),
}
OTHER_ORE = {
    "fill": translatable("Other ore would fill it, but {text}."),
    "mend": translatable("Other ore would mend it, but {text}."),
}
THE_ORE = {
    "fill": translatable("The ore that would fill it ({ores}) {fate}."),
    "mend": translatable("The ore that would mend it ({ores}) {fate}."),
}

Why = tuple[str, str]
"""A cause, and the reason in words."""


class Reasons:
    """`model` is the one that was solved, if that cannot be built again from the case."""

    def __init__(self, solution: Solution, model: Snapshot | None = None) -> None:
        self.solution, self.case, self._model = solution, solution.case, model
        self._asked = cache(lambda _language, ask, *cell: ask(*cell))
        self.inputs = (model or solution).case.inputs
        known = model.added.names if model and model.added else ()
        self.absent = [name for name in solution.listed("added_rules") if name not in known]
        """The added rules that the model here lacks."""
        self.is_replan = bool(solution.attrs.get("change_weight"))

    @cached_property
    def model(self) -> Snapshot:
        return self._model or snapshot_of_case(self.case)

    @cached_property
    def ranking(self) -> Ranking:
        options = self.solution.listed("options")
        return Ranking.of(options["ranking"], options["order"], options["tolerance"])

    @cached_property
    def trials(self) -> Trials:
        return Trials(self.model, self.solution, self.ranking)

    @cached_property
    def confirmable(self) -> int:
        """How many entries of each table are confirmed by solving the whole model again."""
        if (
            self.absent
            or self.model.program.cones
            or (self.is_replan and not self.model.case.history.change_weight)
        ):
            return 0
        flows = len(self.model.flows)
        is_warm = self.ranking.ranking != "strict" and not self.model.program.integer.any()
        if self.solution.status != "optimal" or flows > (
            MOST_FLOWS if is_warm else MOST_FLOWS_FROM_COLD
        ):
            return 0
        return max(SHOWN, FLOWS_IN_ALL // (flows + 200))

    def shortfalls(self, top: int | None = None) -> pd.DataFrame:
        """One row for each product and period that is short. Only the first `top` get a cause."""
        case, short = self.case, self.solution.shortfall
        cells = sorted(np.argwhere(short > 0).tolist(), key=lambda cell: -short[*cell])
        rows = [
            (
                case.axes["product"][j],
                case.periods[t],
                short[j, t],
                *self._why(self._short, n, top, j, t),
            )
            for n, (j, t) in enumerate(cells)
        ]
        frame = pd.DataFrame(rows, columns=["product", "period", "shortfall", "cause", "reason"])
        return frame.astype({"shortfall": float})

    def grades(self, top: int | None = None) -> pd.DataFrame:
        """One row for each grade off limit, costliest first, with the range that its ores span."""
        case, rows = self.case, []
        for n, (deliveries, (j, t, k)) in enumerate(self.solution.worst_grades()):
            spec, destination = deliveries.destination, int(deliveries.destination.dim == "ship")
            grade = self.model.flows.grade[self._into(spec, j, t), k]
            known = grade[~np.isnan(grade)] if np.isfinite(grade).any() else np.full(1, np.nan)
            numbers = (
                deliveries.grade[j, t, k],
                _limit(deliveries, j, t, k)[1],
                known.min(),
                known.max(),
            )
            why = self._why(self._off, n, top, j, t, k, destination)
            rows.append((spec.name(j), case.periods[t], case.axes["parameter"][k], *numbers, *why))
        columns = ["product", "period", "parameter", *GRADE_NUMBERS, "cause", "reason"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(GRADE_NUMBERS, float))

    def _why(
        self, ask: Callable[..., Why], rank: int, top: int | None, j: int, t: int, *more: int
    ) -> Why:
        if "rolled_up_from" in self.solution.attrs:
            return translatable("rolled up"), tr("The reasons lie in the monthly plan.")
        if t < self.case.history.past:
            return translatable("shipped"), tr("This period has been shipped, and stays as it was.")
        return (
            ("", "")
            if top is not None and rank >= top
            else self._asked(language(), ask, rank < self.confirmable, j, t, *more)
        )

    def _short(self, confirm: bool, j: int, t: int) -> Why:
        case, model, destination = self.case, self.model, self.solution.deliveries[0].destination
        if not (flows := self._into(destination, j, t)).size:
            return "ore", tr("No ore allowed in it has any stock or production by then.")
        columns, ore = model.columns[FLOW].positions[flows], model.flows.take(flows)
        charged = model.columns["shortfall"].position_at[j * len(case.periods) + t]
        trouble = Trouble(columns, columns, -np.ones(len(flows)), charged)
        causes, whys = causes_of(self.trials, trouble, confirm=confirm), list[Why]()
        if hard := [row for row in causes.rows if isinstance(model.limit_of[row], GradeLimit)]:
            cells = [*map(model.cell, hard)]
            listed = listing(
                tr(HARD_GRADES[c.variable], value=number(c.value), parameter=c.labels["parameter"])
                for c in cells
            )
            suffixes = (c.suffix for cell in cells for c in caveats(case, j, cell.index[-1]))
            listed += "".join(dict.fromkeys(suffixes))
            hopeless = any(map(_unreachable, model.limit_of[hard], cells, repeat(ore)))
            who = self._left(ore, tr("Its ore"))
            unmet = (
                translatable("No allowed ore can meet {limits}.")
                if hopeless
                else translatable("{ore} cannot meet {limits}.")
            )
            whys.append(("hard grade", tr(unmet, ore=who[0].upper() + who[1:], limits=listed)))
        whys += self._limits([row for row in causes.rows if row not in hard], ore, "fill")
        if causes.more_weight is not None:
            weight = float(case["demand_weight"][j, t])
            cost = tr(
                "{weight} per {mass_unit}",
                weight=number(weight + causes.more_weight, 4),
                mass_unit=case.mass_unit,
            )
            goals = tr("other goals") if model.added or self.is_replan else tr("grade penalties")
            more = self._left(ore, tr("more"))
            reason = tr(
                "Shipping {ore} would cost {cost} in {goals}, and shortfall costs only {weight}. "
                "Raise the weight of this demand (demand_weight) above that to ship more.",
                ore=more,
                cost=cost,
                goals=tr("{goals} less margin", goals=goals) if case.has_money else goals,
                weight=number(weight, 4),
            )
            whys.append((translatable("demand weight"), reason))
        return self._joined(causes, whys)

    def _off(self, confirm: bool, j: int, t: int, k: int, destination: int) -> Why:
        model, deliveries = self.model, self.solution.deliveries[destination]
        spec, (side, limit) = deliveries.destination, _limit(deliveries, j, t, k)
        flows, weight = self._into(spec, j, t), ("lower_weight", "upper_weight")[side]
        heading = self.inputs[weight].heading or weight
        ore = model.flows.take(flows)
        good = (2 * side - 1) * ore.distance(np.s_[:, k], limit) <= 1e-9 * self.case.grade_spread[k]
        if not good.any():
            span = tr(" to ").join(
                number(end(ore.grade[:, k]), 4) for end in (np.nanmin, np.nanmax)
            )
            return translatable("out of reach"), tr(
                "No allowed ore meets it: any blend of them has {span}.", span=span
            )
        beyond = model.columns.get(f"{spec.prefix}grade_beyond")
        column = beyond.position_at.reshape(beyond.shape)[j, t, k, side] if beyond else -1
        if column < 0:
            return translatable("trade-off"), tr(
                "Nothing holds it to the limit, which has no weight. Give it one ({name}).",
                name=heading,
            )
        shortfall = (
            -1
            if destination
            else model.columns["shortfall"].position_at[j * len(self.case.periods) + t]
        )
        columns = model.columns[FLOW].positions[flows]
        trouble = Trouble(columns, np.array([column]), np.ones(1), column, True, shortfall)
        causes = causes_of(self.trials, trouble, confirm=confirm)
        whys = self._limits(causes.rows, ore, "mend")
        if causes.more_weight is not None:
            now = float(spec[weight][j, t, k])
            other_ore = self._left(ore.take(good), tr("other ore"))
            reason = tr(
                "Using {ore} would cost more in other goals. "
                "Raise the weight of this limit ({name}) "
                "from {now} to above {enough} to make that trade.",
                ore=other_ore,
                name=heading,
                now=number(now, 4),
                enough=number(now + causes.more_weight, 4),
            )
            if causes.lost:
                reason += " " + tr(
                    "At that weight shortfall is the cheaper way out, and {lost} less would be "
                    "delivered. To prevent that, also commit to {mass} (min_delivery).",
                    lost=self.case.mass(causes.lost, 4),
                    mass=self.case.mass(_rounded_down(deliveries.mass[j, t])),
                )
            whys.append(("trade-off", reason))
        return self._joined(causes, whys)

    def _limits(self, rows: list[int], ore: Flows, verb: str) -> list[Why]:
        model, found, whys = self.model, dict[Limit, list[Cell]](), list[Why]()
        lots = [row for row in rows if model.limit_of[row].cause == ORE]
        for row in sorted(set(rows) - set(lots)):
            found.setdefault(model.limit_of[row], []).append(model.cell(row))
        for limit, cells in found.items():
            text = listing(sentences(model.case, limit, cells, limit.blocks, room=1))
            whys.append((limit.cause, tr(OTHER_ORE[verb], text=text)))
        if lots:
            gone = np.zeros(self.case.lot_mass.shape, dtype=bool)
            for p, *period in (model.cell(row).index for row in lots):
                gone[p, period[0] + 1 if period else 0] = True
            ores, takers = names(self.case, "primary", np.nonzero(gone)[0]), self._takers(gone, ore)
            fate = (
                tr("ran out: it went to {takers}", takers=takers)
                if takers
                else tr("ran out, already in this blend")
            )
            if not takers and not self.solution.total("primary", "origin")[gone].any():
                fate = tr("would then go to others")
            cause = translatable("ore taken") if takers and verb == "mend" else ORE
            whys.append((cause, tr(THE_ORE[verb], ores=ores, fate=fate)))
        return whys

    def _takers(self, lots: np.ndarray, ours: Flows) -> str:
        """Who else took these lots; '' if no one."""
        case, used, mass = self.case, self.solution.flows, self.solution.mass
        taken = lots[used.primary, used.origin]
        others = taken & (used.product != ours.product[0])
        elsewhere = taken & ~others & (used.delivery != ours.delivery[0])
        same, shipped = elsewhere & (used.ship < 0), elsewhere & (used.ship >= 0)
        parts = [amounts(case, "product", used.product[others], mass[others])]
        parts.append(amounts(case, "ship", used.ship[shipped], mass[shipped]))
        if fed := self.solution.quantity("lot_fed", "primary", "origin")[lots].sum():
            parts.append(tr("processes ({mass})", mass=case.mass(fed, 4)))
        if same.any():
            share = case.mass(mass[same].sum(), 4)
            parts.append(
                tr(
                    "this product's blends of {span} ({share} of it)",
                    span=case.span(used.period[same]),
                    share=share,
                )
            )
        return tr(", and ").join(filter(None, parts))

    def _left(self, ore: Flows, otherwise: str) -> str:
        left = self.solution.lot_left[ore.primary, ore.origin]
        listed = amounts(self.case, "primary", ore.primary, left, 3)
        return tr("the ore that is left, {listed},", listed=listed) if listed else otherwise

    def _joined(self, causes: Causes, whys: list[Why]) -> Why:
        if causes.ranking:
            whys.append(
                ("ranking", tr("Mending it would worsen a goal that ranks higher, at any weight."))
            )
        if not whys:
            return self._unexplained()
        cause, reason = (list(dict.fromkeys(part)) for part in zip(*whys, strict=True))
        if len(reason) > 1:
            reason.append(tr("These bind together, so each has to give way."))
        if self.absent:
            reason.append(
                tr(
                    "Your added {absent} may bind too: name your rules to see.",
                    absent=listing(self.absent),
                )
            )
        return ", ".join(cause), " ".join(reason)

    def _unexplained(self) -> Why:
        """By the rows here and at their weights it could be mended, or else by nothing at all."""
        if self.solution.status != "optimal":
            return translatable("stopped early"), tr(
                "Mending it would pay, but the solve was stopped early."
            )
        if self.absent:
            return ADDED, tr(
                "Mending it would pay, but for your added {absent}.", absent=listing(self.absent)
            )
        if self.ranking.ranking != "weighted":
            return translatable("ranking"), tr("Mending it would worsen a goal that ranks higher.")
        if self.is_replan:
            return translatable("replan"), tr(
                "Mending it would pay, but not by enough to change the earlier plan."
            )
        return ADDED, tr("What was added to the model, or changed in it, bars mending it.")

    def _into(self, destination: Destination, position: int, period: int) -> np.ndarray:
        """The positions of one delivery's flows."""
        position += len(self.case.axes["product"]) * (destination.dim == "ship")
        cell = position * len(self.case.periods) + period
        return np.arange(*np.searchsorted(self._deliveries, [cell, cell + 1]))

    @cached_property
    def _deliveries(self) -> np.ndarray:
        return self.model.flows.delivery


def _limit(deliveries: Deliveries, j: int, t: int, k: int) -> tuple[int, float]:
    """The side that a grade is off, 1 for over, and the limit there."""
    side = int(deliveries.off_limit[j, t, k] > 0)
    return side, float(deliveries.destination[("lower", "upper")[side]][j, t, k])


def _rounded_down(mass: float) -> float:
    """To the six digits that are shown, so that the plan can still deliver it."""
    step = 10.0 ** (math.floor(math.log10(mass)) - 5)
    return math.floor(mass / step + 1e-6) * step


def _unreachable(limit: Limit, cell: Cell, ore: Flows) -> bool:
    if not isinstance(limit, GradeLimit):
        return False
    off = ore.distance(np.s_[:, cell.index[-1]], cell.value)
    return bool(
        (limit.sense != ">=" and (off > 0).all()) or (limit.sense != "<=" and (off < 0).all())
    )
