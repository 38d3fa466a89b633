"""The options of a solve, and the method that they lead to."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass

from linoplan.errors import bad_input
from linoplan.schema import METHODS
from linoplan.solver import tuned
from linoplan.solver.clock import Clock
from linoplan.solver.hints import Hints
from linoplan.solver.plain import solve_plain
from linoplan.solver.program import Answer, Program, Scaling
from linoplan.solver.ranking import Ranking, solve_ranked
from linoplan.solver.translation import Translation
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

    def as_json(self) -> str:
        limit = None if self.time_limit == float("inf") else self.time_limit
        return json.dumps(
            dataclasses.asdict(self.ranking) | {"method": self.method, "time_limit": limit}
        )


def solve_model(translation: Translation, options: Options, clock: Clock) -> Answer:
    builder, hints = translation.builder, Hints.of(translation)
    is_large = len(builder.flows) >= tuned.FEWEST_FLOWS
    use_tuned = options.method == "tuned" or (options.method == "auto" and is_large)

    def solve_stage(program: Program) -> Answer:
        scaling = Scaling.of(program, builder.case.typical_mass)
        scaled = scaling.apply(program)
        return scaling.undo(
            tuned.solve_tuned(scaled, hints, clock) if use_tuned else solve_plain(scaled, clock)
        )

    return solve_ranked(translation, options.ranking, solve_stage, clock)
