"""A plan stands when its case has only been rolled forward, with nothing changed or added.

Solving the rolled case nearly always gives the rest of that plan again. It may not where the plan
was not proven best, where a ranking weighs each goal against the whole horizon, or where a mean
pin was carried as a grade, which delivering less would escape. The flows are then held.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.planning.plan import Plan
from linoplan.planning.whatif.comparison_periods import cases_of_shared_periods
from linoplan.planning.whatif.differences import input_changes
from linoplan.results.solution.solution import Solution


def is_only_rolled(earlier: Solution, case: Case) -> bool:
    old = earlier.case
    dropped = len(old.periods) - len(case.periods)
    if dropped <= 0 or case.time != old.time or case.periods != old.periods[dropped:]:
        return False
    as_rolled, as_given = cases_of_shared_periods([old, case], [earlier, None], case.periods)
    return input_changes(as_rolled, as_given).empty


def as_standing(held: Plan, free: Plan, is_weighted: bool) -> Plan:
    """The plan whose flows were held, claiming no more than the solve with `free` flows proved."""
    prices = [name for name in map(str, held.dataset) if _is_a_price(name)]
    objective = held.objective
    bound = min(free.dataset.attrs["bound"], objective) if is_weighted else -np.inf
    dataset = held.dataset.drop_vars(prices).assign_attrs(
        status="feasible",
        bound=bound,
        gap=(objective - bound) / max(abs(objective), 1e-9),
    )
    return Plan(dataset, held.case)


def _is_a_price(result: str) -> bool:
    """With every flow held, these would mean nothing."""
    return result.startswith("marginal_") or result == "value_in_use"
