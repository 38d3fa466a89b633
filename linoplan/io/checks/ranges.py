"""Groups figures by their size, and words a range of them, for the warnings of odd values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from linoplan.text.language import tr
from linoplan.text.wording import number


def split_at_gaps(sizes: np.ndarray, ratio: float) -> list[np.ndarray]:
    """Sort positive figures, and split them wherever one is `ratio` times the one before.

    With a ratio of 5, the figures 60, 6 and 65 give the groups [6] and [60, 65].
    """
    rising = np.sort(sizes)
    is_gap = rising[1:] >= ratio * rising[:-1]
    return np.split(rising, np.flatnonzero(is_gap) + 1)


def range_text(rising: np.ndarray | Sequence[float]) -> str:
    """'60 to 65' for sorted figures; only '60' if the ends read the same, and '' for none."""
    ends = [number(value) for value in (*rising[:1], *rising[-1:])]
    return tr(" to ").join(dict.fromkeys(ends))
