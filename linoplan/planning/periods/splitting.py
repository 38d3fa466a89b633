"""A quarterly case as a monthly one."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.calendar import PORTUGUESE_MONTHS
from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.flows import imposed_flows
from linoplan.case.labels import as_floats, label_list
from linoplan.case.schema import RECORDS, STOCK, TIME
from linoplan.errors import Finding, InputError, LinoplanWarning, bad_input
from linoplan.io.checks.checked_case import checked, unchecked
from linoplan.io.checks.datasets import built_in
from linoplan.io.checks.editing import editable, spread, store
from linoplan.model.rules import INPUTS, inputs_on
from linoplan.text.language import language as spoken_language
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, fold, listing

MASSES = [v.name for v in inputs_on(TIME) if v.is_rate]
PER_PERIOD = [name for name, given in INPUTS.items() if given.unit.endswith(" period")]
WINDOWS = [v for v in INPUTS.values() if v.names == TIME and v.dims[0] not in RECORDS]
Profile = Sequence[float]

QUARTER = re.compile(
    r"(?:[qt]|(?=\do? ?[qt]))(?P<number>[1-4])(?:o? ?(?:q|t|tri|trim\.?|trimestre))?"
    r"(?:(?:[ /-]|(?<=[qt]))(?P<year>(?:20)?\d\d))?"
)
"""One of the calendar's, folded: q1, 1t27 or 1o trim. 2027."""


