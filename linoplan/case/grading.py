"""How grades blend. Every grade is an amount a over a carrier b, each of which adds up.

For Fe on a wet basis, a is the assay and b is 1. On a dry basis both are times the ore's dry share.
For a ratio such as Al2O3 / SiO2, b is its denominator. A blend's grade is then Σ a·x ÷ Σ b·x.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from linoplan.case.formulas import CONSTANT, BadFormula, Formula, Sum, parse
from linoplan.text.language import tr
from linoplan.text.wording import listing

ROUNDING = 1e-12
"""A measure this close to what it measures is the same figure, and changes no digit of it."""


class Grading:
    """What kind of grade each parameter of a case is, and how to work it out from assays.

    Arrays have the parameter as their last dimension. In `assays`, the value at a parameter that is
    a formula is not read.
    """

    def __init__(self, parameters: Sequence[str], basis: np.ndarray, texts: np.ndarray) -> None:
        self.is_formula = np.array([bool(text.strip()) for text in texts.tolist()], dtype=bool)
        self.is_dry = basis == "dry"
        self.is_ratio = np.zeros(len(basis), dtype=bool)

        moistures = np.flatnonzero((basis == "moisture") & ~self.is_formula)
        self.moisture = moistures[0] if moistures.size else None
        """The position of the parameter that is the moisture, if one is."""

        self.formulas: dict[int, Formula] = {}
        self.faults: dict[int, tuple[str, str]] = {}
        """For each formula that cannot be used, the problem and the fix."""
        for parameter in np.flatnonzero(self.is_formula).tolist():
            try:
                formula = self._formula(str(texts[parameter]), np.array(parameters))
            except BadFormula as fault:
                self.faults[parameter] = fault.args
            else:
                self.formulas[parameter] = formula
                self.is_dry[parameter] = self.is_dry[formula.terms[0]]
                self.is_ratio[parameter] = bool(formula.bottom)

        self.is_wet = ~self.is_dry & ~self.is_ratio
        """Whether the carrier is the wet mass."""

    def _formula(self, text: str, parameters: np.ndarray) -> Formula:
        """Read a formula, whose terms must all be assayed, and on one basis."""
        formula = parse(text, parameters.tolist())
        names = parameters[formula.terms]
        is_dry = self.is_dry[formula.terms]
        nested = names[self.is_formula[formula.terms]]
        if nested.size:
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
        for parameter, formula in self.formulas.items():
            uses[parameter, formula.terms] = True
        if self.moisture is not None:
            uses[self.is_dry, self.moisture] = True
        return uses

    def dry_share(self, assays: np.ndarray) -> np.ndarray:
        """The share of the mass that is not water."""
        if self.moisture is None:
            return np.ones(assays.shape[:-1])
        return 1 - assays[..., self.moisture] / 100

    def parts(self, assays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and the denominator of each grade."""
        top = assays.copy()
        bottom = np.ones(assays.shape)
        for parameter, formula in self.formulas.items():
            top[..., parameter] = _value(formula.top, assays)
            bottom[..., parameter] = _value(formula.bottom or {CONSTANT: 1}, assays)
        return top, bottom

    def grade(self, assays: np.ndarray) -> np.ndarray:
        """The assays, with the formulas worked out."""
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
        has_mass = mass > 0
        totals = []
        for per_unit in self.measured(assays):
            total = np.zeros((size, assays.shape[-1]))
            np.add.at(total, group[has_mass], per_unit[has_mass] * mass[has_mass, None])
            totals.append(total)
        amount, carrier = totals
        return ratio(amount, carrier)

    def shifted_to(
        self, measured: np.ndarray, assays: np.ndarray, mass: np.ndarray, group: np.ndarray
    ) -> np.ndarray:
        """The assays of some masses, shifted alike in each group so that it mixes to its measure.

        `measured` is by group and parameter. Where it is NaN the assays stay as they are, and
        where an assay is missing it takes the measure.
        """
        assays = np.where(np.isnan(assays), measured[group], assays)
        is_moisture = np.arange(len(self.is_dry)) == self.moisture
        # The moisture goes first, since dry grades mix by the dry mass that it leaves.
        for is_shifted in (is_moisture, ~is_moisture & ~self.is_formula):
            shift = measured - self.mean(assays, mass, group, len(measured))
            is_real = is_shifted & (np.abs(shift) > ROUNDING * np.abs(measured))
            assays = assays + np.where(is_real, shift, 0.0)[group]
        return assays


def _value(terms: Sum, assays: np.ndarray) -> np.ndarray | float:
    total: np.ndarray | float = 0
    for parameter, factor in terms.items():
        total = total + (factor if parameter == CONSTANT else factor * assays[..., parameter])
    return total


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top ÷ bottom, and NaN where bottom is not positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), np.nan)
    return np.divide(top, bottom, out=result, where=bottom > 0)
