"""The options of a solve, and the method that they lead to."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from linoplan.case.checked import Case
from linoplan.case.flows import count_flows
from linoplan.errors import bad_input
from linoplan.schema import METHODS
from linoplan.solver import tuned
from linoplan.solver.clock import Clock
from linoplan.solver.hints import Hints
from linoplan.solver.plain import solve_plain
from linoplan.solver.program import Answer, Program
from linoplan.solver.ranking import Ranking, solve_ranked
from linoplan.solver.scaling import Scaling, solve_scaled
from linoplan.solver.translation import Translation
from linoplan.solver.warm_start import WarmStart
from linoplan.solver.whole_number_rows import rounding_order, whole_number_rows, with_rows
from linoplan.solver.whole_numbers import default_seconds, solve_whole
from linoplan.solver.working_set import WorkingSet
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
        # The stages of a ranking leave most flows tied, so no guess can tell them apart.
        pays = self.ranking.ranking == "weighted" and count_flows(case) >= tuned.FEWEST_FLOWS
        return self.method == "tuned" or (self.method == "auto" and pays)

    def can_start_warm(self, case: Case) -> bool:
        has_whole_numbers = case.gives("train_size") or case.gives("ship_cargo")
        return self.ranking.ranking == "weighted" and self.is_tuned(case) and not has_whole_numbers

    def as_json(self) -> str:
        limit = None if self.time_limit == float("inf") else self.time_limit
        return json.dumps(
            dataclasses.asdict(self.ranking) | {"method": self.method, "time_limit": limit}
        )


def solve_model(
    translation: Translation, options: Options, clock: Clock, start: WarmStart | None = None
) -> Answer:
    case, hints = translation.builder.case, Hints.of(translation)
    if translation.program.integer.any():
        return _solve_with_whole_numbers(translation, options, hints, clock)
    work = start.working_set(translation) if start and options.can_start_warm(case) else None

    def method(scaled: Program, _: Scaling) -> Answer:
        if options.is_tuned(case):
            return tuned.solve_tuned(scaled, hints, clock, work)
        return solve_plain(scaled, clock)

    return solve_ranked(translation, options.ranking, partial(solve_scaled, method=method), clock)


def _solve_with_whole_numbers(
    translation: Translation, options: Options, hints: Hints, clock: Clock
) -> Answer:
    is_plain = options.method == "plain"
    if options.time_limit is None:
        clock.limit = default_seconds(len(translation.builder.flows))
    is_small = options.method == "auto" and len(hints.flows) < tuned.FEWEST_FLOWS
    implied = whole_number_rows(translation)
    last: list[np.ndarray] = []

    def linear(program: Program, work: WorkingSet | None) -> Answer:
        return (
            solve_plain(program, clock)
            if is_plain or is_small
            else tuned.solve_tuned(program, hints, clock, work)
        )

    def method(scaled: Program, scaling: Scaling) -> Answer:
        order = None if is_plain else rounding_order(translation, len(scaled.cost))
        start = last[-1] / scaling.column if last else None
        return solve_whole(scaled, linear, clock, order=order, start=start, unit=scaling.cost)

    def solve_stage(program: Program) -> Answer:
        answer = solve_scaled(program if is_plain else with_rows(program, *implied), method)
        last.extend([answer.values] * answer.has_values)
        return answer

    return solve_ranked(translation, options.ranking, solve_stage, clock)
