"""A conflict and its repairs in plain words, short enough for one screen."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.phrases import describe_cell
from linoplan.case.schema import Kind
from linoplan.model.declarations import AT_MOST, EXACTLY, GradeLimit, Limit
from linoplan.model.rules import caveats
from linoplan.results.analysis.conflict import Change, Repair
from linoplan.results.analysis.limit_text import at_labels, sentences
from linoplan.solver.snapshot import Cell
from linoplan.text.language import tr, trn
from linoplan.text.wording import fixed, listing, number

MOST_LINES_OF_RULES = 14
MOST_LINES_FOR_A_LIMIT = 4
MOST_OTHER_RULES = 2
MOST_LINES_OF_CONTEXT = 4
MOST_CHANGES_SHOWN = 4


def conflict_text(
    flows: Flows,
    cells: Mapping[Limit, list[Cell]],
    repairs: Sequence[Repair],
    other_rules: list[str],
    overruns: list[str],
) -> str:
    """The rules that conflict, then what helps to see why, then the repairs.

    `cells` are those of each limit in the conflict. `other_rules` are its rules that state no
    limit, and `overruns` say how far a limit would be crossed. Both are in words already.
    """
    cells = {limit: cells[limit] for limit in sorted(cells, key=_reading_order)}
    rules = _limit_lines(flows.case, cells)
    rules += [f"{rule}." for rule in other_rules[:MOST_OTHER_RULES]]
    head = tr("This rule cannot hold") if len(rules) == 1 else tr("These rules cannot all hold")
    context = list(dict.fromkeys([*overruns, *_context(flows, cells)]))

    lines = [tr("No plan exists. {head}:", head=head)]
    lines += [f"  - {rule}" for rule in rules]
    lines += context[:MOST_LINES_OF_CONTEXT]
    if repairs:
        lines += _repair_lines(repairs, cells)
    return "\n".join(lines)


def _reading_order(limit: Limit) -> tuple[bool, bool]:
    """What asks for ore comes first, then what limits it, then the grades."""
    return isinstance(limit, GradeLimit), limit.sense == AT_MOST


def _limit_lines(case: Case, cells: Mapping[Limit, list[Cell]]) -> list[str]:
    """The limits share the lines that there are. Those left over are only named."""
    limits = list(cells)
    fair_share = MOST_LINES_OF_RULES // max(1, len(limits))
    most = min(MOST_LINES_FOR_A_LIMIT, max(1, fair_share))
    periods_apart = any(limit.whole for limit in limits)
    lines = []
    for limit in limits[:MOST_LINES_OF_RULES]:
        for text in sentences(case, limit, cells[limit], most=most, periods_apart=periods_apart):
            lines.append(f"{limit.input.cited}: {text}.")
    left_over = [limit.input.cited for limit in limits[MOST_LINES_OF_RULES:]]
    if left_over:
        lines.append(tr("and {names}.", names=listing(left_over)))
    return lines


def _context(flows: Flows, cells: Mapping[Limit, list[Cell]]) -> Iterator[str]:
    """What the families and allowed pairs add: where an ore can go, and what a product can get."""
    names = {limit.name for limit in cells}
    for limit, limit_cells in cells.items():
        indexes = [cell.index for cell in limit_cells]
        if limit.context:
            yield from limit.context(flows, indexes, names)
        if isinstance(limit, GradeLimit):
            for product, *_, parameter in indexes:
                yield from _grades_on_offer(flows, limit, product, parameter)


def _grades_on_offer(flows: Flows, limit: Limit, product: int, parameter: int) -> Iterator[str]:
    """The range of a grade among a product's ores, and what else makes its limit hard to meet."""
    case = flows.case
    grades = flows.take(flows.product == product).grade[:, parameter]
    if not np.isfinite(grades).any():
        return
    lowest = number(np.nanmin(grades), 4)
    highest = number(np.nanmax(grades), 4)
    span = tr("{first} to {last}", first=lowest, last=highest)
    yield tr(
        "The ores of {product} have {parameter} {span}.",
        product=case.axes["product"][product],
        parameter=case.axes["parameter"][parameter],
        span=span,
    )
    if limit.sense != EXACTLY:
        for caveat in caveats(case, product, parameter):
            yield caveat.sentence


def _repair_lines(repairs: Sequence[Repair], cells: Mapping[Limit, list[Cell]]) -> list[str]:
    any_one = tr(" (any one of these is enough)") if len(repairs) > 1 else ""
    lines = [tr("The least change that restores a plan{any_one}:", any_one=any_one)]
    for rank, repair in enumerate(repairs, start=1):
        lines.append(f"  {rank}. {repair}".replace("\n", "\n     "))

    in_conflict = [cell for limit_cells in cells.values() for cell in limit_cells]

    def changes_other_rules(repair: Repair) -> bool:
        return any(change.rule not in in_conflict for change in repair.changes)

    if all(map(changes_other_rules, repairs)):
        lines.append(tr("That also settles other conflicts than the one above."))
    return lines


def repair_text(case: Case, changes: Sequence[Change]) -> str:
    """One line for each change, the largest first."""
    changes = sorted(changes, key=lambda change: -abs(change.new_value - change.rule.value))
    if len(changes) <= MOST_CHANGES_SHOWN:
        lines = [_change_text(case, change) for change in changes]
    else:
        shown = MOST_CHANGES_SHOWN - 1
        lines = [_change_text(case, change) for change in changes[:shown]]
        lines.append(_more_changes_text(case, changes[shown:]))
    text = tr(",\nand ").join(lines)
    return f"{text[0].upper()}{text[1:]}."


def _more_changes_text(case: Case, changes: Sequence[Change]) -> str:
    kinds = listing(dict.fromkeys(_variable_name(case, change.rule) for change in changes))
    return trn(
        "make {count} more change to {kinds} (all are listed by --json)",
        "make {count} more changes to {kinds} (all are listed by --json)",
        len(changes),
        count=fixed(len(changes)),
        kinds=kinds,
    )


def _change_text(case: Case, change: Change) -> str:
    """Such as "raise terminal_capacity of TC1 in Q1 from 2 to 44 kt (42 kt more)"."""
    cell = change.rule
    subject = _cell_name(case, cell)
    if np.isnan(change.new_value):
        return tr("remove {subject}", subject=subject)

    is_mass = cell.is_input and case.inputs[cell.variable].kind is Kind.MASS
    old = number(cell.value, 12)
    new = case.mass(change.new_value, 12) if is_mass else number(change.new_value, 12)
    if change.new_value <= cell.value:
        return tr("lower {subject} from {old} to {new}", subject=subject, old=old, new=new)
    text = tr("raise {subject} from {old} to {new}", subject=subject, old=old, new=new)
    if is_mass:
        text += tr(" ({mass} more)", mass=case.mass(change.new_value - cell.value))
    return text


def _cell_name(case: Case, cell: Cell) -> str:
    """Such as "terminal_capacity of TC1 in Q1"."""
    name = _variable_name(case, cell)
    if not cell.is_input:
        return f"{name} {at_labels(cell)}".strip()
    where = describe_cell(case, cell.variable, cell.index)
    return tr("{name} of {where}", name=name, where=where) if where else name


def _variable_name(case: Case, cell: Cell) -> str:
    return case.inputs[cell.variable].cited if cell.is_input else cell.variable
