"""Reads text of which a part is raised, lowered or struck out.

With its parts simply joined, 420¹ would be 4201, and a corrected price would hold both figures.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from linoplan.io.cells.grid import BadCell
from linoplan.text.language import tr

_FOOTNOTE_MARK = re.compile(r"[(\[]?(?:\d{1,2}(?:, ?\d{1,2})*|[a-zA-Z]|[*†‡§]+)[)\]]?")
_NUMBER = re.compile(r"\W*(?:[A-Z]{0,2}\$)?\W*\d[\d\W]*(?:[eE][+-]?\d*)?(?:[kM]?t)?")
_UNIT_WITH_POWER = re.compile(r"\W*10[36] ?[kM]?t\W*")  # 10³ t, once its parts are joined
_WORD = re.compile(r"[^\W\d]{2,}")
_WORDS_OF_A_NOTE = 4

# What stands before a raised part that is no footnote, as in 10⁶, m³, and 1º or nº.
_ENDS_IN_TEN = re.compile(r"(?<![\w.,])10$")
_ENDS_IN_LENGTH = re.compile(r"\b[ck]?m$")
_ENDS_IN_COUNT = re.compile(r"(?:(?<!\w)\d{1,3}|\b[nN])\.?$")


class Font(NamedTuple):
    """Only what can change the meaning of a text."""

    is_struck: bool = False
    is_raised: bool = False
    is_lowered: bool = False

    @classmethod
    def from_record(cls, flags: int, script: int) -> Font:
        """From two fields of a font's record in Excel's binary formats."""
        return cls(is_struck=bool(flags & 8), is_raised=script == 1, is_lowered=script == 2)


class Run(NamedTuple):
    """A part of a cell's text that is in one font."""

    text: str
    font: Font


_PLAIN = Font()


def whole_text(runs: Iterable[Run]) -> str:
    return "".join(run.text for run in runs)


def unless_plain(runs: Sequence[Run]) -> tuple[Run, ...]:
    """The runs, or none if all are plain text."""
    return () if all(run.font == _PLAIN for run in runs) else tuple(runs)


def runs_from(text: str, starts: Sequence[tuple[int, Font]], first: Font) -> tuple[Run, ...]:
    """Cut a text at the places where each font starts. Empty if all of it is plain."""
    if not starts:
        return ()
    bounds = itertools.pairwise([(0, first), *starts, (len(text), first)])
    return unless_plain([Run(text[start:end], font) for (start, font), (end, _) in bounds])


def text_meant(runs: Sequence[Run]) -> str | BadCell:
    """The text without its footnote marks. A marked number or a corrected value is refused."""
    runs = _joined_by_font(runs)
    whole = whole_text(runs)
    refusal = _refuse_correction(runs, whole)
    if refusal:
        return refusal
    shifted = [run for run in runs if _is_shifted(run)]
    on_the_line = whole_text(run for run in runs if not _is_shifted(run)).strip()
    if not shifted or not on_the_line:
        return whole
    mark = shifted[0].text.strip()
    is_marked_number = _NUMBER.fullmatch(on_the_line[:100]) and not mark.isalpha()
    if is_marked_number and not _UNIT_WITH_POWER.fullmatch(whole):
        problem = tr(
            "has the raised or lowered mark {mark!r} on {text!r}", mark=mark, text=on_the_line
        )
        return BadCell(problem, tr("Type the number alone, and put any note in another cell."))
    text = ""
    for run in runs:
        text += _raised_part(run.text, before=text) if run.font.is_raised else run.text
    return text


def _refuse_correction(runs: Sequence[Run], whole: str) -> BadCell | None:
    """A short text that is partly struck out is a corrected value. A longer one is a note."""
    visible = [run for run in runs if run.text.strip()]
    struck = [run for run in visible if run.font.is_struck]
    is_partly_struck = 0 < len(struck) < len(visible)
    if not is_partly_struck or len(_WORD.findall(whole)) >= _WORDS_OF_A_NOTE:
        return None
    problem = tr("has the struck-out part {part!r}", part=struck[0].text.strip())
    return BadCell(problem, tr("Delete that part, or take the line off it."))


def _raised_part(part: str, before: str) -> str:
    """What a raised part adds to the text before it. A footnote's mark adds nothing."""
    mark = part.strip()
    if mark in ("3", "6") and _ENDS_IN_TEN.search(before):
        return f"^{part}"
    is_area_or_volume = mark in ("2", "3") and _ENDS_IN_LENGTH.search(before)
    is_ordinal = mark in ("o", "a") and _ENDS_IN_COUNT.search(before)
    if is_area_or_volume or is_ordinal or not _FOOTNOTE_MARK.fullmatch(mark):
        return part
    return part.replace(mark, "")


def _is_shifted(run: Run) -> bool:
    return (run.font.is_raised or run.font.is_lowered) and bool(run.text.strip())


def _joined_by_font(runs: Sequence[Run]) -> list[Run]:
    """Join neighbours that differ only in what does not matter here, such as colour or size."""
    groups = itertools.groupby(runs, key=lambda run: run.font)
    return [Run(whole_text(group), font) for font, group in groups]
