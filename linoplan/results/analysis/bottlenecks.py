"""The marginal values of a plan, ranked. Those at the top are confirmed by solving again."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import forbidden_flows
from linoplan.case.phrases import subject_of
from linoplan.model.declarations import GradeLimit
from linoplan.model.rules import LIMITS
from linoplan.model.rules.outputs import RESULTS
from linoplan.results.analysis.reasons import Reasons
from linoplan.results.solution.solution import Solution
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import translatable

COLUMNS = ["variable", "subject", "period", "change", "gain", "per"]
TRIALS_FOR_EACH_ENTRY = 3
"""A table whose first five entries are to be confirmed may take fifteen solves."""


@dataclass
class _Advice:
    """One cell of an input to change, such as: raise terminal_capacity of TC1 in Q2."""

    variable: str
    subject: str
    period: str
    change: str
    """One of "raise", "lower" and "allow"."""
    gain: float
    """The fall of the objective for one `per` of change."""
    per: str
    labels: dict[str, str]
    spread: float
    """For a grade, how much the ores differ in it: a point of phosphorus is not one of iron."""
    is_tried: bool = False

    @property
    def table(self) -> str:
        """The short table in which a report shows it."""
        if self.change == "allow":
            return "pairs"
        return "grades" if self.spread else "masses"

    @property
    def rank(self) -> tuple[bool, float]:
        """Masses and pairs come before grades, and then the largest gain first."""
        return bool(self.spread), -self.gain * (self.spread or 1)


def bottlenecks(reasons: Reasons) -> pd.DataFrame:
    """Each input whose change would lower the objective, with the gain for one unit of change."""
    ranking = _confirmed(reasons, _ranked(_all_advice(reasons)))
    rows = [[getattr(advice, name) for name in COLUMNS] for advice in ranking]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"gain": float})


def _ranked(entries: Iterable[_Advice]) -> list[_Advice]:
    return sorted((advice for advice in entries if advice.gain > 0), key=lambda advice: advice.rank)


def _all_advice(reasons: Reasons) -> Iterator[_Advice]:
    """What the plan's marginal values advise, in no order."""
    noise = _noise(reasons.case)
    for name, marginals, is_built_in in _marginal_values(reasons.solution):
        yield from _advice_on_input(reasons, name, marginals, is_built_in, noise)


def _noise(case: Case) -> float:
    """The marginal value that is too small to count, beside the case's usual weights."""
    medians = []
    for name in ("demand_weight", "grade_weight", "price"):
        weights = case[name]
        if weights.any():
            medians.append(np.median(abs(weights[weights != 0])))
    return 1e-7 * min(medians, default=1.0)


def _marginal_values(solution: Solution) -> Iterator[tuple[str, xr.DataArray, bool]]:
    """The name of each limit, its marginal values, and whether it is one of linoplan's own."""
    for result, marginals in solution.results.items():
        if not result.startswith("marginal_") or not solution.has_built_in(result):
            continue
        name = result.removeprefix("marginal_")
        is_built_in = result in RESULTS and name not in solution.listed("added_rules")
        if is_built_in and name not in LIMITS and name != "allowed":
            continue  # of an assay or a route, which is no limit to lift
        yield name, marginals, is_built_in


def _advice_on_input(
    reasons: Reasons, name: str, marginals: xr.DataArray, is_built_in: bool, noise: float
) -> Iterator[_Advice]:
    case = reasons.case
    limit = LIMITS.get(name) if is_built_in else None
    is_grade = isinstance(limit, GradeLimit)
    per = translatable("grade point") if is_grade else _unit_of_change(reasons, name)

    values = marginals.values
    can_only_rise = limit is not None and "lower" not in limit.repairs  # less demand is no advice
    helps = values < -noise if can_only_rise else abs(values) > noise

    axes = {str(dim): marginals[dim].values.tolist() for dim in marginals.dims}
    for index in map(tuple, np.argwhere(helps).tolist()):
        labels = {dim: str(axes[dim][at]) for dim, at in zip(axes, index, strict=True)}
        if is_built_in:
            subject = subject_of(case, name, index)
        else:
            subject = " ".join(label for dim, label in labels.items() if dim != case.time)
        yield _Advice(
            variable=name,
            subject=subject,
            period=labels.get(case.time, ""),
            change=_change(name, values[index]),
            gain=abs(float(values[index])),
            per=per,
            labels=labels,
            spread=case.grade_spread[index[-1]] if is_grade else 0.0,
        )


def _unit_of_change(reasons: Reasons, name: str) -> str:
    unit = reasons.inputs[name].unit if name in reasons.inputs else ""
    if name == "allowed" or unit == "mass":
        return reasons.case.mass_unit
    if unit == "%":
        return translatable("% point")
    return translatable("unit")


def _change(name: str, marginal_value: float) -> str:
    if name == "allowed":
        return "allow"
    return "raise" if marginal_value < 0 else "lower"


def _confirmed(reasons: Reasons, ranking: list[_Advice]) -> list[_Advice]:
    """The ranking, with the gains at its top corrected by solving again.

    At a kink a marginal value promises too much. A trial can only lower a gain, which may bring
    an entry that has not been tried to the top.
    """
    trials_by_table = Counter[str]()
    while ranking:
        advice = _next_to_try(ranking, reasons.confirmable, trials_by_table)
        if advice is None:
            break
        advice.is_tried = True
        trials_by_table[advice.table] += 1
        gain = _gain_by_solving(reasons, advice)
        if gain is not None and gain < advice.gain * (1 - 1e-4):
            advice.gain = gain
            ranking = _ranked(ranking)
    return ranking


def _next_to_try(
    ranking: list[_Advice], most_shown: int, trials_by_table: Counter[str]
) -> _Advice | None:
    """The best untried entry that a short table would show. Such a table has each subject once."""
    all_are_shown = len(ranking) <= most_shown
    subjects_by_table: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for advice in ranking:
        subjects = subjects_by_table[advice.table]
        subject = (advice.variable, advice.subject)
        is_shown = len(subjects) < most_shown and (all_are_shown or subject not in subjects)
        has_trials_left = trials_by_table[advice.table] < TRIALS_FOR_EACH_ENTRY * most_shown
        if is_shown and has_trials_left and not advice.is_tried:
            return advice
        subjects.add(subject)
    return None


def _gain_by_solving(reasons: Reasons, advice: _Advice) -> float | None:
    """The true gain of a small change, or None if the trial could not tell."""
    model = reasons.model
    if advice.change == "allow":
        case = model.case
        pair = tuple(case.position(dim, label) for dim, label in advice.labels.items())
        is_chosen = np.zeros_like(case.pairs)
        is_chosen[pair] = True
        flows = next(forbidden_flows(case, np.inf, is_chosen))
        return reasons.trials.gain_of_columns(*model.absent_flows.columns(flows))

    rows = _rows_that_state(model, advice)
    if not rows:
        return None
    direction = 1 if advice.change == "raise" else -1
    return reasons.trials.gain_of_limit(np.array(rows), direction)


def _rows_that_state(model: Snapshot, advice: _Advice) -> list[int]:
    """The rows of the model in which the advice's cell stands."""
    found = []
    for limit, block, rows, cells in model.limit_rows():
        if limit.name != advice.variable:
            continue
        coords = model.coords_of(limit, block)
        if coords:
            index = [
                list(map(str, coord)).index(label)
                for coord, label in zip(coords, advice.labels.values(), strict=True)
            ]
            cell = np.ravel_multi_index(index, [len(coord) for coord in coords])
            rows = rows[cells == cell]
        found += rows.tolist()
    return found
