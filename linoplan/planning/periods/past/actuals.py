"""What really happened in the periods that a roll drops, as far as the planner says."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.errors import Finding, bad_input
from linoplan.text.language import tr

WHEN = "when"
"""The dropped periods, and then one more entry for a figure that covers them all."""

FIGURES = {
    "delivered": ("primary", "product", WHEN),
    "made": ("primary", WHEN),
    "fed": ("primary", WHEN),
    "stock": ("primary",),
    "at_port": ("primary",),
    "stock_grade": ("primary", "parameter"),
    "delivered_grade": ("product", WHEN, "parameter"),
    "ship_grade": ("ship", "parameter"),
    "sailed": ("ship",),
}
"""What actuals can give, with its dimensions.

`stock` is at the mine and at the port together, at the end of the dropped periods. `sailed` is the
position of the period in which the ship was loaded, or `NOT_SAILED`.
"""
NOT_SAILED = -1


@dataclass
class Actuals:
    """`actuals["made"]` is an array on the dimensions in `FIGURES`. NaN is not given."""

    figures: dict[str, np.ndarray]
    left_empty: np.ndarray
    """Like `delivered`: where a row names the ore and the product, but gives no mass."""
    places: dict[tuple[str, Index], str] = field(default_factory=dict)
    """The cell of each figure, and of each mass that is `left_empty`, by its name and index."""
    warnings: list[Finding] = field(default_factory=list)
    """The reader's."""

    @classmethod
    def none(cls, case: Case, dropped: int) -> Actuals:
        """With nothing given, so that everything went as planned."""
        sizes = {dim: len(labels) for dim, labels in case.axes.items()} | {WHEN: dropped + 1}
        figures = {
            name: np.full([sizes[dim] for dim in dims], np.nan) for name, dims in FIGURES.items()
        }
        return cls(figures, np.zeros(figures["delivered"].shape, dtype=bool))

    def __getitem__(self, name: str) -> np.ndarray:
        return self.figures[name]

    @property
    def dropped(self) -> int:
        """How many periods they cover."""
        return self["made"].shape[-1] - 1

    @property
    def is_empty(self) -> bool:
        return all(np.isnan(values).all() for values in self.figures.values())

    def place(self, name: str, *index: int) -> str:
        """The cell of the first figure whose index starts so, or '' if none is given."""
        for (figure, cell), place in self.places.items():
            is_given = not np.isnan(self.figures[figure][cell])
            if figure == name and cell[: len(index)] == index and is_given:
                return place
        return ""


def check_drop(case: Case, drop: int) -> None:
    most = len(case.periods)
    if not isinstance(drop, int | np.integer) or not 1 <= drop <= most:
        problem = tr("{value} cannot be used", value=drop)
        raise bad_input("drop", problem, tr("Give 1 to {most}.", most=most))
