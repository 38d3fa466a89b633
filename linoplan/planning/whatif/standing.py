"""A plan stands when its case has only been rolled forward, with nothing changed or added.

Solving the rolled case nearly always gives the rest of that plan again. It may give another as
good, where whole trains tie. It may give a better one where the plan was not proven best, where a
ranking weighs each goal against the whole horizon, or where a mean pin was carried as a grade,
which delivering less would escape. The case is then solved again with the plan held.
"""

from __future__ import annotations

import sys
from dataclasses import replace

import numpy as np

from linoplan.case.case import Case
from linoplan.model.rules.outputs import decisions_of
from linoplan.planning.plan import Plan
from linoplan.planning.problem import Problem
from linoplan.planning.whatif.comparison_periods import cases_of_shared_periods
from linoplan.planning.whatif.differences import input_changes
from linoplan.planning.whatif.history import past_decisions
from linoplan.results.solution.solution import Solution
from linoplan.solver.methods.clock import Clock
from linoplan.solver.options import Options

SAME = 1e-7
"""Masses and objectives that differ by less than this share are the same."""


def is_only_rolled(earlier: Solution, case: Case) -> bool:
    old = earlier.case
    dropped = len(old.periods) - len(case.periods)
    if dropped <= 0 or case.time != old.time or case.periods != old.periods[dropped:]:
        return False
    as_rolled, as_given = cases_of_shared_periods([old, case], [earlier, None], case.periods)
    return input_changes(as_rolled, as_given).empty


def decides_otherwise(earlier: Solution, new: Plan, case: Case) -> bool:
    """Whether the new plan makes, feeds or rails what the earlier one did not."""
    planned = past_decisions(earlier, case, len(case.periods))
    solution = Solution.stored(new.dataset, new.case)
    noise = SAME * earlier.lots.max()
    return any(
        not np.allclose(decided, planned[name], rtol=0, atol=noise)
        for name, decided in decisions_of(solution).items()
    )


def rest_of_plan(earlier: Solution, case: Case, free: Plan, options: Options) -> tuple[Plan, bool]:
    """The earlier plan on the rolled case, and whether it is as good as the `free` one.

    With everything held, a solve proves nothing and has no prices. So the plan takes what the free
    solve proved, and takes its prices only if it is as good.
    """
    decisions = past_decisions(earlier, case, len(case.periods))
    case.history = replace(case.history, decisions=decisions, holds_all=True)
    held = Problem(case, max_flows=sys.maxsize)._solve(options, Clock()).plan
    dataset = held.dataset.drop_vars(_prices(held))

    objective = held.objective
    is_weighted = options.ranking.ranking == "weighted"
    if is_weighted:
        is_as_good = objective <= free.objective + SAME * abs(free.objective)
    else:
        is_as_good = np.allclose(held["objective_by_goal"], free["objective_by_goal"], SAME)
    if is_as_good:
        dataset = dataset.assign(free.dataset[_prices(free)].data_vars)

    bound = min(free.dataset.attrs["bound"], objective) if is_weighted or is_as_good else -np.inf
    dataset.attrs |= {
        "status": free.status if is_as_good else "feasible",
        "bound": bound,
        "gap": (objective - bound) / max(abs(objective), 1e-9),
    }
    return Plan(dataset, held.case), bool(is_as_good)


def _prices(plan: Plan) -> list[str]:
    names = map(str, plan.dataset)
    return [name for name in names if name.startswith("marginal_") or name == "value_in_use"]
