"""Text of which a part is raised, lowered or struck out. Joined as it is, 420¹ would be 4201."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from linoplan.io.cells.grid import BadCell
from linoplan.text.language import tr

_FOOTNOTE = re.compile(r"[(\[]?(?:\d{1,2}(?:, ?\d{1,2})*|[a-zA-Z]|[*†‡§]+)[)\]]?")
_NUMBER = re.compile(r"\W*(?:[A-Z]{0,2}\$)?\W*\d[\d\W]*(?:[eE][+-]?\d*)?(?:[kM]?t)?")
_WORDS_OF_A_NOTE = 4


class Font(NamedTuple):
    is_struck: bool = False
    is_raised: bool = False
    is_lowered: bool = False


class Run(NamedTuple):
    text: str
    font: Font


def runs_from(text: str, starts: Sequence[tuple[int, Font]], first: Font) -> tuple[Run, ...]:
    """From the place where each font starts. Empty if no part differs from plain text."""
    if not starts:
        return ()
    bounds = itertools.pairwise([(0, first), *starts, (len(text), first)])
    runs = tuple(Run(text[start:end], font) for (start, font), (end, _) in bounds)
    return runs if any(any(run.font) for run in runs) else ()


def _is_partly_struck(runs: Sequence[Run]) -> bool:
    return len({run.font.is_struck for run in runs if run.text.strip()}) > 1


def text_meant(runs: Sequence[Run]) -> str | BadCell:
    """Without its footnote marks. A number with one, or a corrected value, is not guessed at."""
    runs = _joined(runs)
    whole = "".join(run.text for run in runs)
    if _is_partly_struck(runs) and len(re.findall(r"[^\W\d]{2,}", whole)) < _WORDS_OF_A_NOTE:
        struck = next(run.text.strip() for run in runs if run.font.is_struck and run.text.strip())
        problem = tr("has the struck-out part {part!r}", part=struck)
        return BadCell(problem, tr("Delete that part, or take the line off it."))
    shifted = [run for run in runs if _is_shifted(run)]
    level = "".join(run.text for run in runs if not _is_shifted(run)).strip()
    if not shifted or not level:
        return whole
    mark = shifted[0].text.strip()
    is_unit = bool(re.fullmatch(r"\W*10[36] ?[kM]?t\W*", whole))  # as in a row of units
    if _NUMBER.fullmatch(level[:100]) and not mark.isalpha() and not is_unit:
        problem = tr("has the raised or lowered mark {mark!r} on {text!r}", mark=mark, text=level)
        return BadCell(problem, tr("Type the number alone, and put any note in another cell."))
    text = ""
    for run in runs:
        text += _raised(run.text, text) if run.font.is_raised else run.text
    return text


def _raised(part: str, before: str) -> str:
    """What a raised part adds to the text before it."""
    mark = part.strip()
    if mark.isdigit() and re.search(r"(?<![\w.,])10$", before) and mark in ("3", "6"):
        return f"^{part}"
    is_volume = mark in ("2", "3") and re.search(r"\b[ck]?m$", before)
    is_ordinal = mark in ("o", "a") and re.search(r"(?:(?<!\w)\d{1,3}|\b[nN])\.?$", before)
    if is_volume or is_ordinal or not _FOOTNOTE.fullmatch(mark):
        return part
    return part.replace(mark, "")


def _is_shifted(run: Run) -> bool:
    return (run.font.is_raised or run.font.is_lowered) and bool(run.text.strip())


def _joined(runs: Sequence[Run]) -> list[Run]:
    """A change of colour or size also starts a run."""
    groups = itertools.groupby(runs, key=lambda run: run.font)
    return [Run("".join(run.text for run in group), font) for font, group in groups]
