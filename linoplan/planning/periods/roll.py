"""What a roll forward gives: the next case, its notes, and plan against actual."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.planning.periods.against.frames import frames
from linoplan.planning.periods.against.report import shown_tables, write_report
from linoplan.planning.periods.past.past import Past
from linoplan.results.report import terminal
from linoplan.text.language import language, tr
from linoplan.text.wording import choose_from

ON_SCREEN = ("ores", "products", "margin")


class Roll:
    """Get one from `roll_forward`. `case` is the next case, and `notes` say what to check in it."""

    def __init__(
        self, case: xr.Dataset, notes: list[str], planned: Past, actual: Past | None, drop: int
    ) -> None:
        self.case = case
        self.notes = notes
        self._planned = planned
        self._actual = actual
        self._drop = drop
        self._language = language()

    def table(self, name: str) -> pd.DataFrame:
        """Plan against actual. With no actuals the two are equal.

        Parameters
        ----------
        name : str
            One of "ores", "products", "ore_grades", "product_grades" and "balance". A case with
            ships also has "ships" and "ship_grades", and one with money has "margin".

        Returns
        -------
        pandas.DataFrame
            The planned and the actual figures of the dropped periods.

        Raises
        ------
        InputError
            If there is no such table.
        """
        with using_language(self._language):
            if name not in self._frames:
                problem = tr("{name!r} is unknown", name=name)
                raise bad_input("table", problem, choose_from(name, list(self._frames)))
            return self._frames[name].copy()

    def show(self) -> None:
        """Print what was carried, plan against actual if there are actuals, and the notes."""
        with using_language(self._language):
            console = terminal.new_console()
            console.print(terminal.plain(self._headline()))
            tables = shown_tables(self._frames, self._planned.case) if self._actual else {}
            for name in ON_SCREEN:
                if name in tables:
                    terminal.print_table(console, tables[name])
            console.print(terminal.plain("".join(f"\n- {note}" for note in self.notes)))

    def report(self, path: FilePath) -> None:
        """Write plan against actual, as one offline page or as a workbook.

        It is in the language of the roll's notes.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its name ends in .html or .xlsx.

        Raises
        ------
        InputError
            If the name has another ending, or the file cannot be written.
        """
        with using_language(self._language):
            case = self._planned.case
            title = tr("Plan against actual: {periods}", periods=self._dropped_periods())
            notes = [self._headline(), *self.notes]
            if not self._actual:
                notes.insert(0, tr("No actuals were given, so all is taken to be as planned."))
            write_report(path, title, shown_tables(self._frames, case), notes, case)

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        return frames(self._planned, self._actual or self._planned)

    def _dropped_periods(self) -> str:
        return self._planned.case.span(np.arange(self._drop))

    def _headline(self) -> str:
        old = self._planned.case
        return tr(
            "Dropped {periods}. The next case opens in {first} with {mass} in stock.",
            periods=self._dropped_periods(),
            first=self.case[old.time].values[0],
            mass=old.mass(float(self.case["stock"].sum())),
        )

    def __repr__(self) -> str:
        with using_language(self._language):
            return "\n- ".join([self._headline(), *self.notes])
