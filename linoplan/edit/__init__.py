"""Small changes to a case. Each function takes a case, leaves it as it was, and gives a new one.

Wherever a function takes labels, it takes one or a list, and numbers and dates become text. An
edit refuses an unknown label or variable. The values are judged later, by `check` or `solve`.

This part may import `io`, `model`, `case`, `errors` and `text`.

Examples
--------
Edits chain with `pipe`:

>>> from linoplan import edit, examples
>>> case = (
...     examples.pfin4()
...     .pipe(edit.set_value, "demand", 400, quarter="Q2")
...     .pipe(edit.forbid, "PPri39", "PFin4")
... )
>>> case["demand"].sel(product="PFin4").values.tolist()
[307.0, 400.0, 450.0, 343.0]
"""

from linoplan.edit.adding import (
    add_parameter,
    add_primary,
    add_process,
    add_product,
    add_resource,
    add_ship,
    add_terminal,
    add_yard,
)
from linoplan.edit.lots import add_lot, remove_lot
from linoplan.edit.records import impose, penalize, remove_penalties
from linoplan.edit.removing import (
    remove_parameter,
    remove_primary,
    remove_process,
    remove_product,
    remove_resource,
    remove_ship,
    remove_terminal,
    remove_yard,
)
from linoplan.edit.renaming import rename
from linoplan.edit.values import allow, forbid, pin, set_value, use_up

__all__ = [
    "add_lot",
    "add_parameter",
    "add_primary",
    "add_process",
    "add_product",
    "add_resource",
    "add_ship",
    "add_terminal",
    "add_yard",
    "allow",
    "forbid",
    "impose",
    "penalize",
    "pin",
    "remove_lot",
    "remove_parameter",
    "remove_penalties",
    "remove_primary",
    "remove_process",
    "remove_product",
    "remove_resource",
    "remove_ship",
    "remove_terminal",
    "remove_yard",
    "rename",
    "set_value",
    "use_up",
]
