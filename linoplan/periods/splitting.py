"""A quarterly case as a monthly one."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import imposed_flows
from linoplan.case.labels import as_floats
from linoplan.errors import Finding, InputError, LinoplanWarning, bad_input
from linoplan.intake.cells import editable, label_list, spread, store
from linoplan.intake.checks import checked, unchecked
from linoplan.rules import INPUTS, inputs_on
from linoplan.schema import STOCK, TIME, Kind
from linoplan.wording import choose_from, listing

MASSES = [v.name for v in inputs_on(TIME) if v.kind is Kind.MASS]
PER_PERIOD = [name for name, given in INPUTS.items() if given.unit.endswith(" period")]
Profile = Sequence[float]


def split(
    case: xr.Dataset,
    profile: Profile | Mapping[str, Profile] | None = None,
    months: Sequence[Any] | None = None,
) -> xr.Dataset:
    """The case with three months for each quarter.

    profile: how each quarter's masses are shared: three numbers, or one for each month. It may be
        a dictionary of these by variable. The default is even shares.
    months: their labels. The default is M1, M2 and so on.

    Grades, weights, prices and pins hold in each month of their quarter, and costs per period are
    divided by three. It warns of a ship or a train that fitted a quarter's limit but not a month's.
    """
    ready = checked(case)
    if ready.time != "quarter" or "month" in case.dims:
        raise bad_input(
            "", f"the case is by {ready.time}, or has months", "Split a quarterly case."
        )
    count = 3 * len(ready.periods)
    labels = [f"M{n + 1}" for n in range(count)] if months is None else label_list(months)
    if len(set(labels)) != count or len(labels) != count:
        raise bad_input("months", f"has {len(set(labels))} different labels", f"Give {count}.")
    shares = _shares(profile, len(ready.periods))

    quarterly = editable(case)
    own = [
        str(n) for n, v in quarterly.data_vars.items() if n not in INPUTS and "quarter" in v.dims
    ]
    if own:
        message = f"{listing(own)}: repeated in each month. If it is a mass, divide it yourself."
        warnings.warn(message, LinoplanWarning, stacklevel=2)
    monthly = quarterly.isel(quarter=np.arange(count) // 3).rename(quarter="month")
    monthly = monthly.assign_coords(month=np.array(labels, dtype=str))
    for name in set(MASSES) & set(monthly.data_vars):
        mass = spread(monthly, name, ["month"])
        share = xr.DataArray(shares[name].ravel(), dims="month")
        # A demand with no cap has none in any month, whatever its share.
        shared = mass.copy(data=as_floats(mass.values)) * xr.where(mass == np.inf, 1, share)
        store(monthly, name, mass.copy(data=shared.values))
    for name in set(PER_PERIOD) & set(monthly.data_vars):
        monthly[name] = monthly[name].copy(data=as_floats(monthly[name].values) / 3)
    for name, month in (("ship_first_period", 0), ("ship_last_period", 2)):
        if name in monthly and ready.axes["ship"]:
            code = ready.codes[name]
            monthly[name] = "ship", np.where(code < 0, "", np.array(labels)[3 * code + month])
    monthly = _with_imposed(monthly, ready, shares, labels)
    if ready.axes["ship"] or ready.gives("train_size"):
        months_read = unchecked(monthly)
        for finding in (*_ships_too_big(ready, months_read), *_trains_too_big(ready, months_read)):
            warnings.warn(str(finding), LinoplanWarning, stacklevel=2)
    return monthly


def _ships_too_big(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    """A cargo is loaded in one period, so it may fit a quarter and none of its months."""
    for s, ship in enumerate(quarterly.axes["ship"]):
        cargo, window = quarterly["ship_cargo"][s], quarterly.ship_window[s]
        ores = quarterly.pairs[:, quarterly.codes["ship_product"][s]]
        terminal = quarterly.codes["primary_terminal"]
        before, after = (_rail_room(case, ores, terminal) for case in (quarterly, monthly))
        before["port_capacity"], after["port_capacity"] = (
            np.nan_to_num(case["port_capacity"], nan=np.inf) for case in (quarterly, monthly)
        )
        months = np.repeat(window, 3)
        if _fits(cargo, before)[window].any() and not _fits(cargo, after)[months].any():
            problem = (
                f"{monthly.mass(cargo)} is loaded whole, and fits no month of its window: "
                f"{_too_small(monthly, cargo, after, months)}"
            )
            fix = "Give one month more of that limit with a profile, or divide the cargo."
            yield Finding("ship_cargo", problem, fix, {"ship": ship})


def _trains_too_big(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    """One finding for the primaries whose trains fail in the same way."""
    terminal, alike = quarterly.codes["primary_terminal"], defaultdict(list)
    has_ore = quarterly.lots_so_far > 0
    for p in np.flatnonzero(quarterly["train_size"] > 0):
        size, ore = quarterly["train_size"][p], np.arange(len(terminal)) == p
        outlets = quarterly.pairs[p] & quarterly.by_rail
        before, after = (_rail_room(case, ore, terminal) for case in (quarterly, monthly))
        # Demand is never exceeded, so it limits a train too, unless a ship takes the rest.
        calls = quarterly.ship_window[outlets[quarterly.codes["ship_product"]]].any(axis=0)
        before["demand"] = np.where(calls, np.inf, quarterly["demand"][outlets].sum(axis=0))
        after["demand"] = np.where(np.repeat(calls, 3), np.inf, monthly["demand"][outlets].sum(0))
        lost = np.repeat(_fits(size, before) & has_ore[p], 3) & ~_fits(size, after)
        # A month that a profile gives nothing is meant to stand still.
        lost &= np.min(list(after.values()), axis=0) > 0
        if lost.any():
            alike[size, _too_small(monthly, size, after, lost)].append(quarterly.axes["primary"][p])
    for (size, limits), primaries in alike.items():
        problem = (
            f"a train of {monthly.mass(size)} of {listing(primaries)} no longer fits: {limits}"
        )
        fix = "Gather that limit into fewer months with a profile, or leave train_size empty."
        yield Finding("train_size", problem, fix)


def _rail_room(case: Case, ores: np.ndarray, terminal: np.ndarray) -> dict[str, np.ndarray]:
    """By limit and period: the most of some ores that can be railed."""
    used = np.unique(terminal[ores & case.lot_mass.any(axis=1)])
    room = {"rail_max": case["rail_max"]}
    if used.size and used[0] >= 0:
        name = f"terminal_capacity of {listing(case.names('terminal', used))}"
        room[name] = case["terminal_capacity"][used].sum(axis=0)
    return {name: np.nan_to_num(most, nan=np.inf) for name, most in room.items()}


def _fits(mass: float, room: dict[str, np.ndarray]) -> np.ndarray:
    return np.asarray(np.min(list(room.values()), axis=0) >= mass * (1 - 1e-9))


def _too_small(case: Case, mass: float, room: dict[str, np.ndarray], months: np.ndarray) -> str:
    short = {name: np.flatnonzero(months & ~_fits(mass, {name: room[name]})) for name in room}
    return "; ".join(
        f"{name} is at most {case.mass(room[name][when].max())} a month in {case.span(when)}"
        for name, when in short.items()
        if when.size
    )


def _shares(
    profile: Profile | Mapping[str, Profile] | None, quarters: int
) -> dict[str, np.ndarray]:
    """For each variable, by quarter and month; each quarter's add up to 1."""
    given: dict[str, Any] = (
        dict(profile) if isinstance(profile, Mapping) else dict.fromkeys(MASSES, profile)
    )
    for name in given.keys() - set(MASSES):
        raise bad_input("profile", f"{name!r} is not a mass by period", choose_from(name, MASSES))
    for name in MASSES:  # a commitment is part of its demand, say
        given.setdefault(name, given.get(INPUTS[name].follows))
    shares = {}
    for name in MASSES:
        numbers = np.asarray((1, 1, 1) if given.get(name) is None else given[name], dtype=float)
        if numbers.shape not in ((3,), (3 * quarters,)):
            raise bad_input("profile", f"has {numbers.size} numbers", f"Give 3 or {3 * quarters}.")
        table = np.broadcast_to(numbers.reshape(-1, 3), (quarters, 3))
        if not (np.isfinite(table).all() and (table >= 0).all() and (table.sum(axis=1) > 0).all()):
            raise bad_input(
                "profile",
                f"{numbers.tolist()} are not shares",
                "Give 0 or more, and some in each quarter.",
            )
        shares[name] = table / table.sum(axis=1, keepdims=True)
    return shares


