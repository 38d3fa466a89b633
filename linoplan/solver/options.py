"""The options of a solve, checked."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

from linoplan.case.case import Case
from linoplan.case.flows import count_flows
from linoplan.case.schema import METHODS
from linoplan.errors import bad_input
from linoplan.model.rules import LIMITS, nonlinear_inputs
from linoplan.solver.ranking import Ranking
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

FEWEST_FLOWS_TO_TUNE = 1000
"""With fewer, the plain method is as quick as the tuned one."""


@dataclass(frozen=True)
class Options:
    """How to rank the goals, which method to use, and for how many seconds."""

    ranking: Ranking
    method: str
    time_limit: float | None

    @classmethod
    def of(
        cls,
        ranking: str | None = None,
        order: str | Sequence[str] | None = None,
        tolerance: float = 0.0,
        method: str = "auto",
        time_limit: float | None = None,
    ) -> Options:
        """From the arguments of `linoplan.solve`. Raises `InputError` for a bad one."""
        if method not in METHODS:
            problem = tr("{name!r} is unknown", name=method)
            raise bad_input("method", problem, choose_from(method, METHODS))
        if time_limit is not None and not time_limit >= 0:  # which also refuses NaN
            problem = tr("{time_limit} is not a time", time_limit=time_limit)
            raise bad_input("time_limit", problem, tr("Give seconds, 0 or more."))
        return cls(Ranking.of(ranking, order, tolerance), method, time_limit)

    def is_tuned(self, flows: int) -> bool:
        """Whether a model with so many flows is solved by the tuned method."""
        if self.method == "auto":
            return flows >= FEWEST_FLOWS_TO_TUNE
        return self.method == "tuned"

    def can_start_warm(self, case: Case) -> bool:
        """Whether a solve of this case ends with a basis from which a like case could start."""
        has_whole_numbers = any(limit.whole and case.gives(name) for name, limit in LIMITS.items())
        if has_whole_numbers or nonlinear_inputs(case):
            return False
        return self.ranking.ranking == "weighted" and self.is_tuned(count_flows(case))

    def as_json(self) -> str:
        """For a plan to record. JSON has no infinity, so that time limit is written as none."""
        time_limit = None if self.time_limit == math.inf else self.time_limit
        record = dataclasses.asdict(self.ranking)
        return json.dumps(record | {"method": self.method, "time_limit": time_limit})
