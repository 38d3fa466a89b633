"""Cells of one limit as sentences, such as "TC1 can load only 8 kt in all in Q1 to Q4".

The limit brings the template. This fills in its {what}, {amount} and {when}.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from linoplan.case.case import Case
from linoplan.case.phrases import subject_of
from linoplan.case.schema import Kind
from linoplan.model.declarations import Limit, Words
from linoplan.solver.snapshot import ADDED, Cell
from linoplan.text.language import tr
from linoplan.text.wording import listing, number

MOST_VALUES_LISTED = 4


def sentences(
    case: Case,
    limit: Limit,
    cells: list[Cell],
    words: Words = "",
    *,
    most: int,
    periods_apart: bool = False,
) -> list[str]:
    """A sentence for each subject with its periods joined or, past `most` of them, one for all.

    `words` take the place of the limit's own template. With `periods_apart` masses are not added
    up: a ship or a train cannot be shared among periods, so such a sum would mislead.
    """
    words = words or limit.says
    if not words:
        return [_added_rule(limit, cells, with_name=most == 1)]

    is_mass = limit.input.kind is Kind.MASS
    by_subject: dict[tuple[str, float], list[Cell]] = defaultdict(list)
    for cell in cells:
        value = 0 if is_mass else cell.value  # only masses of different sizes can be joined
        by_subject[_subject(case, cell), value].append(cell)
    groups = list(by_subject.values()) if len(by_subject) <= most else [cells]
    return [_sentence(case, limit, group, words, periods_apart) for group in groups]


def at_labels(cell: Cell) -> str:
    """Such as "at North Q1", or nothing for a cell with no labels."""
    if not cell.labels:
        return ""
    return tr("at {labels}", labels=" ".join(cell.labels.values()))


def _added_rule(limit: Limit, cells: list[Cell], *, with_name: bool) -> str:
    """For a user's rule that brings no template."""
    rows = []
    for cell in cells:
        row = tr("{cell} (right-hand side {value})", cell=at_labels(cell), value=number(cell.value))
        rows.append(row.strip())
    name = f"{limit.name} " if with_name else ""
    return tr("your added rule {name}{rows}", name=name, rows=listing(rows, 3))


def _sentence(
    case: Case, limit: Limit, cells: list[Cell], words: Words, periods_apart: bool
) -> str:
    cells = sorted(cells, key=lambda cell: cell.index)
    subjects = list(dict.fromkeys(_subject(case, cell) for cell in cells))
    has_several_subjects = len(subjects) > 1
    if isinstance(words, str):
        template = words
    else:
        for_one, for_several = words
        template = for_several if has_several_subjects else for_one
    if limit.cause != ADDED:  # the user's own words stay as they are
        template = tr(template)
    amount, when = _amount_and_periods(case, limit, cells, has_several_subjects, periods_apart)
    return template.format(what=listing(subjects, 4), amount=amount, when=when)


def _amount_and_periods(
    case: Case, limit: Limit, cells: list[Cell], has_several_subjects: bool, periods_apart: bool
) -> tuple[str, str]:
    """The {amount} and the {when} of a sentence."""
    values = list(dict.fromkeys(cell.value for cell in cells))
    when = _when(case, cells)
    if limit.input.kind is not Kind.MASS:
        return listing(map(number, values), 3, "or"), when
    if "remove" in limit.repairs:
        return listing(map(case.mass, values), 3, "or"), when
    if len(cells) == 1:
        return case.mass(values[0]), when

    sum_would_mislead = (periods_apart or limit.input.level) and (when or limit.whole)
    if not sum_would_mislead:
        return case.mass(sum(cell.value for cell in cells)) + tr(" in all"), when
    if not has_several_subjects and 1 < len(values) <= MOST_VALUES_LISTED:
        return listing(_mass_with_periods(case, value, cells) for value in values), ""

    ends = dict.fromkeys([case.mass(min(values)), case.mass(max(values))])
    amount = tr(" to ").join(ends)
    if has_several_subjects:
        amount += tr(" each")
    return amount, _when(case, cells, each=True)


def _mass_with_periods(case: Case, mass: float, cells: list[Cell]) -> str:
    """Such as "5 kt in each of Q1 to Q2", for those of the cells that have this mass."""
    with_mass = [cell for cell in cells if cell.value == mass]
    return case.mass(mass) + _when(case, with_mass, each=True)


def _when(case: Case, cells: list[Cell], *, each: bool = False) -> str:
    """Such as " in Q1 to Q4", or nothing for cells that are not by period."""
    labels = {cell.labels[case.time] for cell in cells if case.time in cell.labels}
    if not labels:
        return ""
    span = case.span(np.array(sorted(case.position(case.time, label) for label in labels)))
    if each and len(labels) > 1:
        return tr(" in each of {span}", span=span)
    return tr(" in {span}", span=span)


def _subject(case: Case, cell: Cell) -> str:
    """What a cell is about, without its period."""
    if cell.is_input:
        return subject_of(case, cell.variable, cell.index)
    return " ".join(label for dim, label in cell.labels.items() if dim != case.time)
