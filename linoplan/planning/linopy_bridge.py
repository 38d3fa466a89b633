"""A `Model` as a linopy model that users can add to, and back.

This is the one module that builds on linopy's sparse form directly: its `groupby(...).sum()` gives
the same expressions at twenty times the cost, and only under a global option.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr
from linopy.constants import Result, Solution
from linopy.constants import Status as LinopyStatus
from linopy.csr import CSRLinearExpression, Grid

from linoplan.case.flows import FIELDS, Flows, forbidden_flows
from linoplan.errors import Finding, InfeasibleError, bad_input
from linoplan.language import marked, tr
from linoplan.model.declarations import AT_LEAST, AT_MOST, EXACTLY
from linoplan.model.mine import FLOW
from linoplan.planning.groupings import Groupings
from linoplan.schema import Input, Kind
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.snapshot import NOTHING, Added, Block, Charge, Snapshot, added_limit
from linoplan.wording import count

FORBIDDEN = "forbidden_flow"
"""The flows of forbidden pairs, fixed at 0. In an added rule they show what a pair would cost."""
MOST_FORBIDDEN = 100_000

_OPTIONS_LOCK = threading.RLock()
"""The option is global, and a Dask worker builds on several threads."""


class Bridge:
    def __init__(self, base: Snapshot, relabelled: bool) -> None:
        """`relabelled`: the user's case has numbers or dates for labels."""
        self.base, self.model, self._relabelled = base, linopy.Model(), relabelled
        self.names: dict[str, None] = {}
        """Of the added rules and goals."""
        self.charges: list[Charge] = []
        """The added goals, with linopy's labels for columns."""
        self.about: dict[str, Block] = {}
        """What is known of added constraints: their limit, or that they only measure."""
        self.results: dict[str, linopy.LinearExpression] = {}
        self.on_grades = False
        program = base.program
        self.labels = np.zeros(len(program.cost), dtype=np.intp)
        with self.strict():
            for name, block in base.columns.items():
                variable = self.model.add_variables(
                    *(_on_grid(block, side, 0) for side in (program.lower, program.upper)),
                    name=name,
                    mask=_mask(block),
                    integer=bool(program.integer[block.positions].any()),
                )
                self.labels[block.positions] = variable.labels.values.ravel()[block.cells]
            for name, block in base.rows.items():
                terms = program.matrix[block.positions].tocoo()
                entries = block.cells[terms.row], self.labels[terms.col], terms.data
                sense = _sense(program, block)
                limit = program.row_lower if sense == AT_LEAST else program.row_upper
                row = self.gather(block.coords, *entries).to_constraint(
                    sense, _on_grid(block, limit, 0)
                )
                self.model.add_constraints(row, name=name, mask=_mask(block), freeze=True)
            costly = np.flatnonzero(program.cost)
            self.model.add_objective(
                self.gather([], 0 * costly, self.labels[costly], program.cost[costly])
            )

    @staticmethod
    @contextmanager
    def strict() -> Iterator[None]:
        """linopy's v1 rules, where NaN and mismatched labels raise; the user's setting returns."""
        with _OPTIONS_LOCK, linopy.options:
            linopy.options(semantics="v1")
            yield

    @cached_property
    def flows(self) -> tuple[Groupings, np.ndarray]:
        """What the user's sums are over, with linopy's label for each."""
        flows, labels = self.base.flows, self.model.variables[FLOW].labels.values
        if more := self._forbidden:
            index = pd.RangeIndex(len(more), name=FORBIDDEN)
            ghosts = self.model.add_variables(0, 0, [index], FORBIDDEN)
            fields = (np.append(getattr(flows, name), getattr(more, name)) for name in FIELDS)
            flows, labels = Flows(flows.case, *fields), np.append(labels, ghosts.labels)
        return Groupings(flows), labels

    @cached_property
    def _forbidden(self) -> Flows | None:
        """None if they are too many. With whole numbers there is nothing to price."""
        some = [*islice(forbidden_flows(self.base.case, MOST_FORBIDDEN), 2)]
        return some[0] if len(some) == 1 and not self.base.program.integer.any() else None

    def linear(self, expression: object) -> linopy.LinearExpression:
        if isinstance(expression, linopy.Variable):
            with self.strict():
                return expression.to_linexpr()
        if not isinstance(expression, linopy.LinearExpression):
            problem = tr("a {name} is not a linear expression", name=type(expression).__name__)
            raise bad_input("", problem, tr("Give the expression, and its limit by keyword."))
        self._check_matched(expression)
        return expression

    def gather(
        self, coords: Sequence[pd.Index], cells: np.ndarray, labels: np.ndarray, factors: np.ndarray
    ) -> linopy.LinearExpression:
        """Σ factor × variable in each cell of the flattened grid `coords`."""
        shape = (math.prod(map(len, coords)), self.model._xCounter)
        empty = np.flatnonzero(np.bincount(cells, minlength=shape[0]) == 0)
        nothing = np.full(len(empty), self.model.variables[NOTHING].labels.item())
        entries = (np.append(a, b).astype(np.int32) for a, b in ((cells, empty), (labels, nothing)))
        matrix = scipy.sparse.csr_array(
            (np.append(factors, np.ones(len(empty))), (*entries,)), shape
        )
        sparse = CSRLinearExpression(
            matrix, np.zeros(shape[0]), Grid.from_coords(coords), self.model
        )
        return linopy.LinearExpression._from_csr(sparse, self.model)

    def add_cost(self, charge: Charge) -> None:
        self.charges.append(charge)
        with self.strict():
            more = self.gather([], 0 * charge.columns, charge.columns, charge.weights)
            self.model.add_objective(self.model.objective.expression + more, overwrite=True)

    def snapshot(self) -> Snapshot:
        """The model as it now stands, with whatever its user has done to it."""
        _check_linear(self.model)
        _check_none_vanished(self.model)
        direct = [n for n in self.model.constraints if n not in self.base.rows | self.about]
        for name in direct:
            self._check_matched(self.model.constraints[name])
        arrays = self.model.matrices
        first, end = (
            self.model.variables[FORBIDDEN].range if FORBIDDEN in self.model.variables else (0, 0)
        )
        ghost = (arrays.vlabels >= first) & (arrays.vlabels < end)
        self._columns, self._ghosts = arrays.vlabels[~ghost], arrays.vlabels[ghost]
        self._rows = arrays.clabels
        whole = Program(
            arrays.A,
            np.where(arrays.sense == "<", -np.inf, arrays.b),
            np.where(arrays.sense == ">", np.inf, arrays.b),
            *(arrays.lb, arrays.ub, arrays.c, arrays.vtypes != "C"),
        )
        program = whole.part(np.arange(len(self._rows)), np.flatnonzero(~ghost))
        position = np.full(self.model._xCounter, -1)
        position[self._columns] = np.arange(len(self._columns))
        if cones := self.base.program.cones:  # linopy cannot hold them. The flows still come first
            cones = replace(
                cones.widened(len(program.cost)), bound=position[self.labels[cones.bound]]
            )
            program = replace(program, cones=cones)
        charges = [replace(c, columns=position[self.labels[c.columns]]) for c in self.base.charges]
        for charge in self.charges:
            real = position[charge.columns] >= 0
            cells = charge.cells[real] if charge.deviation else charge.cells
            columns, weights = position[charge.columns[real]], charge.weights[real]
            charges.append(replace(charge, columns=columns, weights=weights, cells=cells))
        rows = {
            name: self._described(name, block, program)
            for name, block in _blocks(self.model.constraints, self._rows).items()
        }
        blocks = _blocks(self.model.variables, self._columns)
        blocks.pop(FORBIDDEN, None)
        forbidden = None
        if more := self._forbidden:  # they are in no added row unless a sum of flows was asked for
            terms, cost = scipy.sparse.csc_array((len(self._rows), len(more))), np.zeros(len(more))
            if ghost.any():
                terms, cost = whole.by_column[:, ghost], whole.cost[ghost]
            forbidden = more, terms, cost
        past = np.flatnonzero(self.base.flows.period < self.base.case.history.past)
        shipped = blocks[FLOW].positions[past]
        theirs = {name: block for name, block in rows.items() if name not in self.base.rows}
        notes = [*_give_way(program, theirs, shipped)] if shipped.size else []
        added = Added((*self.names, *direct), self._results, forbidden, notes, self.on_grades)
        return Snapshot(
            self.base.flows, program, blocks, rows, charges, self.base.bound_meanings, added
        )

    def hand_back(self, answer: Answer) -> None:
        """Give linopy the solution and duals of the last snapshot, as `Model.solve` would."""
        primal, dual = np.full(self.model._xCounter, np.nan), np.empty(0)
        primal[self._columns], primal[self._ghosts] = answer.values, 0
        if answer.duals is not None:
            dual = np.full(self.model._cCounter, np.nan)
            dual[self._rows] = answer.duals
        ending = "optimal" if answer.status is Status.OPTIMAL else "time_limit"
        labels, weights = self.model.objective.expression.linear_terms()
        solution = Solution(primal, dual, float(weights @ primal[labels]))
        self.model.reset_solution()
        self.model.assign_result(Result(LinopyStatus.from_termination_condition(ending), solution))

    def _results(self, answer: Answer) -> dict[str, xr.DataArray]:
        self.hand_back(answer)
        with self.strict():
            return {name: result.solution for name, result in self.results.items()}

    def _check_matched(self, terms: linopy.LinearExpression | linopy.Constraint) -> None:
        """linopy gives a coefficient of 0 where an array has the label 1 and the model has '1'."""
        if not self._relabelled:
            return
        labels, zero = terms.vars.values, terms.coeffs.values == 0
        for name, variable in self.model.variables.items():
            ours = (labels >= variable.range[0]) & (labels < variable.range[1])
            if (
                ours.any()
                and name not in (NOTHING, FORBIDDEN)
                and np.isin(labels[ours], labels[zero]).all()
            ):
                problem = tr("has only coefficients of 0, since the model's labels are text")
                raise bad_input(
                    name, problem, tr("Take the arrays that you multiply by from problem.case.")
                )

    def _described(self, name: str, block: Block, program: Program) -> Block:
        known = self.base.rows.get(name) or self.about.get(name)
        if known is not None and known.shape == block.shape:
            return replace(known, positions=block.positions, cells=block.cells)
        limit = added_limit(Input(name, (), Kind.NUMBER), _sense(program, block))
        return replace(block, sources={limit: np.arange(math.prod(block.shape))})


