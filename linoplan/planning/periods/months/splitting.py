"""A quarterly case as a monthly one."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from linoplan.case.calendar.spellings import PORTUGUESE_MONTHS
from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.flows import imposed_flows
from linoplan.case.labels import as_floats, label_list
from linoplan.case.opening import record_origins
from linoplan.case.schema import RECORDS, TIME
from linoplan.errors import Finding, InputError, LinoplanWarning, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.editing import editable, spread, store
from linoplan.io.formats import built_in
from linoplan.model.rules import INPUTS, inputs_on
from linoplan.planning.periods.months.stock_limits import close_in_stock_limits
from linoplan.planning.periods.months.stricter_by_months import stricter_by_months
from linoplan.planning.periods.months.too_big_for_a_month import too_big_for_a_month
from linoplan.planning.periods.past.carrying import apart_from_periods
from linoplan.text.language import language as current_language
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, fold, listing

MASSES = [variable.name for variable in inputs_on(TIME) if variable.is_rate]
"""The inputs that a quarter shares out among its months, such as `demand`."""
PER_PERIOD = [name for name, variable in INPUTS.items() if variable.unit.endswith(" period")]
"""The costs that are paid for each period, such as `holding_cost`."""
IN_PERIODS = [name for name, variable in INPUTS.items() if variable.unit == "periods"]
"""The times that are counted in periods, such as `opening_age`."""
MONTHLY_FACTORS = {
    **dict.fromkeys(PER_PERIOD, 1 / 3),
    **dict.fromkeys(IN_PERIODS, 3.0),
    "assay_std_dev": math.sqrt(3),  # so that the mean of three lots has the error of the one
}
"""An input's value by months, for each unit of its value by quarters."""
WINDOWS = [
    variable
    for variable in INPUTS.values()
    if variable.names == TIME and variable.dims[0] not in RECORDS
]
"""The inputs that name a first or a last period, such as `ship_first_period`."""

CALENDAR_QUARTER = re.compile(
    r"(?:[qt]|(?=\do? ?[qt]))(?P<number>[1-4])(?:o? ?(?:q|t|tri|trim\.?|trimestre))?"
    r"(?:(?:[ /-]|(?<=[qt]))(?P<year>(?:20)?\d\d))?"
)
"""A quarter's label in lower case and without accents: q1, 1t27 or 1o trim. 2027."""

Profile = Sequence[float]
Shares = dict[str, np.ndarray]
"""For each input in `MASSES`, by quarter and month. Each quarter's add up to 1."""


def split(
    case: xr.Dataset,
    profile: Profile | Mapping[str, Profile] | None = None,
    months: Sequence[Any] | None = None,
    *,
    language: str | None = None,
) -> xr.Dataset:
    """Turn a quarterly case into a monthly one.

    Each quarter's masses are shared among its months. Grades and prices hold in each month of
    their quarter, and costs per period are divided by three. A limit on stock that tightens closes
    in on the quarter's end. `assay_std_dev` is multiplied by √3, since each lot becomes three.

    Parameters
    ----------
    case : xarray.Dataset
        A case by `quarter`.
    profile : sequence of float, or a dict of them by input, optional
        How each quarter's masses are shared: three numbers, or one for each month. The default is
        even shares.
    months : sequence, optional
        The labels of the months. The default is M1, M2 and so on or, in Portuguese and for
        quarters of the calendar, Jan, Fev and so on.
    language : {"en", "pt"}, optional
        Of the messages. The default is the case's.

    Returns
    -------
    xarray.Dataset
        The case by `month`.

    Raises
    ------
    InputError
        If the case is not valid or not quarterly, or `profile` or `months` do not fit it.

    Warns
    -----
    LinoplanWarning
        Of a ship, a train or a `min_ore_mass` that fitted a quarter but does not fit a month, of
        anything else that may leave the months with no plan, and of opening stock that a
        `confidence` now judges more cautiously.

    Examples
    --------
    >>> import linoplan
    >>> quarterly = linoplan.examples.synthetic()
    >>> monthly = linoplan.split(quarterly, profile={"demand": [1, 1, 2]})
    >>> monthly.sizes["month"] == 3 * quarterly.sizes["quarter"]
    True
    """
    with using_language(language, getattr(case, "attrs", None)):
        quarterly = checked(case)
        if quarterly.time != "quarter" or "month" in case.dims:
            problem = tr("the case is by {time}, or has months", time=quarterly.time)
            raise bad_input("", problem, tr("Split a quarterly case."))
        labels = _month_labels(quarterly.periods, months)
        shares = _shares(profile, len(quarterly.periods))

        dataset = editable(case)
        ours = set(built_in(case)).intersection(dataset.data_vars)
        _warn_of_own_variables(dataset, ours)
        monthly = _repeated_in_each_month(dataset, labels)
        for name in ours.intersection(MASSES):
            _share_out(monthly, name, shares[name])
        for name in ours.intersection(MONTHLY_FACTORS):
            scale(monthly, name, MONTHLY_FACTORS[name])
        shares_in_use = _in_use(shares, quarterly)
        close_in_stock_limits(monthly, quarterly, _progress(shares_in_use))
        _move_windows(monthly, quarterly, ours, labels)
        lots = rename_lots(monthly, quarterly, labels)
        monthly = _with_imposed(monthly, quarterly, shares, lots, labels)

        too_big = too_big_for_a_month(quarterly, monthly)
        for finding in (*too_big, *stricter_by_months(quarterly, monthly, shares_in_use)):
            warnings.warn(str(finding), LinoplanWarning, stacklevel=2)
        return monthly