def split(
    case: xr.Dataset,
    profile: Profile | Mapping[str, Profile] | None = None,
    months: Sequence[Any] | None = None,
    *,
    language: str | None = None,
) -> xr.Dataset:
    """The case with three months for each quarter.

    profile: how each quarter's masses are shared: three numbers, or one for each month. It may be
        a dictionary of these by variable. The default is even shares.
    months: their labels. The default is M1, M2 and so on or, in Portuguese and for quarters of
        the calendar, Jan, Fev and so on.

    Grades, prices and stock limits hold in each month of their quarter, and costs per period are
    divided by three. It warns of a ship, a train or a min_ore_mass that fitted a quarter but not
    a month.
    """
    with using_language(language, getattr(case, "attrs", None)):
        ready = checked(case)
        if ready.time != "quarter" or "month" in case.dims:
            problem = tr("the case is by {time}, or has months", time=ready.time)
            raise bad_input("", problem, tr("Split a quarterly case."))
        count = 3 * len(ready.periods)
        labels = _month_labels(ready.periods) if months is None else label_list(months)
        if len(set(labels)) != count or len(labels) != count:
            raise bad_input(
                "months",
                tr("has {count} different labels", count=len(set(labels))),
                tr("Give {count}.", count=count),
            )
        shares = _shares(profile, len(ready.periods))

        quarterly = editable(case)
        ours = set(built_in(case)).intersection(quarterly.data_vars)
        if own := [name for name in quarterly if name not in ours and "quarter" in case[name].dims]:
            message = tr(
                "{names}: repeated in each month. If it is a mass, divide it yourself.",
                names=listing(own),
            )
            warnings.warn(message, LinoplanWarning, stacklevel=2)
        monthly = quarterly.isel(quarter=np.arange(count) // 3).rename(quarter="month")
        monthly = monthly.assign_coords(month=np.array(labels, dtype=str))
        for name in ours.intersection(MASSES):
            mass = spread(monthly, name, ["month"])
            share = xr.DataArray(shares[name].ravel(), dims="month")
            # A demand with no cap has none in any month, whatever its share.
            shared = mass.copy(data=as_floats(mass.values)) * xr.where(mass == np.inf, 1, share)
            store(monthly, name, mass.copy(data=shared.values))
        for name in ours.intersection(PER_PERIOD):
            monthly[name] = monthly[name].copy(data=as_floats(monthly[name].values) / 3)
        for end in WINDOWS:
            if end.name in ours and (code := ready.codes[end.name]).size:
                month = 3 * code + (2 if "_last_" in end.name else 0)
                monthly[end.name] = end.dims, np.where(code < 0, "", np.array(labels)[month])
        monthly = _with_imposed(monthly, ready, shares, labels)
        if ready.axes["ship"] or ready.gives("train_size"):
            for finding in _too_big(ready, unchecked(monthly)):
                warnings.warn(str(finding), LinoplanWarning, stacklevel=2)
        if ready.gives("min_ore_mass"):
            for finding in _too_little_demand(ready, unchecked(monthly)):
                warnings.warn(str(finding), LinoplanWarning, stacklevel=2)
        return monthly


def _too_little_demand(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    """min_ore_mass holds in each month, for each of the ores that the shares call for."""
    largest = -np.sort(-quarterly["max_share"] * quarterly.reaches, axis=0)
    ores = (largest.cumsum(axis=0) < 100 - 1e-9).sum(axis=0) + 1
    ores = np.maximum(ores, (quarterly["min_share"] > 0).sum(axis=0))
    least, demand = quarterly["min_ore_mass"], monthly["demand"]
    needed = (ores * least * (1 - 1e-9))[:, None]
    lost = (quarterly["demand"] >= needed).repeat(3, axis=1) & (demand > 0) & (demand < needed)
    for j in np.flatnonzero(lost.any(axis=1)):
        months = monthly.span(np.flatnonzero(lost[j]))
        each = monthly.mass(least[j])
        if ores[j] > 1:
            each = tr("{mass} for each of {count} ores", mass=each, count=ores[j])
        problem = tr(
            "{mass} holds in each month, and no longer fits: demand is at most {demand} in "
            "{months}",
            mass=each,
            demand=monthly.mass(demand[j, lost[j]].max()),
            months=months,
        )
        fix = tr("Lower it, or gather the demand into fewer months with a profile.")
        yield Finding("min_ore_mass", problem, fix, {"product": quarterly.axes["product"][j]})


def _too_big(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    """A cargo or a train is loaded in one period, so it may fit a quarter but not its months."""
    product, routes = quarterly.codes["ship_product"], quarterly.routes
    cases, has_ore = (quarterly, monthly), quarterly.lot_mass.any(axis=1)
    for s, ship in enumerate(quarterly.axes["ship"]):
        cargo, window = quarterly["ship_cargo"][s], np.repeat(quarterly.ship_window[s], 3)
        used = routes[quarterly.pairs[:, product[s]] & has_ore]
        before, after = (_ship_room(c, used) for c in cases)
        if _fits(cargo, before).repeat(3)[window].any() and not _fits(cargo, after)[window].any():
            problem = tr(
                "{mass} is loaded whole, and fits no month of its window: ",
                mass=monthly.mass(cargo),
            )
            problem += _too_small(monthly, cargo, after[window])
            fix = tr("Give one month more of that limit with a profile, or divide the cargo.")
            yield Finding("ship_cargo", problem, fix, {"ship": ship})
    alike = defaultdict(list)
    for p in np.flatnonzero(quarterly["train_size"] > 0):
        size, destinations = quarterly["train_size"][p], quarterly.pairs[p] & quarterly.by_rail
        before, after = (_train_room(c, routes[[p]], destinations) for c in cases)
        # Demand is never exceeded, so it limits a train too, unless a ship takes the rest.
        calls = quarterly.ship_window[destinations[product]].any(axis=0)
        before.iloc[calls, -1] = after.iloc[calls.repeat(3), -1] = np.inf
        fitted = np.repeat(_fits(size, before) & (quarterly.lots_so_far[p] > 0), 3)
        # A month that a profile gives nothing is meant to stand still.
        if (lost := fitted & ~_fits(size, after) & (after != 0).all(axis=1)).any():
            alike[size, _too_small(monthly, size, after[lost])].append(quarterly.axes["primary"][p])
    for (size, limits), ores in alike.items():
        problem = tr(
            "a train of {mass} of {ores} no longer fits: {limits}",
            mass=monthly.mass(size),
            ores=listing(ores),
            limits=limits,
        )
        fix = tr("Gather that limit into fewer months with a profile, or leave train_size empty.")
        yield Finding("train_size", problem, fix)


def _room(case: Case, routes: np.ndarray) -> pd.DataFrame:
    """By period and limit: the most of some ores that can be railed. NaN is no limit."""
    room, used = {"rail_max": case["rail_max"]}, np.flatnonzero(routes.any(axis=0))
    if used.size and routes.any(axis=1).all():
        name = tr("terminal_capacity of {names}", names=listing(case.names("terminal", used)))
        room[name] = case["terminal_capacity"][used].sum(axis=0)
    return pd.DataFrame(room)


def _with_port_stock(limit: str) -> str:
    return tr("{limit} with port stock", limit=limit)


def _ship_room(case: Case, routes: np.ndarray) -> pd.DataFrame:
    """A ship also takes what was railed earlier, as far as the port could hold it."""
    room = _room(case, routes)
    if case.has_port_stock:
        for t, most in enumerate(case["port_stock_capacity"][:-1]):
            room.iloc[t + 1] += np.fmin(room.iloc[t], most)
        room = room.rename(columns=_with_port_stock)
    return room.assign(port_capacity=case["port_capacity"])


def _train_room(case: Case, routes: np.ndarray, destinations: np.ndarray) -> pd.DataFrame:
    """The last limit is where a train can go: into the demand, or to wait at the port."""
    demand, name = (
        case["demand"][destinations].sum(0),
        _with_port_stock("demand") if case.has_port_stock else "demand",
    )
    return _room(case, routes).assign(**{name: demand + case["port_stock_capacity"] * (demand > 0)})


def _fits(mass: float, room: pd.DataFrame) -> np.ndarray:
    return np.asarray(~(room < mass * (1 - 1e-9)).any(axis=1))


def _too_small(case: Case, mass: float, room: pd.DataFrame) -> str:
    return "; ".join(
        tr(
            "{limit} is at most {mass} a month in {months}",
            limit=name,
            mass=case.mass(short.max()),
            months=case.span(short.index),
        )
        for name in room
        if len(short := room[name][~_fits(mass, room[[name]])])
    )


def _month_labels(quarters: list[str]) -> list[str]:
    numbered = [f"M{n + 1}" for n in range(3 * len(quarters))]
    if spoken_language() != "pt":
        return numbered
    names, labels = PORTUGUESE_MONTHS.split(), []
    for quarter in quarters:
        found = QUARTER.fullmatch(fold(quarter))
        if not found:
            return numbered
        first, year = 3 * (int(found["number"]) - 1), f"/{found['year']}" if found["year"] else ""
        labels += [name[:3].title() + year for name in names[first : first + 3]]
    return labels if len(set(labels)) == len(labels) else numbered


def _shares(profile: Any, quarters: int) -> dict[str, np.ndarray]:
    """For each variable, by quarter and month; each quarter's add up to 1."""
    given = dict(profile) if isinstance(profile, Mapping) else dict.fromkeys(MASSES, profile)
    for name in given.keys() - set(MASSES):
        raise bad_input(
            "profile", tr("{name!r} is not a mass by period", name=name), choose_from(name, MASSES)
        )
    for name in MASSES:  # a commitment is part of its demand, say
        given.setdefault(name, given.get(INPUTS[name].follows))
    shares = {}
    for name in MASSES:
        numbers = np.asarray((1, 1, 1) if given.get(name) is None else given[name], dtype=float)
        if numbers.shape not in ((3,), (3 * quarters,)):
            raise bad_input(
                "profile",
                tr("has {count} numbers", count=numbers.size),
                tr("Give 3 or {count}.", count=3 * quarters),
            )
        table = np.broadcast_to(numbers.reshape(-1, 3), (quarters, 3))
        if not (np.isfinite(table).all() and (table >= 0).all() and (table.sum(axis=1) > 0).all()):
            fix = tr("Give 0 or more, and some in each quarter.")
            raise bad_input(
                "profile", tr("{numbers} are not shares", numbers=numbers.tolist()), fix
            )
        shares[name] = table / table.sum(axis=1, keepdims=True)
    return shares


def _with_imposed(
    monthly: xr.Dataset, case: Case, shares: dict[str, np.ndarray], months: list[str]
) -> xr.Dataset:
    """Every monthly flow that makes up an imposed one is fixed, so their sum is still exact."""
    flows, records, errors = imposed_flows(case), [], []
    for n, (origin, period) in enumerate(zip(flows.origin, flows.period, strict=True)):
        made = shares["production"][origin - 1] if origin else np.ones(1)
        for i, k, share in _first_in_first_out(made, shares["demand"][period]):
            source, month = 3 * (origin - 1) + i, 3 * period + k
            if source <= month:
                records.append((n, months[source] if origin else STOCK, months[month], share))
            elif share * case["imposed_mass"][n] > 0:
                problem = tr(
                    "by the profiles, part of it is delivered in {month} but made only in {origin}",
                    month=months[month],
                    origin=months[source],
                )
                fix = tr("Give production and demand one profile, or impose it after splitting.")
                errors.append(Finding("imposed_mass", problem, fix, {"imposed": str(n + 1)}))
                break
    if errors:
        raise InputError(errors)
    if not records:
        return monthly
    record, origins, periods, parts = map(np.array, zip(*records, strict=True))
    fields = {
        "imposed_primary": case["imposed_primary"][record],
        "imposed_origin": origins,
        "imposed_product": case["imposed_product"][record],
        "imposed_period": periods,
        "imposed_mass": case["imposed_mass"][record] * parts,
    }
    others = monthly.drop_vars([*fields, "imposed"], errors="ignore")
    others = others.isel(imposed=record, missing_dims="ignore")
    return others.assign({name: ("imposed", values) for name, values in fields.items()})


def _first_in_first_out(made: np.ndarray, wanted: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """The share that goes from each month of origin to each month of delivery."""
    a, b = np.append(0, made.cumsum()), np.append(0, wanted.cumsum())
    for i, k in np.ndindex(len(made), len(wanted)):
        overlap = min(a[i + 1], b[k + 1]) - max(a[i], b[k])
        yield i, k, float(overlap) if overlap > 1e-12 else 0.0