def _give_way(program: Program, rows: dict[str, Block], shipped: np.ndarray) -> Iterator[Finding]:
    """In a replan, widens the rows that hold only shipped flows, since those cannot change."""
    terms, done = program.magnitudes, program.matrix @ np.nan_to_num(program.lower, neginf=0)
    is_past = (terms[:, shipped].sum(1) > 0) & (terms @ (program.lower < program.upper) == 0)
    for name, block in rows.items():
        at = block.positions[is_past[block.positions]]
        lower, upper = program.row_lower[at], program.row_upper[at]
        program.row_lower[at], program.row_upper[at] = (
            np.fmin(lower, done[at]),
            np.fmax(upper, done[at]),
        )
        if broken := np.sum(~np.isclose(done[at], done[at].clip(lower, upper), 1e-7, 1e-6)):
            problem = tr(
                "gives way to what was shipped, in {places}",
                places=count(int(broken), marked("place"), marked("places")),
            )
            yield Finding(name, problem, tr("It holds for the rest."))


def _sense(program: Program, block: Block) -> str:
    if np.isinf(program.row_lower[block.positions]).all():
        return AT_MOST
    return AT_LEAST if np.isinf(program.row_upper[block.positions]).all() else EXACTLY


def _on_grid(block: Block, values: np.ndarray, fill: float) -> xr.DataArray:
    return xr.DataArray(block.on_grid(values, fill), block.coords)