def _with_imposed(
    monthly: xr.Dataset, case: Case, shares: dict[str, np.ndarray], months: list[str]
) -> xr.Dataset:
    """Every monthly flow that makes up an imposed one is fixed, so their sum is still exact."""
    flows, records, errors = imposed_flows(case), [], []
    for n, (origin, period) in enumerate(
        zip(flows.origin.tolist(), flows.period.tolist(), strict=True)
    ):
        made = shares["production"][origin - 1] if origin else np.ones(1)
        for i, k, share in _first_in_first_out(made, shares["demand"][period]):
            source, month = 3 * (origin - 1) + i, 3 * period + k
            if source <= month:
                records.append((n, months[source] if origin else STOCK, months[month], share))
            elif share * case["imposed_mass"][n] > 0:
                problem = (
                    f"by the profiles, part of it is delivered in {months[month]} "
                    f"but made only in {months[source]}"
                )
                fix = "Give production and demand one profile, or impose it after splitting."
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
    others = monthly.drop_vars([*fields, "imposed"], errors="ignore").isel(
        imposed=record, missing_dims="ignore"
    )
    return others.assign({name: ("imposed", values) for name, values in fields.items()})


def _first_in_first_out(made: np.ndarray, wanted: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """The share that goes from each month of origin to each month of delivery."""
    a, b = np.append(0, made.cumsum()), np.append(0, wanted.cumsum())
    for i, k in np.ndindex(len(made), len(wanted)):
        overlap = min(a[i + 1], b[k + 1]) - max(a[i], b[k])
        yield i, k, float(overlap) if overlap > 1e-12 else 0.0
