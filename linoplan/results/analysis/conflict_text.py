"""A conflict and its repairs in plain words, short enough for one screen."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.phrases import describe_cell, subject_of
from linoplan.case.schema import Kind
from linoplan.model.declarations import AT_MOST, EXACTLY, GradeLimit, Limit, Words
from linoplan.model.rules import caveats
from linoplan.results.analysis.conflict import Change, Repair
from linoplan.solver.snapshot import ADDED, Cell
from linoplan.text.language import tr, translatable, trn
from linoplan.text.wording import fixed, listing, number

MOST_LINES_OF_RULES = 14
MOST_CHANGES_SHOWN = 4


def conflict_text(
    flows: Flows,
    cells: Mapping[Limit, list[Cell]],
    repairs: Sequence[Repair],
    bounded: list[str],
    overruns: list[str],
) -> str:
    # What asks for ore comes first, then what limits it.
    limits = sorted(cells, key=lambda it: (isinstance(it, GradeLimit), it.sense == AT_MOST))
    room = min(4, max(1, MOST_LINES_OF_RULES // max(1, len(limits))))
    apart = any(limit.whole for limit in limits)
    stated = [
        f"{limit.input.cited}: {sentence}."
        for limit in limits[:MOST_LINES_OF_RULES]
        for sentence in sentences(flows.case, limit, cells[limit], room=room, apart=apart)
    ]
    if len(limits) > MOST_LINES_OF_RULES:
        stated.append(
            tr(
                "and {names}.",
                names=listing(limit.input.cited for limit in limits[MOST_LINES_OF_RULES:]),
            )
        )
    stated += [f"{meaning}." for meaning in bounded[:2]]
    head = tr("This rule cannot hold") if len(stated) == 1 else tr("These rules cannot all hold")
    lines = [tr("No plan exists. {head}:", head=head), *(f"  - {line}" for line in stated)]
    context = _context(flows, {limit: cells[limit] for limit in limits})
    lines += list(dict.fromkeys([*overruns, *context]))[:4]
    if repairs:
        any_one = tr(" (any one of these is enough)") if len(repairs) > 1 else ""
        lines.append(tr("The least change that restores a plan{any_one}:", any_one=any_one))
        lines += [f"  {n}. {r}".replace("\n", "\n     ") for n, r in enumerate(repairs, 1)]
        asked = [cell for stated_cells in cells.values() for cell in stated_cells]
        if all(any(change.rule not in asked for change in r.changes) for r in repairs):
            lines.append(tr("That also settles other conflicts than the one above."))
    return "\n".join(lines)


def sentences(
    case: Case,
    limit: Limit,
    cells: list[Cell],
    words: Words = "",
    *,
    room: int,
    apart: bool = False,
) -> list[str]:
    """A sentence for each subject with its periods joined or, with no room for that, one for all.

    `apart`: ships or trains cannot be shared among periods, so a sum of limits would mislead.
    """
    if not (words := words or limit.says):
        rows = [
            tr("{cell} (right-hand side {value})", cell=_at(cell), value=number(cell.value)).strip()
            for cell in cells
        ]
        return [
            tr(
                "your added rule {name}{rows}",
                name=limit.name + " " if room == 1 else "",
                rows=listing(rows, 3),
            )
        ]
    is_mass = limit.input.kind is Kind.MASS
    subjects: dict[tuple[object, ...], list[Cell]] = {}
    for cell in cells:
        subjects.setdefault((_subject(case, cell), 0 if is_mass else cell.value), []).append(cell)

    def when(group: list[Cell], each: bool = False) -> str:
        periods = {
            case.position(case.time, c.labels[case.time]) for c in group if case.time in c.labels
        }
        during = (
            translatable(" in each of {span}")
            if each and len(periods) > 1
            else translatable(" in {span}")
        )
        return tr(during, span=case.span(np.array([*periods]))) if periods else ""

    def sentence(group: list[Cell]) -> str:
        what, span = list(dict.fromkeys(_subject(case, cell) for cell in group)), when(group)
        values, shown = (
            list(dict.fromkeys(cell.value for cell in group)),
            case.mass if is_mass else number,
        )
        if not is_mass or "remove" in limit.repairs:
            amount = listing(map(shown, values), 3, "or")
        elif len(group) == 1 or not ((apart or limit.input.level) and (span or limit.whole)):
            amount = case.mass(sum(cell.value for cell in group)) + tr(" in all") * (len(group) > 1)
        elif len(what) == 1 and 1 < len(values) <= 4:
            parts = (case.mass(v) + when([c for c in group if c.value == v], True) for v in values)
            amount, span = listing(parts), ""
        else:
            ends = dict.fromkeys(map(case.mass, (min(values), max(values))))
            amount, span = tr(" to ").join(ends) + tr(" each") * (len(what) > 1), when(group, True)
        template = words if isinstance(words, str) else words[len(what) > 1]
        template = template if limit.cause == ADDED else tr(template)  # the user's words stay
        return template.format(what=listing(what, 4), amount=amount, when=span)

    groups = subjects.values() if len(subjects) <= room else [cells]
    return [sentence(sorted(group, key=lambda cell: cell.index)) for group in groups]


def _subject(case: Case, cell: Cell) -> str:
    if cell.is_input:
        return subject_of(case, cell.variable, cell.index)
    return " ".join(label for dim, label in cell.labels.items() if dim != case.time)


def _at(cell: Cell) -> str:
    return tr("at {labels}", labels=" ".join(cell.labels.values())) if cell.labels else ""


def _context(flows: Flows, cells: Mapping[Limit, list[Cell]]) -> Iterator[str]:
    """What the families and allowed pairs add: where an ore can go, and what a product can get."""
    case, names = flows.case, {limit.name for limit in cells}
    for limit, stated in cells.items():
        if limit.context:
            yield from limit.context(flows, [cell.index for cell in stated], names)
        for j, *_, k in (cell.index for cell in stated if isinstance(limit, GradeLimit)):
            grade = flows.take(flows.product == j).grade[:, k]
            if np.isfinite(grade).any():
                span = tr(
                    "{first} to {last}",
                    first=number(np.nanmin(grade), 4),
                    last=number(np.nanmax(grade), 4),
                )
                product, parameter = case.axes["product"][j], case.axes["parameter"][k]
                yield tr(
                    "The ores of {product} have {parameter} {span}.",
                    product=product,
                    parameter=parameter,
                    span=span,
                )
                if limit.sense != EXACTLY:
                    yield from (caveat.sentence for caveat in caveats(case, j, k))


def repair_text(case: Case, changes: Sequence[Change]) -> str:
    """One line for each change, the largest first."""
    ordered = sorted(changes, key=lambda change: -abs(change.new_value - change.rule.value))
    fits = len(ordered) <= MOST_CHANGES_SHOWN
    shown = ordered if fits else ordered[: MOST_CHANGES_SHOWN - 1]
    lines = [_change_text(case, change) for change in shown]
    if rest := ordered[len(shown) :]:
        cells = [change.rule for change in rest]
        names = (case.inputs[c.variable].cited if c.is_input else c.variable for c in cells)
        kinds = listing(dict.fromkeys(names))
        lines.append(
            trn(
                "make {count} more change to {kinds} (all are listed by --json)",
                "make {count} more changes to {kinds} (all are listed by --json)",
                len(rest),
                count=fixed(len(rest)),
                kinds=kinds,
            )
        )
    text = tr(",\nand ").join(lines)
    return f"{text[0].upper()}{text[1:]}."


def _change_text(case: Case, change: Change) -> str:
    cell, new = change.rule, change.new_value
    if cell.is_input:
        subject, where = (
            case.inputs[cell.variable].cited,
            describe_cell(case, cell.variable, cell.index),
        )
        subject = tr("{name} of {where}", name=subject, where=where) if where else subject
    else:
        subject = f"{cell.variable} {_at(cell)}".strip()
    if np.isnan(new):
        return tr("remove {subject}", subject=subject)
    is_mass = cell.is_input and case.inputs[cell.variable].kind is Kind.MASS
    move = (
        translatable("raise {subject} from {old} to {new}")
        if new > cell.value
        else translatable("lower {subject} from {old} to {new}")
    )
    shown = case.mass if is_mass else number
    more = (
        tr(" ({mass} more)", mass=case.mass(new - cell.value))
        if is_mass and new > cell.value
        else ""
    )
    return tr(move, subject=subject, old=number(cell.value, 12), new=shown(new, 12)) + more