def scale(dataset: xr.Dataset, name: str, factor: float) -> None:
    dataset[name] = dataset[name].copy(data=as_floats(dataset[name].values) * factor)


def rename_lots(dataset: xr.Dataset, case: Case, periods: list[str]) -> list[str]:
    """Keep the opening lots of a case apart from its new `periods`, and give their names."""
    names = apart_from_periods(case.opening.names, periods)
    new_name = dict(zip(case.opening.names, names, strict=True))
    of_records = [new_name[origin] for origin in record_origins(case)]
    if of_records != case["opening_origin"].tolist():
        dataset["opening_origin"] = "opening", np.array(of_records)
    return names


def _month_labels(quarters: list[str], months: Sequence[Any] | None) -> list[str]:
    count = 3 * len(quarters)
    labels = _default_labels(quarters) if months is None else label_list(months)
    if len(set(labels)) != count or len(labels) != count:
        problem = tr("has {count} different labels", count=len(set(labels)))
        raise bad_input("months", problem, tr("Give {count}.", count=count))
    return labels


def _default_labels(quarters: list[str]) -> list[str]:
    numbered = [f"M{month + 1}" for month in range(3 * len(quarters))]
    if current_language() != "pt":
        return numbered
    names = [name[:3].title() for name in PORTUGUESE_MONTHS.split()]
    labels = []
    for quarter in quarters:
        found = CALENDAR_QUARTER.fullmatch(fold(quarter))
        if not found:
            return numbered
        first = 3 * (int(found["number"]) - 1)
        year = f"/{found['year']}" if found["year"] else ""
        labels += [name + year for name in names[first : first + 3]]
    return labels if len(set(labels)) == len(labels) else numbered


def _shares(profile: Any, quarters: int) -> Shares:
    profiles = dict(profile) if isinstance(profile, Mapping) else dict.fromkeys(MASSES, profile)
    for name in profiles.keys() - set(MASSES):
        problem = tr("{name!r} is not a mass by period", name=name)
        raise bad_input("profile", problem, choose_from(name, MASSES))
    for name in MASSES:  # a commitment is part of its demand, say
        profiles.setdefault(name, profiles.get(INPUTS[name].follows))
    return {name: _as_shares(profiles[name], quarters) for name in MASSES}


def _as_shares(profile: Profile | None, quarters: int) -> np.ndarray:
    numbers = np.asarray((1, 1, 1) if profile is None else profile, dtype=float)
    if numbers.shape not in ((3,), (3 * quarters,)):
        problem = tr("has {count} numbers", count=numbers.size)
        raise bad_input("profile", problem, tr("Give 3 or {count}.", count=3 * quarters))
    table = np.broadcast_to(numbers.reshape(-1, 3), (quarters, 3))
    totals = table.sum(axis=1, keepdims=True)
    if not np.isfinite(table).all() or (table < 0).any() or (totals == 0).any():
        problem = tr("{numbers} are not shares", numbers=numbers.tolist())
        raise bad_input("profile", problem, tr("Give 0 or more, and some in each quarter."))
    return np.asarray(table / totals)


def _in_use(shares: Shares, case: Case) -> Shares:
    """Those of the masses that the case has. An imposed blend follows production and demand."""
    names = {"demand", *filter(case.gives, MASSES)}
    if (case.made_in[case.codes["imposed_origin"]] >= 0).any():
        names.add("production")
    return {name: shares[name] for name in MASSES if name in names}


def _progress(shares: Shares) -> np.ndarray:
    """By quarter and month: the share that is done by its end, of the slowest of the masses."""
    so_far = np.cumsum(list(shares.values()), axis=-1)
    return np.asarray(so_far.min(axis=0).clip(max=1))


