"""The marginal values of a plan, ranked. Those at the top are confirmed by solving again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from linoplan.case.flows import forbidden_flows
from linoplan.case.phrases import subject_of
from linoplan.model.declarations import GradeLimit
from linoplan.model.rules import LIMITS
from linoplan.model.rules.outputs import RESULTS
from linoplan.results.analysis.reasons import Reasons
from linoplan.text.language import translatable

COLUMNS = ["variable", "subject", "period", "change", "gain", "per"]
TRIES_FOR_EACH = 3


@dataclass
class _Advice:
    variable: str
    subject: str
    period: str
    change: str
    gain: float
    per: str
    labels: dict[str, str]
    spread: float
    """For a grade, that of the ores: a point of phosphorus is not a point of iron."""
    tried: bool = False

    @property
    def table(self) -> str:
        return "pairs" if self.change == "allow" else "grades" if self.spread else "masses"

    @property
    def rank(self) -> tuple[bool, float]:
        return bool(self.spread), -self.gain * (self.spread or 1)


def bottlenecks(reasons: Reasons) -> pd.DataFrame:
    """Each input whose change would lower the objective, with the gain for one unit of change."""
    advice = sorted(_advice(reasons), key=lambda one: one.rank)
    tries = Counter[str]()
    # A trial can only lower a gain, which may bring the next entry to the top.
    while advice and (one := _untried(advice, reasons.confirmable, tries)):
        one.tried, gain = True, _gain(reasons, one)
        tries[one.table] += 1
        if gain is not None and gain < one.gain * (1 - 1e-4):
            one.gain = gain
            advice = sorted((a for a in advice if a.gain > 0), key=lambda one: one.rank)
    rows = [[getattr(one, name) for name in COLUMNS] for one in advice]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"gain": float})


def _untried(advice: list[_Advice], most: int, tries: Counter[str]) -> _Advice | None:
    """The best one among the first subjects of its table. A short table has each subject once."""
    subjects: dict[str, set[tuple[str, str]]] = {"pairs": set(), "grades": set(), "masses": set()}
    for one in advice:
        seen = subjects[one.table]
        is_shown = len(seen) < most and (
            (one.variable, one.subject) not in seen or len(advice) <= most
        )
        if is_shown and not one.tried and tries[one.table] < TRIES_FOR_EACH * most:
            return one
        seen.add((one.variable, one.subject))
    return None


def _gain(reasons: Reasons, one: _Advice) -> float | None:
    model = reasons.model
    if one.change == "allow":
        pair = np.zeros_like(model.case.pairs)
        pair[tuple(model.case.position(dim, label) for dim, label in one.labels.items())] = True
        flows = next(forbidden_flows(model.case, np.inf, pair))
        return reasons.trials.gain_of_columns(*model.absent_flows.columns(flows))
    rows = []
    for limit, block, positions, cells in model.stated():
        if limit.name == one.variable:
            coords = model.coords_of(limit, block)
            index = [
                [*map(str, c)].index(label)
                for c, label in zip(coords, one.labels.values(), strict=True)
            ]
            rows += (
                positions[cells == np.ravel_multi_index(index, [*map(len, coords)])].tolist()
                if coords
                else positions.tolist()
            )
    direction = 1 if one.change == "raise" else -1
    return reasons.trials.gain_of_limit(np.array(rows), direction) if rows else None


def _advice(reasons: Reasons) -> Iterator[_Advice]:
    solution, case = reasons.solution, reasons.case
    weights = [case[name].ravel() for name in ("demand_weight", "grade_weight", "price")]
    noise = 1e-7 * min((np.median(abs(w[w != 0])) for w in weights if w.any()), default=1.0)
    for result, array in solution.results.items():
        name = result.removeprefix("marginal_")
        is_ours = result in RESULTS and name not in solution.listed("added_rules")
        is_limit = name in (*LIMITS, "allowed") if is_ours else name != result
        if not is_limit or name == result or result in solution.listed("added_results"):
            continue
        limit, values = LIMITS.get(name) if is_ours else None, array.values
        is_grade = isinstance(limit, GradeLimit)
        unit = reasons.inputs[name].unit if name in reasons.inputs else ""
        pers = {"mass": case.mass_unit, "%": translatable("% point")}
        per = (
            translatable("grade point")
            if is_grade
            else pers.get("mass" if name == "allowed" else unit, translatable("unit"))
        )
        # Less demand is no bottleneck to lift.
        helps = -values > noise if limit and "lower" not in limit.repairs else abs(values) > noise
        axes = {str(dim): array[dim].values.tolist() for dim in array.dims}
        for index in map(tuple, np.argwhere(helps).tolist()):
            labels = {dim: str(axes[dim][i]) for dim, i in zip(axes, index, strict=True)}
            others = " ".join(label for dim, label in labels.items() if dim != case.time)
            yield _Advice(
                name,
                subject_of(case, name, index) if is_ours else others,
                labels.get(case.time, ""),
                "allow" if name == "allowed" else "raise" if values[index] < 0 else "lower",
                abs(float(values[index])),
                per,
                labels,
                case.grade_spread[index[-1]] if is_grade else 0.0,
            )
