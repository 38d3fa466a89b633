"""How much of the mass moves when labels are permuted, or one demand is 3 kt higher.

python benchmarks/ties.py [CASE ...]
"""

from __future__ import annotations

import sys
import time
import warnings
from unittest import mock

import numpy as np
import xarray as xr
from cases import make_case

import linoplan
from linoplan.planning.whatif.replanning import mass_moved
from linoplan.solver import solving

SUITE = [f"quarterly-{seed}{kind}" for kind in ("", "-limits", "-even") for seed in (1, 2)]
DEMANDS = 3


def timed(case: xr.Dataset) -> tuple[linoplan.Plan, float]:
    started = time.perf_counter()
    return linoplan.solve(case), time.perf_counter() - started


def permuted(case: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    dims = ("primary", "product", "terminal")
    return case.isel({dim: rng.permutation(case.sizes[dim]) for dim in dims})


def with_more_demand(case: xr.Dataset, cell: int) -> xr.Dataset:
    changed = case.copy(deep=True)
    changed["demand"].values.flat[cell] += 3
    return changed


def shares_moved(case: xr.Dataset, variants: list[xr.Dataset]) -> tuple[list[float], float]:
    """The share of the mass that moves in each variant, and the median time of a solve."""
    (plan, *others), seconds = zip(*map(timed, [case, *variants]), strict=True)
    mass = plan["flow_mass"].sum().item()
    return [mass_moved(plan, other)[0] / mass for other in others], float(np.median(seconds))


def row(name: str) -> str:
    case = make_case(name)
    rng = np.random.default_rng(1)
    variants = [permuted(case, rng)]
    variants += [with_more_demand(case, cell) for cell in rng.choice(case.demand.size, DEMANDS)]

    (by_permuting, *by_demand), seconds = shares_moved(case, variants)
    with mock.patch.object(solving, "break_ties", lambda _, answer, *__: answer.values):
        (_, with_ties_left), bare_seconds = shares_moved(case, variants[:2])
    time_added = seconds / bare_seconds - 1
    return (
        f"| {name} | {by_permuting:.3%} | {max(by_demand):.3%} | "
        f"{with_ties_left:.1%} | {time_added:.0%} |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", linoplan.LinoplanWarning)
    linoplan.solve(linoplan.examples.pfin4(), method="tuned")  # so that no import is timed
    print("| case | labels permuted | 3 kt more, worst of 3 | one, ties left | time added |")
    print("|---|---:|---:|---:|---:|")
    for name in sys.argv[1:] or SUITE:
        print(row(name), flush=True)
