"""A conflict and its repairs in plain words, short enough for one screen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from linoplan.analysis.conflict import Change, Repair, Rule
from linoplan.analysis.phrases import describe_cell, names, subject_of
from linoplan.case.checked import HARD_GRADES, Case
from linoplan.case.flows import Flows
from linoplan.schema import VARIABLES
from linoplan.wording import count, listing, number

# What asks for ore comes first, then what limits it.
SENTENCES = {
    "must_use": "{what} must use exactly {amount}",
    "min_use": "{what} must use at least {amount}",
    "imposed_mass": "exactly {amount} of {what}",
    "min_delivery": "{what} must receive at least {amount}{when}",
    "ship_cargo": "{what} must load {amount}, whole in one period of its window",
    "rail_min": "at least {amount} must go by rail{when}",
    "train_size": "{what} goes by rail only in whole trains of {amount}",
    "rail_max": "at most {amount} may go by rail{when}",
    "port_capacity": "the port can load only {amount}{when}",
    "stock": "{what} has only {amount} in stock",
    "production": "{what} can make only {amount}{when}",
    "plant_capacity": "{what} can make only {amount}{when}",
    "terminal_capacity": "{what} can load only {amount}{when}",
    "demand": "{what} can take only {amount}{when}",
    "pinned_grade": "{what} must be exactly {amount}{when}",
    "pinned_mean_grade": "{what} must average exactly {amount}",
    "hard_lower": "{what} must be at least {amount}{when}",
    "hard_upper": "{what} must be at most {amount}{when}",
}
MOST_LINES_OF_RULES = 14
MOST_CHANGES_SHOWN = 4


def conflict_text(
    flows: Flows, rules: Sequence[Rule], repairs: Sequence[Repair], bounded: list[str]
) -> str:
    case = flows.case
    order = [*SENTENCES, *(rule.variable for rule in rules)]
    kinds = sorted({rule.variable for rule in rules}, key=order.index)
    room = min(4, max(1, MOST_LINES_OF_RULES // max(1, len(kinds))))
    whole = bool({"ship_cargo", "train_size"} & set(kinds))
    stated = [
        f"{kind}: {sentence}."
        for kind in kinds[:MOST_LINES_OF_RULES]
        for sentence in _sentences(case, [r for r in rules if r.variable == kind], room, whole)
    ]
    if len(kinds) > MOST_LINES_OF_RULES:
        stated.append(f"and {listing(kinds[MOST_LINES_OF_RULES:])}.")
    stated += [f"{meaning}." for meaning in bounded[:2]]
    head = "This rule cannot hold" if len(stated) == 1 else "These rules cannot all hold"
    lines = [f"No plan exists. {head}:", *(f"  - {line}" for line in stated)]
    lines += list(_reach(flows, rules))[:4]
    if repairs:
        any_one = " (any one of these is enough)" if len(repairs) > 1 else ""
        lines.append(f"The least change that restores a plan{any_one}:")
        lines += [
            f"  {n}. {repair}".replace("\n", "\n     ") for n, repair in enumerate(repairs, 1)
        ]
        asked = {(rule.variable, rule.index) for rule in rules}
        if all(
            any((c.rule.variable, c.rule.index) not in asked for c in r.changes) for r in repairs
        ):
            lines.append("That also settles other conflicts than the one above.")
    return "\n".join(lines)


def _sentences(case: Case, rules: list[Rule], room: int, whole: bool) -> list[str]:
    """Rules of one kind: a sentence for each subject with its periods joined, or one for all.

    `whole`: ships or trains cannot be shared among periods, so a sum of limits would mislead.
    """
    kind = rules[0].variable
    if kind not in SENTENCES:
        rows = [f"{_labels(r)} (right-hand side {number(r.value)})".strip() for r in rules]
        return [f"your added rule {listing(rows, 3)}"]
    timed = case.time in case.dims(kind)
    axis = case.dims(kind).index(case.time) if timed else -1
    subjects: dict[tuple[object, ...], list[Rule]] = {}
    for rule in rules:
        labels = [label for dim, label in rule.labels.items() if dim != case.time]
        subjects.setdefault((*labels, rule.value if kind in HARD_GRADES else 0), []).append(rule)

    def sentence(group: list[Rule]) -> str:
        what = list(dict.fromkeys(subject_of(case, kind, rule.index) for rule in group))
        when = f" in {case.span(np.array([r.index[axis] for r in group]))}" if timed else ""
        if kind in HARD_GRADES:
            amount = listing(dict.fromkeys(number(rule.value) for rule in group), 3, "or")
        elif kind == "train_size":
            amount = listing(dict.fromkeys(case.mass(rule.value) for rule in group), 3, "or")
        elif whole and len(group) > 1 and (timed or kind == "ship_cargo"):
            amount, when = _each(case, group, axis, len(what) > 1)
        else:
            amount = case.mass(sum(rule.value for rule in group)) + " in all" * (len(group) > 1)
        text = SENTENCES[kind].format(what=listing(what, 4), amount=amount, when=when)
        plural = text.replace(" has only ", " have only ").replace(" goes by ", " go by ")
        return plural if len(what) > 1 else text

    return list(map(sentence, subjects.values() if len(subjects) <= room else [rules]))


def _each(case: Case, rules: list[Rule], axis: int, several: bool) -> tuple[str, str]:
    """The amount and the periods of some rules, with nothing summed."""
    values = sorted({rule.value for rule in rules})

    def when(chosen: list[Rule]) -> str:
        periods = np.unique([rule.index[axis] for rule in chosen])
        return f" in {'each of ' * (len(periods) > 1)}{case.span(periods)}" if axis >= 0 else ""

    if several or not 1 < len(values) <= 4:
        ends = dict.fromkeys(case.mass(value) for value in (values[0], values[-1]))
        return " to ".join(ends) + " each" * several, when(rules)
    in_turn = dict.fromkeys(rule.value for rule in sorted(rules, key=lambda r: r.index))
    parts = [case.mass(v) + when([r for r in rules if r.value == v]) for v in in_turn]
    return listing(parts), ""


def _labels(rule: Rule) -> str:
    return f"at {' '.join(rule.labels.values())}" if rule.labels else ""


def _reach(flows: Flows, rules: Sequence[Rule]) -> Iterator[str]:
    """What the families and allowed pairs add: where an ore can go, and what a product can get."""
    case, kinds = flows.case, {rule.variable for rule in rules}
    for p in dict.fromkeys(r.index[0] for r in rules if r.variable in ("must_use", "min_use")):
        name, outlets = case.axes["primary"][p], flows.take(flows.primary == p)
        terminal = case["primary_terminal"][p]
        if not len(outlets) and case.lot_mass[p].any():
            yield f"{name} is allowed in no product of its family that has demand once it is made."
        elif not len(outlets):
            yield f"{name} has no stock and no production."
        elif "terminal_capacity" in kinds and terminal:
            road = names(case, "product", outlets.product[~outlets.by_rail])
            yield f"{name} can leave only through {terminal}" + (
                f", or by road in {road}." if road else "."
            )
        elif kinds & {"demand", *HARD_GRADES}:
            yield f"{name} can go only into {names(case, 'product', outlets.product)}."
    for j in dict.fromkeys(r.index[0] for r in rules if r.variable == "min_delivery"):
        periods = [r.index[1] for r in rules if r.variable == "min_delivery" and r.index[0] == j]
        ores = flows.primary[(flows.code("product") == j) & np.isin(flows.period, periods)]
        name = case.axes["product"][j]
        if not ores.size:
            lacking = "allowed ore" if case["demand"][j, periods].any() else "demand"
            yield f"{name} has no {lacking} in {case.span(np.array(periods))}."
        elif kinds - {"min_delivery", "demand"}:
            yield f"{name} can be made only from {names(case, 'primary', ores)}."
    for s in dict.fromkeys(r.index[0] for r in rules if r.variable == "ship_cargo"):
        ores, window = (
            flows.primary[flows.ship == s],
            case.span(np.flatnonzero(case.ship_window[s])),
        )
        source = f"only from {names(case, 'primary', ores)}" if ores.size else "from no allowed ore"
        yield f"{case.axes['ship'][s]} can load {case['ship_product'][s]} in {window}, {source}."
    if "rail_min" in kinds and not flows.by_rail.any():
        yield "No ore can go into a rail product."
    for j, k in dict.fromkeys(
        (r.index[0], r.index[-1]) for r in rules if r.variable in HARD_GRADES
    ):
        grade = flows.take(flows.product == j).grade[:, k]
        if np.isfinite(grade).any():
            span = f"{number(np.nanmin(grade), 4)} to {number(np.nanmax(grade), 4)}"
            yield f"The ores of {case.axes['product'][j]} have {case.axes['parameter'][k]} {span}."


def repair_text(case: Case, changes: Sequence[Change]) -> str:
    """One line for each change, the largest first."""
    ordered = sorted(changes, key=lambda change: -abs(change.new_value - change.rule.value))
    fits = len(ordered) <= MOST_CHANGES_SHOWN
    shown = ordered if fits else ordered[: MOST_CHANGES_SHOWN - 1]
    lines = [_change_text(case, change) for change in shown]
    if not fits:
        rest = ordered[len(shown) :]
        kinds = listing(dict.fromkeys(change.rule.variable for change in rest))
        lines.append(
            f"make {count(len(rest), 'more change')} to {kinds} (all are listed by --json)"
        )
    text = ",\nand ".join(lines)
    return f"{text[0].upper()}{text[1:]}."


def _change_text(case: Case, change: Change) -> str:
    rule, new = change.rule, change.new_value
    verb, values = "raise" if new > rule.value else "lower", f"from {number(rule.value, 12)} to"
    if rule.variable not in VARIABLES:
        return " ".join(filter(None, (verb, rule.variable, _labels(rule), values, number(new, 12))))
    subject = f"{rule.variable} of {describe_cell(case, rule.variable, rule.index)}"
    if np.isnan(new):
        return f"remove {subject}"
    if rule.variable in HARD_GRADES:
        return f"{verb} {subject} {values} {number(new, 12)}"
    more = f" ({case.mass(new - rule.value)} more)" if new > rule.value else ""
    return f"{verb} {subject} {values} {case.mass(new, 12)}{more}"
