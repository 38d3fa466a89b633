"""Puts what the rules declare together as a `Model`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows, possible_flows
from linoplan.model.amounts import Amount, Terms
from linoplan.model.declarations import AT_LEAST, AT_MOST, Cost, Fixed, Part, Rows
from linoplan.model.mine import FLOW, Mine
from linoplan.model.rules import MONEY, RULES
from linoplan.model.rules.outputs import RESULTS
from linoplan.solver.cones import Cones
from linoplan.solver.program import Program
from linoplan.solver.snapshot import NOTHING, Block, Charge, Snapshot


def parts_of(m: Mine, *, goals: bool = True) -> Iterator[tuple[Part, bool]]:
    """Each with whether it only measures a goal. What defines a decision comes before its use."""
    defined: set[str] = set()

    def completed(part: Part) -> Iterator[Part]:
        for name in () if isinstance(part, Fixed) else [t.decision for t in part.amount.terms]:
            if name != FLOW and name not in defined and (row := m.decisions[name].row):
                defined.add(name)
                bound = np.full(row[0].shape, np.nan)
                bound.flat[m.decisions[name].cells] = 0
                yield from completed(Rows(name, *row, xr.Variable(row[0].dims, bound)))
        yield part

    for rule in RULES:
        yield from ((part, False) for own in rule.hard_parts(m) for part in completed(own))
    for own in _goal_parts(m) if goals else ():
        yield from ((part, True) for part in completed(own))


def _goal_parts(m: Mine) -> Iterator[Part]:
    for rule in RULES:
        yield from rule.goals(m) if rule.goals else ()
    for money in MONEY if m.case.has_money else ():
        if amount := money.amount(m):
            yield Cost("margin", amount * (-money.sign * m["money_weight"]))


def build_model(case: Case, *, goals: bool = True) -> Snapshot:
    """The whole model or, without `goals`, only what decides whether a plan exists."""
    builder = _Builder(Mine(possible_flows(case)))
    for part, measures in parts_of(builder.mine, goals=goals):
        builder.add(part, measures=measures)
    return builder.model()


def columns_for(model: Snapshot, flows: Flows) -> tuple[scipy.sparse.coo_array, np.ndarray]:
    """The terms and the costs that other flows would have in a model."""
    m, cost, parts = Mine(flows), np.zeros(len(flows)), []
    for part, _ in parts_of(m):
        for t in () if isinstance(part, Fixed) else part.amount.terms:
            if t.decision == FLOW and isinstance(part, Cost):
                cost += np.bincount(t.entry, t.factor, len(flows))
            elif t.decision == FLOW and isinstance(part, Rows) and part.name in model.rows:
                rows = model.rows[part.name].position_at[t.cell]
                parts.append((np.where(rows < 0, 0, t.factor), np.maximum(rows, 0), t.entry))
    if model.added and model.added.forbidden and flows.own_grade is None:
        known, terms, costs = model.added.forbidden
        more = terms[:, (which := known.find(flows))].tocoo()
        parts.append((more.data, more.row, more.col))
        cost += costs[which]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    shape = len(model.program.row_lower), len(flows)
    return scipy.sparse.coo_array((values, (rows, columns)), shape), cost


class _Builder:
    def __init__(self, mine: Mine) -> None:
        self.mine, self.case, count = mine, mine.case, len(mine.flows)
        self.columns = {
            FLOW: Block([pd.RangeIndex(count, name=FLOW)], np.arange(count), np.arange(count)),
            NOTHING: Block([], np.array([count]), np.array([0])),
        }
        self.width, self.height = count + 1, 0
        self.rows: dict[str, Block] = {}
        self.matrices: list[scipy.sparse.csr_array] = []
        self.bounds: list[np.ndarray] = []
        self.charges: list[Charge] = []
        self.fixed: list[Fixed] = []

    def add(self, part: Part, *, measures: bool) -> None:
        if isinstance(part, Fixed):
            self.fixed += [part] * (part.decision in self.columns)
            return
        dims, (cells, columns, factors) = part.amount.dims, self.terms(part.amount)
        if isinstance(part, Cost):
            classes = None
            if part.classes is not None:
                classes = self.case.spread(part.classes, *dims).ravel()[cells]
            self.charges.append(Charge(part.goal, columns, factors, classes, part.deviation, cells))
            return
        bound = self.case.spread(part.bound, *dims).ravel()
        kept = np.flatnonzero(np.isfinite(bound))
        matrix = scipy.sparse.csr_array((factors, (cells, columns)), (len(bound), self.width))
        self.matrices.append(matrix if len(kept) == len(bound) else matrix[kept])
        endless = np.full(len(kept), np.inf)
        lower = -endless if part.sense == AT_MOST else bound[kept]
        self.bounds.append(np.array([lower, endless if part.sense == AT_LEAST else bound[kept]]))
        sources = {limit: self.case.spread(s, *dims).ravel() for limit, s in part.sources.items()}
        coords, positions = [*map(self.case.index, dims)], self.height + np.arange(len(kept))
        self.rows[part.name] = Block(coords, positions, kept, sources, part.carrier, measures)
        self.height += len(kept)

    def terms(self, amount: Amount) -> tuple[np.ndarray, ...]:
        """Cells, columns and factors. A decision gets its columns when it is first used."""
        # A name that a plan may store is left free for the user, until it is needed.
        terms = [
            t
            for t in amount.terms
            if t.cell.size or t.decision not in RESULTS or RESULTS[t.decision].since == 1
        ]
        for name in dict.fromkeys(t.decision for t in terms if t.decision not in self.columns):
            decision = self.mine.decisions[name]
            coords, count = [*map(self.case.index, decision.dims)], len(decision.cells)
            self.columns[name] = Block(coords, self.width + np.arange(count), decision.cells)
            self.width += count
        parts = ((t.cell, self.columns[t.decision].position_at[t.entry], t.factor) for t in terms)
        cells, columns, factors = map(np.concatenate, zip(*parts, np.empty((3, 0)), strict=True))
        return cells.astype(np.int32), columns.astype(np.int32), factors

    def cones(self, norms: dict[str, Terms]) -> Cones | None:
        if not any(terms.cell.size for terms in norms.values()):
            return None
        parts = ((self.columns[n].position_at[t.cell], t.entry, t.factor) for n, t in norms.items())
        owners, flows, factors = map(np.concatenate, zip(*parts, strict=True))
        bound, cone = np.unique(owners, return_inverse=True)
        squares = scipy.sparse.csr_array((factors**2, (cone, flows)), (len(bound), self.width))
        return Cones(squares, bound, np.zeros(len(bound)))

    def model(self) -> Snapshot:
        for matrix in self.matrices:
            matrix.resize(matrix.shape[0], self.width)
        lower, upper, cost = np.zeros(self.width), np.full(self.width, np.inf), np.zeros(self.width)
        whole = np.zeros(self.width, dtype=bool)
        for part in self.fixed:
            block = self.columns[part.decision]
            mass = part.mass[block.cells]
            lower[block.positions], upper[block.positions] = (
                np.nan_to_num(mass),
                np.fmin(mass, np.inf),
            )
        upper[self.columns[NOTHING].positions] = 0
        norms = {}
        for name, decision in self.mine.decisions.items():
            if decision.whole:
                whole[self.columns[name].positions] = True
                upper[self.columns[name].positions] = decision.most
            if decision.norm_of and name in self.columns:
                norms[name] = decision.norm_of
        for charge in self.charges:
            cost += np.bincount(charge.columns, charge.weights, self.width)
        matrix, rows = scipy.sparse.vstack(self.matrices, format="csr"), np.hstack(self.bounds)
        program = Program(matrix, rows[0], rows[1], lower, upper, cost, whole, self.cones(norms))
        meanings = {part.decision: part.says for part in self.fixed}
        return Snapshot(self.mine.flows, program, self.columns, self.rows, self.charges, meanings)
