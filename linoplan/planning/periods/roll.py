"""What a roll forward gives: the next case, its notices, and plan against actual."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.errors import bad_input
from linoplan.planning.periods.past import Past
from linoplan.results.report import terminal
from linoplan.results.report.table import Table, decimals_for
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import choose_from

MEASURES = {
    "made": translatable("made"),
    "fed": translatable("fed"),
    "shipped": translatable("shipped"),
    "stock": translatable("in stock"),
}
_FIGURES = translatable("Planned"), translatable("Actual"), translatable("Difference")
_KEYS = translatable("Ore"), translatable("Product"), translatable("Mass")


class Roll:
    """Get one from `roll_forward`. `case` is the next case, and `notes` say what to check in it."""

    def __init__(
        self, case: xr.Dataset, notes: list[str], planned: Past, actual: Past | None, drop: int
    ) -> None:
        self.case, self.notes = case, notes
        self._planned, self._actual, self._drop, self._language = planned, actual, drop, language()

    def table(self, name: str) -> pd.DataFrame:
        """Plan against actual. With no actuals the two are equal.

        Parameters
        ----------
        name : {"ores", "products"}
            Which table.

        Returns
        -------
        pandas.DataFrame
            The planned and the actual mass, and their difference.

        Raises
        ------
        InputError
            If there is no such table.
        """
        if name not in (frames := self._frames()):
            with using_language(self._language):
                raise bad_input(
                    "table", tr("{name!r} is unknown", name=name), choose_from(name, [*frames])
                )
        return frames[name]

    def show(self) -> None:
        """Print what was carried, plan against actual if there are actuals, and the notes."""
        with using_language(self._language):
            console = terminal.new_console()
            console.print(terminal.plain(self._headline()))
            for table in self._tables() if self._actual else ():
                terminal.print_table(console, table)
            console.print(terminal.plain("".join(f"\n- {note}" for note in self.notes)))

    def _headline(self) -> str:
        case, stock = self._planned.deliveries.case, float(self.case["stock"].sum())
        return tr(
            "Dropped {periods}. The next case opens in {first} with {mass} in stock.",
            periods=case.span(np.arange(self._drop)),
            first=self.case[case.time].values[0],
            mass=case.mass(stock),
        )

    def _frames(self) -> dict[str, pd.DataFrame]:
        case, both = self._planned.deliveries.case, (self._planned, self._actual or self._planned)

        def frame(index: pd.Index, planned: np.ndarray, actual: np.ndarray) -> pd.DataFrame:
            figures = dict(zip(_FIGURES, (planned, actual, actual - planned), strict=True))
            return pd.DataFrame(figures, index)[(planned > 0) | (actual > 0)].reset_index()

        ores = pd.MultiIndex.from_product(
            [case.axes["primary"], [*MEASURES]], names=["Ore", "Mass"]
        )
        products = case.index("product").rename("Product")
        return {
            "ores": frame(ores, *(np.column_stack(_by_ore(p)).ravel() for p in both)),
            "products": frame(products, *(p.deliveries.total("product") for p in both)),
        }

    def _tables(self) -> list[Table]:
        frames, unit = self._frames(), self._planned.deliveries.case.mass_unit
        ores = frames["ores"].assign(Mass=[tr(MEASURES[name]) for name in frames["ores"]["Mass"]])
        decimals = dict.fromkeys(_FIGURES, decimals_for(ores["Planned"], 4))
        return [
            Table(tr("Plan against actual by ore, {unit}", unit=unit), ores, decimals, empty=""),
            Table(
                tr("Plan against actual by product, {unit}", unit=unit),
                frames["products"],
                decimals,
                empty="",
            ),
        ]

    def __repr__(self) -> str:
        with using_language(self._language):
            return "\n- ".join([self._headline(), *self.notes])


def _by_ore(past: Past) -> list[np.ndarray]:
    delivered = past.deliveries.total("primary")
    return [past.made.sum(axis=1), past.fed.sum(axis=1), delivered, past.left.sum(axis=1)]
