"""What the labels of periods mean, in English and Portuguese.

A case's periods are any text, such as 'Q1', '1º Trim.', 'jan/27' or a date. From the labels alone,
this tells which period each names (`spellings.py`), in what order they run (`order.py`), and which
come next (`next_periods.py`). It may import `text`.
"""

from linoplan.case.calendar.next_periods import following
from linoplan.case.calendar.order import calendar_order
from linoplan.case.calendar.spellings import (
    ENGLISH_MONTHS,
    PORTUGUESE_MONTHS,
    Period,
    month_ending,
    recognised,
)

__all__ = [
    "ENGLISH_MONTHS",
    "PORTUGUESE_MONTHS",
    "Period",
    "calendar_order",
    "following",
    "month_ending",
    "recognised",
]
