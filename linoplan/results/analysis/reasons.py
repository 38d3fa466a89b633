"""Why each shortfall is there, and why each grade is off its limit, in a planner's words."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.destinations import Destination
from linoplan.case.flows import Flows
from linoplan.case.phrases import amounts, names, out_of_reach_at_port
from linoplan.model.blend import left_of
from linoplan.model.declarations import AT_LEAST, AT_MOST, GradeLimit, Limit
from linoplan.model.deliveries import Deliveries
from linoplan.model.mine import FLOW
from linoplan.model.rules import caveats
from linoplan.results.analysis.causes import ORE, Causes, Trouble, causes_of
from linoplan.results.analysis.limit_text import sentences
from linoplan.results.solution.solution import Solution
from linoplan.solver.ranking import Ranking
from linoplan.solver.reading import snapshot_of_case
from linoplan.solver.snapshot import ADDED, Cell, Snapshot
from linoplan.solver.trials import Trials
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import listing, number

GRADE_NUMBERS = ["grade", "limit", "lowest", "highest"]

MOST_FLOWS_TO_CONFIRM = 100_000
MOST_FLOWS_TO_CONFIRM_FROM_COLD = 500
"""For a model whose trials cannot start from the plan's basis."""
FLOWS_IN_ALL_TRIALS = 40_000
"""The size of the model times the number of entries that are confirmed."""
LEAST_CONFIRMED = 5

HARD_GRADES = {
    "hard_lower": translatable("the lower rejection limit of {value} for {parameter}"),
    "hard_upper": translatable("the upper rejection limit of {value} for {parameter}"),
    "pinned_grade": translatable("the pinned grade of {value} for {parameter}"),
    "pinned_mean_grade": translatable("the pinned mean grade of {value} for {parameter}"),
}
# Ore would "fill" a shortfall, and "mend" a grade.
OTHER_ORE = {
    "fill": translatable("Other ore would fill it, but {text}."),
    "mend": translatable("Other ore would mend it, but {text}."),
}
THE_ORE = {
    "fill": translatable("The ore that would fill it ({ores}) {fate}."),
    "mend": translatable("The ore that would mend it ({ores}) {fate}."),
}


class Why(NamedTuple):
    cause: str
    """A code that is the same in every language, such as "terminal"."""
    reason: str
    """In words."""


class _Shortfall(NamedTuple):
    product: int
    period: int


class _OffLimit(NamedTuple):
    """A grade off limit. It is also its own index in the arrays of its `Deliveries`."""

    position: int
    """Of the product or the ship."""
    period: int
    parameter: int


