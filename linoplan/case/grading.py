"""Every grade is an amount over a carrier: wet mass, dry mass, or a ratio's denominator."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from linoplan.case.formulas import CONSTANT, BadFormula, Formula, Sum, parse
from linoplan.text.language import tr
from linoplan.text.wording import listing


class Grading:
    """Arrays have parameter last. Those of `assays` are not read at a formula."""

    def __init__(self, parameters: Sequence[str], basis: np.ndarray, texts: np.ndarray) -> None:
        self.is_formula = np.array([bool(text.strip()) for text in texts.tolist()], dtype=bool)
        self.is_dry = basis == "dry"
        self.moisture = next(iter(np.flatnonzero((basis == "moisture") & ~self.is_formula)), None)
        self.formulas: dict[int, Formula] = {}
        self.faults: dict[int, tuple[str, str]] = {}
        """For each formula that cannot be used, the problem and the fix."""
        for k in np.flatnonzero(self.is_formula).tolist():
            try:
                self.formulas[k] = self._formula(str(texts[k]), np.array(parameters))
                self.is_dry[k] = self.is_dry[self.formulas[k].terms[0]]
            except BadFormula as fault:
                self.faults[k] = fault.args
        self.is_ratio = np.zeros(len(basis), dtype=bool)
        self.is_ratio[[k for k, formula in self.formulas.items() if formula.bottom]] = True
        self.is_wet = ~self.is_dry & ~self.is_ratio
        """Whether the carrier is the wet mass."""

    def _formula(self, text: str, parameters: np.ndarray) -> Formula:
        formula = parse(text, parameters.tolist())
        names, is_dry = parameters[formula.terms], self.is_dry[formula.terms]
        if (nested := names[self.is_formula[formula.terms]]).size:
            problem = tr(
                "{text!r} uses {nested}, which is a formula", text=text, nested=listing(nested)
            )
            raise BadFormula(problem, tr("Write it out in assayed parameters."))
        if is_dry.any() and not is_dry.all():
            problem = tr(
                "{text!r} mixes dry {dry} with wet {wet}",
                text=text,
                dry=listing(names[is_dry]),
                wet=listing(names[~is_dry]),
            )
            raise BadFormula(problem, tr("Give its terms one parameter_basis."))
        return formula

    @cached_property
    def uses(self) -> np.ndarray:
        """By parameter and parameter: whether the first needs an assay of the second."""
        uses = np.diag(~self.is_formula)
        for k, formula in self.formulas.items():
            uses[k, formula.terms] = True
        if self.moisture is not None:
            uses[self.is_dry, self.moisture] = True
        return uses

    def dry_share(self, assays: np.ndarray) -> np.ndarray:
        if self.moisture is None:
            return np.ones(assays.shape[:-1])
        return 1 - assays[..., self.moisture] / 100

    def parts(self, assays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and the denominator of each grade."""
        top, bottom = assays.copy(), np.ones(assays.shape)
        for k, formula in self.formulas.items():
            top[..., k] = _value(formula.top, assays)
            bottom[..., k] = _value(formula.bottom or {CONSTANT: 1}, assays)
        return top, bottom

    def grade(self, assays: np.ndarray) -> np.ndarray:
        """With the formulas worked out."""
        return ratio(*self.parts(assays)) if self.formulas else assays

    def measured(self, assays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The amount a and the carrier b in a unit of wet mass."""
        if self.is_wet.all() and not self.formulas:
            return assays, np.broadcast_to(1.0, assays.shape)
        share = np.where(self.is_dry, self.dry_share(assays)[..., None], 1.0)
        top, bottom = self.parts(assays)
        return top * share, bottom * share

    def mean(
        self, assays: np.ndarray, mass: np.ndarray, group: np.ndarray, size: int
    ) -> np.ndarray:
        """The grades of each of `size` groups, into which some masses are mixed."""
        sums = np.zeros((2, size, assays.shape[-1]))
        for total, part in zip(sums, self.measured(assays), strict=True):
            np.add.at(total, group[mass > 0], part[mass > 0] * mass[mass > 0, None])
        return ratio(*sums)


def _value(terms: Sum, assays: np.ndarray) -> np.ndarray | float:
    return sum(f if k == CONSTANT else f * assays[..., k] for k, f in terms.items())


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top ÷ bottom, and NaN where bottom is not positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), np.nan)
    return np.divide(top, bottom, out=result, where=bottom > 0)
