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


def row(name: str) -> str:
    case, rng = make_case(name), np.random.default_rng(1)
    others = [
        case.isel({d: rng.permutation(case.sizes[d]) for d in ("primary", "product", "terminal")})
    ]
    for cell in rng.choice(case.demand.size, DEMANDS):
        others.append(case.copy(deep=True))
        others[-1]["demand"].values.flat[cell] += 3
    (plan, *plans), seconds = zip(*map(timed, [case, *others]), strict=True)
    moved = [mass_moved(plan, other)[0] / plan["flow_mass"].sum().item() for other in plans]
    with mock.patch.object(solving, "break_ties", lambda _, answer, *__: answer.values):
        (plan, *plans), bare = zip(*map(timed, [case, *others[:2]]), strict=True)
    before = mass_moved(plan, plans[1])[0] / plan["flow_mass"].sum().item()
    more = np.median(seconds) / np.median(bare) - 1
    return f"| {name} | {moved[0]:.3%} | {max(moved[1:]):.3%} | {before:.1%} | {more:.0%} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", linoplan.LinoplanWarning)
    linoplan.solve(linoplan.examples.pfin4(), method="tuned")  # so that no import is timed
    print("| case | labels permuted | 3 kt more, worst of 3 | one, ties left | time added |")
    print("|---|---:|---:|---:|---:|")
    for name in sys.argv[1:] or SUITE:
        print(row(name), flush=True)
