"""The cells of inputs, and amounts by label, in a planner's words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.schema import RECORDS
from linoplan.text.language import tr
from linoplan.text.wording import listing


def subject_of(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """What a cell is about, apart from its period: 'TC1', 'PFin4 Fe' or 'PPri1 into PFin4'."""
    dims = case.dims(variable)
    positions = zip(dims, index, strict=True)
    labels = [_label(case, dim, at) for dim, at in positions if dim != case.time]
    separator = tr(" into ") if dims == ("primary", "product") else " "
    return separator.join(labels)


def _label(case: Case, dim: str, position: int) -> str:
    """A record of a list such as `imposed` has none, and goes by the values of its fields."""
    is_users_own = dim == "opening" and not case.opening.has_records.any()
    if dim not in RECORDS or is_users_own:
        return case.axes[dim][position]
    fields = {
        name.removeprefix(f"{dim}_"): case[name][position]
        for name, input_ in case.inputs.items()
        if input_.dims == (dim,)
    }
    return tr(RECORDS[dim], **fields)


def period_of(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """The period of a cell, or '' for an input that is not by period."""
    dims = case.dims(variable)
    return case.periods[index[dims.index(case.time)]] if case.time in dims else ""


def describe_cell(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """Such as 'TC1 in Q2' or 'PFin4 Fe in Q1'."""
    parts = [subject_of(case, variable, index), period_of(case, variable, index)]
    return tr(" in ").join(part for part in parts if part)


def amounts(case: Case, dim: str, positions: np.ndarray, mass: np.ndarray, most: int = 4) -> str:
    """Masses summed by label, largest first: 'PFin2 (30 kt), PFin9 (12 kt) and 3 more'."""
    total = np.bincount(positions, mass)
    largest_first = np.argsort(-total, kind="stable")[: np.count_nonzero(total)]
    parts = (f"{case.axes[dim][at]} ({case.mass(total[at], digits=4)})" for at in largest_first)
    return listing(parts, most)


def stock_in_lots(case: Case, primaries: Iterable[int]) -> Iterator[str]:
    """A sentence for each of these ores whose stock is given lot by lot."""
    for primary in dict.fromkeys(primaries):
        if case.opening.has_records[primary]:
            ore = case.axes["primary"][primary]
            yield tr("The stock of {ore} is in {lots}.", ore=ore, lots=_lots(case, primary))


def out_of_reach_at_port(flows: Flows) -> str:
    """A sentence on the ore that these flows cannot take, as they go by road. It may be empty."""
    case = flows.case
    by_road = flows.take(~flows.by_rail)
    is_wanted = np.zeros(case.shape("primary", "origin"), dtype=bool)
    is_wanted[by_road.primary, by_road.origin] = True
    at_port = (case.by_lot(case.opening.port_mass, 0.0) * is_wanted).sum(axis=1)
    if not at_port.any():
        return ""
    ores = amounts(case, "primary", np.arange(len(at_port)), at_port)
    return tr("What opens at the port, {ores}, can go only into rail products.", ores=ores)


def _lots(case: Case, primary: int) -> str:
    """An ore's lots, largest first: 'north (60 kt, with 20 kt at the port) and south (40 kt)'."""
    lots = case.opening
    its_own = np.flatnonzero(lots.record[primary] >= 0)
    parts = []
    for lot in sorted(its_own, key=lambda lot: -lots.mass[primary, lot]):
        mass = case.mass(lots.mass[primary, lot])
        at_port = lots.port_mass[primary, lot]
        if at_port > 0:
            mass = tr("{mass}, with {port} at the port", mass=mass, port=case.mass(at_port))
        parts.append(f"{lots.names[lot]} ({mass})")
    return listing(parts, 4)


def names(case: Case, dim: str, positions: np.ndarray, most: int = 4) -> str:
    """The labels at some positions, each once: 'PFin2, PFin9 and 3 more'."""
    return listing(case.names(dim, np.unique(positions)), most)
