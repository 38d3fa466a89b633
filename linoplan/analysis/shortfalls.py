"""Why each shortfall is there."""

from __future__ import annotations

import json

import numpy as np
import pandas as pd
import scipy.sparse

from linoplan.analysis.ore import Ore
from linoplan.analysis.phrases import names
from linoplan.case.checked import HARD_GRADES
from linoplan.plan.plan import Plan
from linoplan.solver.clock import Clock
from linoplan.solver.highs import Highs
from linoplan.solver.program import Program
from linoplan.wording import listing, number

HardGrade = tuple[str, int, float]
"""A rule, a parameter and the rule's value."""


def explain_shortfalls(plan: Plan, ore: Ore) -> pd.DataFrame:
    """One row for each product and period that is short, largest first."""
    case, short = ore.case, ore.blend.shortfall
    rows = [
        (case.axes["product"][j], case.periods[t], short[j, t], *_cause(plan, ore, j, t))
        for j, t in sorted(np.argwhere(short > 0).tolist(), key=lambda cell: -short[*cell])
    ]
    frame = pd.DataFrame(rows, columns=["product", "period", "shortfall", "cause", "reason"])
    return frame.astype({"shortfall": float})


def _cause(plan: Plan, ore: Ore, j: int, t: int) -> tuple[str, str]:
    case, flows = ore.case, ore.into(j, t)
    if (last := plan.dataset.attrs.get("shipped")) and t <= case.periods.index(last):
        return "shipped", "This period has been shipped, and stays as it was."
    if not flows.size:
        return "ore", "No ore allowed in it has any stock or production by then."
    free, obstacle = flows[ore.free[flows]], ore.obstacle(flows)
    if not free.size and obstacle:
        return obstacle.cause, f"Ore is left, but {obstacle.text}."
    if not free.size:
        ores, takers = names(case, "primary", ore.flows.primary[flows]), ore.takers(flows)
        return "ore", f"Its ore ({ores}) ran out" + (f": it went to {takers}." if takers else ".")

    also = f" Other ore is left, but {obstacle.text}." if obstacle else ""
    tight = _tight_grades(ore, j, t)
    cost = _cost_of_one_more(ore, j, t, free, tight)
    if cost is None:
        rules = _unmet_alone(ore, free, tight) or tight
        listed = listing(f"{case.axes['parameter'][k]} {rule} {number(v)}" for rule, k, v in rules)
        return (
            "hard grade",
            f"The ore that is left, {ore.leftovers(free)}, cannot meet {listed}.{also}",
        )
    weight = float(case["demand_weight"][j, t])
    if cost >= weight - 1e-6 * abs(weight):
        money = ore.flows.take(free).margin.any() and case["money_weight"] > 0
        return "demand weight", (
            f"Shipping the ore that is left, {ore.leftovers(free)}, would cost {number(cost, 4)} "
            f"per {case.mass_unit} in grade penalties{' less margin' * bool(money)}, and shortfall "
            f"costs only {number(weight, 4)}. Raise demand_weight above that to ship more.{also}"
        )
    return _other_cause(plan)


def _other_cause(plan: Plan) -> tuple[str, str]:
    """One more unit would pay, by the rules of the case and at their weights."""
    if plan.status != "optimal":
        return "stopped early", "Ore is left that would pay, but the solve was stopped early."
    if json.loads(plan.dataset.attrs["options"]).get("ranking", "weighted") != "weighted":
        return "ranking", "Ore is left, but shipping it would worsen a goal that ranks higher."
    if plan.dataset.attrs.get("change_weight"):
        return "replan", "Ore is left that would pay, but not by enough to change the earlier plan."
    return (
        "added rule",
        "Ore is left that would pay, but a rule or goal added to the model bars it.",
    )


def _tight_grades(ore: Ore, j: int, t: int) -> list[HardGrade]:
    """The hard grades that the delivery has no room under."""
    case, grade, tight = ore.case, ore.blend.grade[j, t], []
    for rule, signs in HARD_GRADES.items():
        value = case.in_each_period(rule)[j, t]
        roomy = (len(signs) == 1) & (np.abs(grade - value) > 1e-6 * case.grade_spread)
        tight += [
            (rule, int(k), float(value[k])) for k in np.flatnonzero(~np.isnan(value) & ~roomy)
        ]
    return tight


def _unmet_alone(ore: Ore, free: np.ndarray, tight: list[HardGrade]) -> list[HardGrade]:
    grade = ore.flows.grade[free]
    return [
        (rule, k, value)
        for rule, k, value in tight
        if any((sign * (grade[:, k] - value) > 0).all() for sign in HARD_GRADES[rule])
    ]


def _cost_of_one_more(
    ore: Ore, j: int, t: int, free: np.ndarray, tight: list[HardGrade]
) -> float | None:
    """The least cost of one more unit blended from free ore; None if a hard grade bars it."""
    case, grade, spread = ore.case, ore.flows.grade[free], ore.case.grade_spread
    cost = -case["money_weight"] * ore.flows.take(free).margin
    rows, lower, upper = [np.ones(len(free))], [1.0], [1.0]
    for rule, k, value in tight:
        rows.append((grade[:, k] - value) / spread[k])
        lower.append(0.0 if -1 in HARD_GRADES[rule] else -np.inf)
        upper.append(0.0 if 1 in HARD_GRADES[rule] else np.inf)

    target = np.where(np.isnan(case["pinned_grade"][j, t]), case["target"][j, t], np.nan)
    at_kink = []
    for values, sign, weight in (
        (target, 1, case["grade_weight"]),
        (target, -1, case["grade_weight"]),
        (case["upper"][j, t], 1, case["upper_weight"]),
        (case["lower"][j, t], -1, case["lower_weight"]),
    ):
        for k in np.flatnonzero(~np.isnan(values)).tolist():
            beyond = np.nan_to_num(sign * (ore.blend.grade[j, t, k] - values[k]) / spread[k])
            slope = sign * (grade[:, k] - values[k])
            if beyond > 1e-6:
                cost = cost + weight[j, t, k] * slope
            elif beyond >= -1e-6:  # on the kink, only a step outward costs
                rows.append(slope / spread[k])
                at_kink.append(weight[j, t, k] * spread[k])

    kinks, count = len(at_kink), len(free)
    program = Program(
        scipy.sparse.csr_array(np.array(rows)),
        np.append(lower, np.full(kinks, -np.inf)),
        np.append(upper, np.zeros(kinks)),
        np.zeros(count),
        np.full(count, np.inf),
        cost,
        np.zeros(count, bool),
    ).with_columns(
        scipy.sparse.csr_array(-np.eye(len(rows), kinks, kinks - len(rows))), np.array(at_kink)
    )
    answer = Highs(program, Clock()).run(solver="simplex", presolve="off")
    return float(program.cost @ answer.values) if answer.has_values else None
