"""What several edits share: the language of their messages, and some checks."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import numpy as np
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.labels import label_list
from linoplan.errors import InputError, bad_input
from linoplan.io.checks.datasets import dims_in_use
from linoplan.io.checks.editing import spread
from linoplan.io.formats import built_in
from linoplan.text.language import tr

_Arguments = ParamSpec("_Arguments")


def in_case_language(edit: Callable[_Arguments, xr.Dataset]) -> Callable[_Arguments, xr.Dataset]:
    """Decorate an edit, so that its errors are in the language that its case is set to."""

    @wraps(edit)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> xr.Dataset:
        case = args[0] if args else kwargs.get("case")
        with using_language(None, getattr(case, "attrs", None)):
            return edit(*args, **kwargs)

    return wrapper


def gives(case: xr.Dataset, name: str) -> bool:
    """Whether the case has linoplan's input `name`, and not a user's variable of that name."""
    return name in case and name in built_in(case)


def yielded_ores(case: xr.Dataset) -> set[str]:
    """The ores that some process yields."""
    if not gives(case, "process_yield"):
        return set()
    yields = spread(case, "process_yield", ["process", "primary"])
    is_yielded = (yields > 0).any("process").values
    return set(label_list(yields["primary"][is_yielded]))


def name_taken(dim: str, label: str) -> InputError:
    """The error for a new label that cannot be used."""
    problem = tr("{label!r} is empty or already in the case", label=label)
    return bad_input(dim, problem, tr("Choose a new name."))


def check_not_users_own(case: xr.Dataset, dim: str) -> None:
    """Refuse to add to a dimension, such as `yard`, whose name the user has taken in this case."""
    if dim in (*case.dims, *case.variables) and dim not in dims_in_use(case):
        raise bad_input(dim, tr("is a name of your own in this case"), tr("Rename yours first."))


def check_one_family(case: xr.Dataset, primaries: list[str], products: list[str]) -> None:
    """Refuse any pair of an ore and a product that are of different families."""
    ore_families = spread(case, "primary_family", ["primary"]).sel(primary=primaries).values
    product_families = spread(case, "product_family", ["product"]).sel(product=products).values
    mismatches = np.argwhere(ore_families[:, None] != product_families)
    if mismatches.size:
        ore, product = mismatches[0]
        problem = tr(
            "{ore} is of family {family!r} and {product} of {other!r}",
            ore=primaries[ore],
            family=ore_families[ore],
            product=products[product],
            other=product_families[product],
        )
        raise bad_input("", problem, tr("Families never mix: choose a pair of one family."))