def _warn_of_own_variables(quarterly: xr.Dataset, ours: set[str]) -> None:
    """Only the user knows whether a variable of their own is a mass, to share, or a rate."""
    own = [name for name in quarterly if name not in ours and "quarter" in quarterly[name].dims]
    if own:
        message = tr(
            "{names}: repeated in each month. If it is a mass, divide it yourself.",
            names=listing(own),
        )
        warnings.warn(message, LinoplanWarning, stacklevel=3)


def _repeated_in_each_month(quarterly: xr.Dataset, labels: list[str]) -> xr.Dataset:
    quarter_of_month = np.arange(len(labels)) // 3
    monthly = quarterly.isel(quarter=quarter_of_month).rename(quarter="month")
    return monthly.assign_coords(month=np.array(labels, dtype=str))


def _share_out(monthly: xr.Dataset, name: str, shares: np.ndarray) -> None:
    repeated = spread(monthly, name, ["month"])
    share = xr.DataArray(shares.ravel(), dims="month")
    # A demand with no cap has none in any month, whatever its share.
    share = xr.where(repeated == np.inf, 1, share)
    shared = repeated.copy(data=as_floats(repeated.values)) * share
    store(monthly, name, repeated.copy(data=shared.values))


def _move_windows(monthly: xr.Dataset, quarterly: Case, ours: set[str], labels: list[str]) -> None:
    """A window opens in its first quarter's first month, and closes in its last quarter's last."""
    for end in WINDOWS:
        quarter = quarterly.codes[end.name]
        if end.name not in ours or not quarter.size:
            continue
        month = 3 * quarter
        if "_last_" in end.name:
            month += 2
        monthly[end.name] = end.dims, np.where(quarter < 0, "", np.array(labels)[month])


class _Part(NamedTuple):
    """The share of an imposed blend that goes from one origin to one month."""

    record: int
    origin: str
    month: str
    share: float


def _with_imposed(
    monthly: xr.Dataset, quarterly: Case, shares: Shares, lots: list[str], months: list[str]
) -> xr.Dataset:
    """Every monthly flow that makes up an imposed one is fixed, so their sum is still exact."""
    parts = _imposed_parts(quarterly, shares, lots, months)
    if not parts:
        return monthly
    record = np.array([part.record for part in parts])
    share = np.array([part.share for part in parts])
    fields = {
        "imposed_primary": quarterly["imposed_primary"][record],
        "imposed_origin": np.array([part.origin for part in parts]),
        "imposed_product": quarterly["imposed_product"][record],
        "imposed_period": np.array([part.month for part in parts]),
        "imposed_mass": quarterly["imposed_mass"][record] * share,
    }
    others = monthly.drop_vars([*fields, "imposed"], errors="ignore")
    others = others.isel(imposed=record, missing_dims="ignore")
    return others.assign({name: ("imposed", values) for name, values in fields.items()})


def _imposed_parts(
    quarterly: Case, shares: Shares, lots: list[str], months: list[str]
) -> list[_Part]:
    flows = imposed_flows(quarterly)
    parts = []
    errors = []
    for record, (origin, quarter) in enumerate(zip(flows.origin, flows.period, strict=True)):
        quarter_made = quarterly.made_in[origin]
        is_opening = quarter_made < 0
        made = np.ones(1) if is_opening else shares["production"][quarter_made]
        for nth_made, nth_sold, share in _first_in_first_out(made, shares["demand"][quarter]):
            month_made = 3 * quarter_made + nth_made
            month_sold = 3 * quarter + nth_sold
            if month_made <= month_sold:
                source = lots[origin] if is_opening else months[month_made]
                parts.append(_Part(record, source, months[month_sold], share))
            elif share * quarterly["imposed_mass"][record] > 0:
                errors.append(_sold_too_early(record, months[month_sold], months[month_made]))
                break
    if errors:
        raise InputError(errors)
    return parts


def _sold_too_early(record: int, month_sold: str, month_made: str) -> Finding:
    problem = tr(
        "by the profiles, part of it is delivered in {month} but made only in {origin}",
        month=month_sold,
        origin=month_made,
    )
    fix = tr("Give production and demand one profile, or impose it after splitting.")
    return Finding("imposed_mass", problem, fix, {"imposed": str(record + 1)})


def _first_in_first_out(made: np.ndarray, sold: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """The share that goes from each month of origin to each month of delivery."""
    made_before = np.append(0, made.cumsum())
    sold_before = np.append(0, sold.cumsum())
    for nth_made, nth_sold in np.ndindex(len(made), len(sold)):
        start = max(made_before[nth_made], sold_before[nth_sold])
        end = min(made_before[nth_made + 1], sold_before[nth_sold + 1])
        overlap = float(end - start)
        yield nth_made, nth_sold, overlap if overlap > 1e-12 else 0.0
