"""The options of a solve, and the method that they lead to."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass

from linoplan.case.checked import Case
from linoplan.case.flows import count_flows
from linoplan.errors import bad_input
from linoplan.schema import METHODS
from linoplan.solver import tuned
from linoplan.solver.clock import Clock
from linoplan.solver.hints import Hints
from linoplan.solver.plain import solve_plain
from linoplan.solver.program import Answer, Program, Scaling
from linoplan.solver.ranking import Ranking, solve_ranked
from linoplan.solver.translation import Translation
from linoplan.solver.warm_start import WarmStart
from linoplan.wording import choose_from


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
            raise bad_input("method", f"{method!r} is unknown", choose_from(method, METHODS))
        if time_limit is not None and not time_limit >= 0:
            raise bad_input("time_limit", f"{time_limit} is not a time", "Give seconds, 0 or more.")
        return cls(Ranking.of(ranking, order, tolerance), method, time_limit)

    def is_tuned(self, case: Case) -> bool:
        is_large = count_flows(case) >= tuned.FEWEST_FLOWS
        return self.method == "tuned" or (self.method == "auto" and is_large)

    def can_start_warm(self, case: Case) -> bool:
        return self.ranking.ranking == "weighted" and self.is_tuned(case)

    def as_json(self) -> str:
        limit = None if self.time_limit == float("inf") else self.time_limit
        return json.dumps(
            dataclasses.asdict(self.ranking) | {"method": self.method, "time_limit": limit}
        )


def solve_model(
    translation: Translation, options: Options, clock: Clock, start: WarmStart | None = None
) -> Answer:
    case, hints = translation.builder.case, Hints.of(translation)
    work = start.working_set(translation) if start and options.can_start_warm(case) else None

    def solve_linear(program: Program) -> Answer:
        if options.is_tuned(case):
            return tuned.solve_tuned(program, hints, clock, work)
        return solve_plain(program, clock)

    def solve_stage(program: Program) -> Answer:
        scaling = Scaling.of(program, case.typical_mass)
        return scaling.undo(solve_linear(scaling.apply(program)))

    return solve_ranked(translation, options.ranking, solve_stage, clock)