class Reasons:
    """Finds a solution's reasons when they are asked for, and keeps them.

    `model` is the one that was solved, if that cannot be built again from the case.
    """

    def __init__(self, solution: Solution, model: Snapshot | None = None) -> None:
        self.solution = solution
        self.case = solution.case
        self.inputs = (model or solution).case.inputs
        self.is_replan = bool(solution.attrs.get("change_weight"))
        in_model = model.added.names if model and model.added else ()
        self.absent_rules = [
            name for name in solution.listed("added_rules") if name not in in_model
        ]
        """The added rules that the plan was made with, and that the model here lacks."""
        self._solved_model = model
        self._answers: dict[tuple[object, ...], Why] = {}

    def without_confirming(self) -> Reasons:
        """Reasons for the same plan that never solve the whole model again, and so are quick."""
        quick = Reasons(self.solution, self._solved_model)
        quick.confirmable = 0
        return quick

    @cached_property
    def model(self) -> Snapshot:
        return self._solved_model or snapshot_of_case(self.case)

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
        if self.absent_rules:
            return 0
        model = self.model
        lacks_earlier_plan = self.is_replan and not model.case.history.change_weight
        if lacks_earlier_plan or model.program.cones or self.solution.status != "optimal":
            return 0
        starts_cold = self.ranking.ranking == "strict" or model.program.integer.any()
        most_flows = MOST_FLOWS_TO_CONFIRM_FROM_COLD if starts_cold else MOST_FLOWS_TO_CONFIRM
        if len(model.flows) > most_flows:
            return 0
        return max(LEAST_CONFIRMED, FLOWS_IN_ALL_TRIALS // (len(model.flows) + 200))

    def shortfalls(self, top: int | None = None) -> pd.DataFrame:
        """One row for each product and period that is short. Only the first `top` get a cause."""
        masses = self.solution.shortfall
        cells = [_Shortfall(*index) for index in np.argwhere(masses > 0).tolist()]
        cells.sort(key=lambda cell: -masses[cell])
        rows = []
        for rank, cell in enumerate(cells):
            why = self._why(rank, top, cell.period, self._why_short, cell)
            product = self.case.axes["product"][cell.product]
            rows.append((product, self.case.periods[cell.period], masses[cell], *why))
        frame = pd.DataFrame(rows, columns=["product", "period", "shortfall", "cause", "reason"])
        return frame.astype({"shortfall": float})

    def grades(self, top: int | None = None) -> pd.DataFrame:
        """One row for each grade off limit, costliest first, with the range that its ores span."""
        rows = []
        for rank, (deliveries, index) in enumerate(self.solution.worst_grades()):
            cell = _OffLimit(*index)
            destination = deliveries.destination
            labels = (
                destination.name(cell.position),
                self.case.periods[cell.period],
                self.case.axes["parameter"][cell.parameter],
            )
            limit = float(destination[_side_crossed(deliveries, cell)][cell])
            flows = self._flows_into(destination, cell.position, cell.period)
            lowest, highest = _range(self.model.flows.grade[flows, cell.parameter])
            is_ship = destination.dim == "ship"
            why = self._why(rank, top, cell.period, self._why_off_limit, cell, is_ship)
            rows.append((*labels, deliveries.grade[cell], limit, lowest, highest, *why))
        columns = ["product", "period", "parameter", *GRADE_NUMBERS, "cause", "reason"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(GRADE_NUMBERS, float))

    def _why(
        self, rank: int, top: int | None, period: int, find: Callable[..., Why], *subject: object
    ) -> Why:
        """The reason for the entry at `rank` of a table: `find(*subject)`, where that is needed."""
        if "rolled_up_from" in self.solution.attrs:
            return Why(translatable("rolled up"), tr("The reasons lie in the monthly plan."))
        if period < self.case.history.past:
            reason = tr("This period has been shipped, and stays as it was.")
            return Why(translatable("shipped"), reason)
        if top is not None and rank >= top:
            return Why("", "")
        confirm = rank < self.confirmable
        question = (language(), confirm, *subject)
        if question not in self._answers:
            self._answers[question] = find(*subject, confirm=confirm)
        return self._answers[question]

    # Shortfalls

    def _why_short(self, cell: _Shortfall, *, confirm: bool) -> Why:
        model = self.model
        flows = self._flows_into(self.solution.deliveries[0].destination, *cell)
        if not flows.size:
            return Why(ORE, tr("No ore allowed in it has any stock or production by then."))

        columns = model.columns[FLOW].positions[flows]
        trouble = Trouble(
            flows=columns,
            columns=columns,
            factors=-np.ones(len(flows)),
            weight_column=self._shortfall_column(*cell),
        )
        causes = causes_of(self.trials, trouble, confirm=confirm)

        ore = model.flows.take(flows)
        grade_rows = [row for row in causes.rows if isinstance(model.limit_of[row], GradeLimit)]
        other_rows = [row for row in causes.rows if row not in grade_rows]
        whys = []
        if grade_rows:
            whys.append(self._hard_grades_in_the_way(cell.product, grade_rows, ore))
        whys += self._limits_in_the_way(other_rows, ore, "fill")
        if causes.more_weight is not None:
            whys.append(self._demand_weight_too_low(cell, causes.more_weight, ore))
        return self._as_one(causes, whys, ore)

    def _hard_grades_in_the_way(self, product: int, rows: list[int], ore: Flows) -> Why:
        phrases = []
        suffixes = []
        is_out_of_reach = False
        for row in rows:
            cell = self.model.cell(row)
            value, parameter = number(cell.value), cell.labels["parameter"]
            phrases.append(tr(HARD_GRADES[cell.variable], value=value, parameter=parameter))
            suffixes += [caveat.suffix for caveat in caveats(self.case, product, cell.index[-1])]
            is_out_of_reach |= _no_ore_meets(self.model.limit_of[row], cell, ore)
        limits = listing(phrases) + "".join(dict.fromkeys(suffixes))

        if is_out_of_reach:
            return Why("hard grade", tr("No allowed ore can meet {limits}.", limits=limits))
        subject = self._ore_left(ore) or tr("Its ore")
        subject = subject[0].upper() + subject[1:]
        return Why("hard grade", tr("{ore} cannot meet {limits}.", ore=subject, limits=limits))

    def _demand_weight_too_low(self, cell: _Shortfall, more_weight: float, ore: Flows) -> Why:
        case = self.case
        weight = float(case["demand_weight"][cell])
        enough = number(weight + more_weight, 4)
        cost = tr("{weight} per {mass_unit}", weight=enough, mass_unit=case.mass_unit)
        goals = tr("other goals") if self.model.added or self.is_replan else tr("grade penalties")
        if case.has_money:
            goals = tr("{goals} less margin", goals=goals)
        more_ore = self._ore_left(ore) or tr("more")
        reason = tr(
            "Shipping {ore} would cost {cost} in {goals}, and shortfall costs only {weight}. "
            "Raise the weight of this demand (demand_weight) above that to ship more.",
            ore=more_ore,
            cost=cost,
            goals=goals,
            weight=number(weight, 4),
        )
        return Why(translatable("demand weight"), reason)

    # Grades off limit

    def _why_off_limit(self, cell: _OffLimit, is_ship: bool, *, confirm: bool) -> Why:
        model = self.model
        deliveries = self.solution.deliveries[1 if is_ship else 0]
        destination = deliveries.destination
        side = _side_crossed(deliveries, cell)
        flows = self._flows_into(destination, cell.position, cell.period)
        ore = model.flows.take(flows)

        above = ore.distance(np.s_[:, cell.parameter], float(destination[side][cell]))
        beyond = above if side == "upper" else -above
        meets_limit = beyond <= 1e-9 * self.case.grade_spread[cell.parameter]
        if not meets_limit.any():
            span = tr(" to ").join(number(end, 4) for end in _range(ore.grade[:, cell.parameter]))
            reason = tr("No allowed ore meets it: any blend of them has {span}.", span=span)
            return Why(translatable("out of reach"), reason)

        column = self._excess_column(destination, cell, side)
        if column < 0:
            reason = tr(
                "Nothing holds it to the limit, which has no weight. Give it one ({name}).",
                name=self._weight_name(side),
            )
            return Why(translatable("trade-off"), reason)

        trouble = Trouble(
            flows=model.columns[FLOW].positions[flows],
            columns=np.array([column]),
            factors=np.ones(1),
            weight_column=column,
            is_grade=True,
            shortfall_column=-1 if is_ship else self._shortfall_column(cell.position, cell.period),
        )
        causes = causes_of(self.trials, trouble, confirm=confirm)
        whys = self._limits_in_the_way(causes.rows, ore, "mend")
        if causes.more_weight is not None:
            whys.append(self._limit_weight_too_low(deliveries, cell, causes, ore.take(meets_limit)))
        return self._as_one(causes, whys, ore.take(meets_limit))

    def _limit_weight_too_low(
        self, deliveries: Deliveries, cell: _OffLimit, causes: Causes, better_ore: Flows
    ) -> Why:
        assert causes.more_weight is not None
        side = _side_crossed(deliveries, cell)
        weight = float(deliveries.destination[f"{side}_weight"][cell])
        other_ore = self._ore_left(better_ore) or tr("other ore")
        reason = tr(
            "Using {ore} would cost more in other goals. "
            "Raise the weight of this limit ({name}) "
            "from {now} to above {enough} to make that trade.",
            ore=other_ore,
            name=self._weight_name(side),
            now=number(weight, 4),
            enough=number(weight + causes.more_weight, 4),
        )
        if causes.lost_mass:
            delivered = _rounded_down(deliveries.mass[cell.position, cell.period])
            reason += " " + tr(
                "At that weight shortfall is the cheaper way out, and {lost} less would be "
                "delivered. To prevent that, also commit to {mass} (min_delivery).",
                lost=self.case.mass(causes.lost_mass, 4),
                mass=self.case.mass(delivered),
            )
        return Why("trade-off", reason)

    def _weight_name(self, side: str) -> str:
        name = f"{side}_weight"
        return self.inputs[name].heading or name

    # Reasons that shortfalls and grades share

    def _limits_in_the_way(self, rows: list[int], ore: Flows, verb: str) -> list[Why]:
        """One reason for each limit among these rows, and one for all the lots that ran out."""
        model = self.model
        lot_rows = [row for row in rows if model.limit_of[row].cause == ORE]
        cells_by_limit: dict[Limit, list[Cell]] = defaultdict(list)
        for row in sorted(set(rows) - set(lot_rows)):
            cells_by_limit[model.limit_of[row]].append(model.cell(row))

        whys = []
        for limit, cells in cells_by_limit.items():
            text = listing(sentences(model.case, limit, cells, limit.blocks, most=1))
            whys.append(Why(limit.cause, tr(OTHER_ORE[verb], text=text)))
        if lot_rows:
            whys.append(self._ore_ran_out(lot_rows, ore, verb))
        return whys

    def _ore_ran_out(self, rows: list[int], ore: Flows, verb: str) -> Why:
        ran_out = np.zeros(self.case.lot_mass.shape, dtype=bool)
        for row in rows:
            primary, *period = self.model.cell(row).index
            if period:
                ran_out[primary, self.case.made_in == period[0]] = True
            else:
                ran_out[primary, self.case.opening_origins] = self._spent_lots(primary)

        takers = self._takers(ran_out, ore)
        if takers:
            fate = tr("ran out: it went to {takers}", takers=takers)
        elif self.solution.total("primary", "origin")[ran_out].any():
            fate = tr("ran out, already in this blend")
        else:
            fate = tr("would then go to others")
        cause = translatable("ore taken") if takers and verb == "mend" else ORE
        return Why(cause, tr(THE_ORE[verb], ores=self._named_lots(ran_out), fate=fate))

    def _spent_lots(self, primary: int) -> np.ndarray:
        """By opening lot: those of an ore that are used up. If none is, its stock as a whole."""
        left = self.solution.lot_left[primary, self.case.opening_origins]
        is_spent = (left == 0) & (self.case.opening.mass[primary] > 0)
        return is_spent if is_spent.any() else np.ones(len(left), dtype=bool)

    def _named_lots(self, lots: np.ndarray) -> str:
        """Their ores, each with its lots where those are only some of its opening stock."""
        case = self.case
        parts = []
        for primary in np.flatnonzero(lots.any(axis=1)):
            ore = case.axes["primary"][primary]
            is_chosen = lots[primary, case.opening_origins]
            has_others = case.opening.mass[primary, ~is_chosen].any()
            if is_chosen.any() and has_others:
                origins = names(case, "origin", np.flatnonzero(lots[primary]))
                ore = tr("{lots} of {ore}", lots=origins, ore=ore)
            parts.append(ore)
        return listing(parts, 4)

    def _takers(self, lots: np.ndarray, delivery: Flows) -> str:
        """In words, who took these lots other than this delivery. Empty if no one did."""
        case, flows, mass = self.case, self.solution.flows, self.solution.mass
        takes = lots[flows.primary, flows.origin]
        other_product = takes & (flows.product != delivery.product[0])
        same_product = takes & ~other_product & (flows.delivery != delivery.delivery[0])
        on_ship = same_product & (flows.ship >= 0)
        other_period = same_product & (flows.ship < 0)

        takers = [
            amounts(case, "product", flows.product[other_product], mass[other_product]),
            amounts(case, "ship", flows.ship[on_ship], mass[on_ship]),
        ]
        fed = self.solution.quantity("lot_fed", "primary", "origin")[lots].sum()
        if fed:
            takers.append(tr("processes ({mass})", mass=case.mass(fed, 4)))
        if other_period.any():
            span = case.span(flows.period[other_period])
            share = case.mass(mass[other_period].sum(), 4)
            text = tr("this product's blends of {span} ({share} of it)", span=span, share=share)
            takers.append(text)
        return tr(", and ").join(filter(None, takers))

    def _ore_left(self, ore: Flows) -> str:
        """In words, what the plan leaves of these flows' lots. Empty if it leaves none."""
        left = self.solution.lot_left[ore.primary, ore.origin]
        at_port = self.solution.quantity("lot_at_port")[ore.primary, ore.origin, -1]
        left = left_of(left, np.where(ore.by_rail, 0.0, at_port))
        listed = amounts(self.case, "primary", ore.primary, left, 3)
        return tr("the ore that is left, {listed},", listed=listed) if listed else ""

    def _as_one(self, causes: Causes, whys: list[Why], ore: Flows) -> Why:
        """The causes joined by commas, and the reasons as one paragraph. `ore` would help."""
        at_port = out_of_reach_at_port(ore)
        if causes.ranking:
            reason = tr("Mending it would worsen a goal that ranks higher, at any weight.")
            whys = [*whys, Why("ranking", reason)]
        if not whys:
            return Why(ORE, at_port) if at_port else self._cause_outside_model()
        codes = dict.fromkeys(why.cause for why in whys)
        reasons = list(dict.fromkeys(why.reason for why in whys))
        if len(reasons) > 1:
            reasons.append(tr("These bind together, so each has to give way."))
        if at_port:
            reasons.append(at_port)
        if self.absent_rules:
            absent = listing(self.absent_rules)
            caveat = tr("Your added {absent} may bind too: name your rules to see.", absent=absent)
            reasons.append(caveat)
        return Why(", ".join(codes), " ".join(reasons))

    def _cause_outside_model(self) -> Why:
        """The likeliest cause where no limit or weight of the model here is to blame."""
        if self.solution.status != "optimal":
            reason = tr("Mending it would pay, but the solve was stopped early.")
            return Why(translatable("stopped early"), reason)
        if self.absent_rules:
            absent = listing(self.absent_rules)
            reason = tr("Mending it would pay, but for your added {absent}.", absent=absent)
            return Why(ADDED, reason)
        if self.ranking.ranking != "weighted":
            reason = tr("Mending it would worsen a goal that ranks higher.")
            return Why(translatable("ranking"), reason)
        if self.is_replan:
            reason = tr("Mending it would pay, but not by enough to change the earlier plan.")
            return Why(translatable("replan"), reason)
        return Why(ADDED, tr("What was added to the model, or changed in it, bars mending it."))

    # Where things are in the model

    def _flows_into(self, destination: Destination, position: int, period: int) -> np.ndarray:
        """The positions of one delivery's flows. Flows are sorted by delivery, with ships last."""
        if destination.dim == "ship":
            position += len(self.case.axes["product"])
        delivery = position * len(self.case.periods) + period
        first, end = np.searchsorted(self._delivery_of_flow, [delivery, delivery + 1])
        return np.arange(first, end)

    @cached_property
    def _delivery_of_flow(self) -> np.ndarray:
        return self.model.flows.delivery

    def _shortfall_column(self, product: int, period: int) -> int:
        cell = product * len(self.case.periods) + period
        return int(self.model.columns["shortfall"].position_at[cell])

    def _excess_column(self, destination: Destination, cell: _OffLimit, side: str) -> int:
        """The column that measures how far a grade is beyond its limit, or -1 if none does."""
        block = self.model.columns.get(f"{destination.prefix}grade_beyond")
        if block is None:
            return -1
        lower_column, upper_column = block.position_at.reshape(block.shape)[cell]
        return int(upper_column if side == "upper" else lower_column)


def _side_crossed(deliveries: Deliveries, cell: _OffLimit) -> str:
    """The name of the limit that the grade is beyond."""
    return "upper" if deliveries.off_limit[cell] > 0 else "lower"


def _range(grades: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest of those that are known."""
    if not np.isfinite(grades).any():
        return math.nan, math.nan
    return np.nanmin(grades), np.nanmax(grades)


def _rounded_down(mass: float) -> float:
    """To the six digits that are shown, so that the plan can still deliver it."""
    step = 10.0 ** (math.floor(math.log10(mass)) - 5)
    return math.floor(mass / step + 1e-6) * step


def _no_ore_meets(limit: Limit, cell: Cell, ore: Flows) -> bool:
    """Whether every ore is on the wrong side of a hard grade, so that no blend can meet it."""
    above = ore.distance(np.s_[:, cell.index[-1]], cell.value)
    all_too_high = limit.sense != AT_LEAST and (above > 0).all()
    all_too_low = limit.sense != AT_MOST and (above < 0).all()
    return bool(all_too_high or all_too_low)
