"""Which inputs, sheets and settings a format of case has.

A name that linoplan took after a case's format is the user's own in that case. The rest of the
reader asks `Format` about that, and compares no versions itself.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import xarray as xr

from linoplan.case.schema import FORMAT_VERSION, Input
from linoplan.io import formats
from linoplan.io.layout import Sheet
from linoplan.io.released_names import first_format
from linoplan.text.language import tr


class Format(NamedTuple):
    """One version of the format of a case."""

    version: float

    def has_input(self, variable: Input) -> bool:
        return first_format(variable) <= self.version

    def has_sheet(self, sheet: Sheet) -> bool:
        return sheet.first_format <= self.version

    def has_setting(self, name: str) -> bool:
        return formats.SETTINGS.get(name, 1) <= self.version


FIRST_FORMAT = Format(1)
LATEST_FORMAT = Format(FORMAT_VERSION)


def earliest_likely_format(case: xr.Dataset, own_columns: Collection[str]) -> Format:
    """For tables with no mark: the first format that has every input and setting that they use.

    An added column with a name of format 2 is a misplaced input. One with a later name is the
    user's, as it was when format 2 was the latest.
    """
    later_names = formats.newer_names(case, 2)
    case = case.drop_vars([name for name in later_names if name in own_columns])
    versions = range(1, FORMAT_VERSION + 1)
    return next(Format(version) for version in versions if not formats.newer_names(case, version))


def too_new(what: str) -> tuple[str, str]:
    """The problem and the fix for a name that the case's format does not have."""
    problem = tr("{what} is newer than the format that the case is marked with", what=what)
    fix = tr(
        "If you mean linoplan's input, set format_version to {version} in Details.",
        version=FORMAT_VERSION,
    )
    return problem, fix
