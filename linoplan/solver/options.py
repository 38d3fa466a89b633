"""The options of a solve."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass

from linoplan.case.case import Case
from linoplan.case.flows import count_flows
from linoplan.case.schema import METHODS
from linoplan.errors import bad_input
from linoplan.model.rules import LIMITS, curving
from linoplan.solver.methods.linear.tuned import FEWEST_FLOWS
from linoplan.solver.ranking import Ranking
from linoplan.text.language import tr
from linoplan.text.wording import choose_from


@dataclass(frozen=True)
class Options:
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
        if method not in METHODS:
            raise bad_input(
                "method", tr("{name!r} is unknown", name=method), choose_from(method, METHODS)
            )
        if time_limit is not None and not time_limit >= 0:
            raise bad_input(
                "time_limit",
                tr("{time_limit} is not a time", time_limit=time_limit),
                tr("Give seconds, 0 or more."),
            )
        return cls(Ranking.of(ranking, order, tolerance), method, time_limit)

    def is_tuned(self, flows: int) -> bool:
        return self.method == "tuned" or (self.method == "auto" and flows >= FEWEST_FLOWS)

    def can_start_warm(self, case: Case) -> bool:
        is_whole = any(limit.whole and case.gives(name) for name, limit in LIMITS.items())
        is_linear = not is_whole and not curving(case)
        return is_linear and self.ranking.ranking == "weighted" and self.is_tuned(count_flows(case))

    def as_json(self) -> str:
        limit = None if self.time_limit == float("inf") else self.time_limit
        return json.dumps(
            dataclasses.asdict(self.ranking) | {"method": self.method, "time_limit": limit}
        )