def _mask(block: Block) -> xr.DataArray | None:
    exists = block.position_at.reshape(block.shape) >= 0
    return None if exists.all() else xr.DataArray(exists, block.coords)


def _blocks(items: linopy.Variables | linopy.Constraints, labels: np.ndarray) -> dict[str, Block]:
    blocks = {}
    for name, item in items.items():
        start, end = item.range
        positions = np.flatnonzero((labels >= start) & (labels < end))
        dims = item.coord_dims if hasattr(item, "coord_dims") else item.dims
        indexes, sizes = item.indexes, item.sizes
        coords = [
            indexes[dim] if dim in indexes else pd.RangeIndex(sizes[dim], name=dim) for dim in dims
        ]
        blocks[name] = Block(coords, positions, labels[positions] - start)
    return blocks


def _check_none_vanished(model: linopy.Model) -> None:
    """linopy leaves out a row with no terms, even if it says 0 ≥ 5."""
    for name, constraint in model.constraints.items():
        if isinstance(constraint, linopy.Constraint):
            sign, limit = constraint.sign, constraint.rhs
            has_terms = ((constraint.vars != -1) & (constraint.coeffs != 0)).any(
                constraint.term_dim
            )
            broken = ((sign != "<=") & (limit > 0)) | ((sign != ">=") & (limit < 0))
            if (broken & ~has_terms & (constraint.labels != -1)).any():
                raise InfeasibleError(
                    tr(
                        "No plan exists. Your added rule {name} has a row with no variable in "
                        "it, which 0 does not satisfy. Check the labels that it selects.",
                        name=name,
                    )
                )


def _check_linear(model: linopy.Model) -> None:
    """Refuse what a `Program` cannot hold. Leaving it out would give a wrong plan."""
    scaled = any((v.solver_scaling.values != 1).any() for _, v in model.variables.items())
    unsupported = {
        tr("a quadratic objective"): model.is_quadratic,
        tr("an objective to maximise"): model.objective.sense != "min",
        tr("SOS constraints"): len(model.variables.sos),
        tr("indicator constraints"): any(c.is_indicator for _, c in model.constraints.items()),
        tr("semi-continuous variables"): len(model.variables.semi_continuous),
        tr("scaled variables or a scaled objective"): scaled or model.objective.scaling != 1,
    }
    for feature, present in unsupported.items():
        if present:
            fix = tr(
                "Write it with linear constraints on continuous or integer variables, to minimise."
            )
            raise bad_input(
                "model", tr("linoplan cannot solve a model with {feature}", feature=feature), fix
            )
