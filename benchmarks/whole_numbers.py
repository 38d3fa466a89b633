"""Most ores and trains at full size, each against a peer. Prints a Markdown table.

    python benchmarks/whole_numbers.py [CASE:SECONDS ...]

With `four`, the peer drops each delivery's smallest ore and solves again until four are left. With
`trains` it is plain HiGHS, for the same time.
"""

from __future__ import annotations

import sys
import time
import warnings

import xarray as xr
from cases import make_case

import linoplan
from linoplan.solver.methods import threads

SUITE = [
    *(f"quarterly-{seed}-four:30" for seed in (1, 2, 3)),
    "monthly-1-four:30",
    "quarterly-1-trains:20",
    "monthly-1-trains:120",
]


def dive(case: xr.Dataset, _: float) -> str:
    problem, ore = linoplan.build(case.drop_vars("max_ores")), ["product", "period", "primary"]
    flow, every = problem.model.variables["flow"], problem.flows.set_index(ore).index
    while True:
        plan = problem.solve()
        mass = plan.flows.groupby(ore)["mass"].sum()
        crowded = mass[mass.groupby(ore[:2]).transform("size") > case.max_ores.item()]
        if crowded.empty:
            return f"{plan.objective:,.0f}"
        smallest = every.isin(crowded.groupby(ore[:2]).idxmin().tolist())
        flow.update(upper=flow.upper.where(~smallest, 0))


def plain(case: xr.Dataset, seconds: float) -> str:
    try:
        return f"{linoplan.solve(case, method='plain', time_limit=seconds).objective:,.0f}"
    except linoplan.TimeLimitError:
        return "no plan"


def row(name: str, seconds: float) -> str:
    while threads.lingering():  # nothing may run beside a contender
        time.sleep(0.1)
    case, said, started = make_case(name), {}, time.perf_counter()
    plan = linoplan.solve(
        case,
        time_limit=seconds,
        progress=lambda text: said.setdefault(text[:7], time.perf_counter() - started),
    )
    ours = "{objective:,.0f} | {gap:.2%} | {objective_in_fractions:,.0f}".format(
        **plan.dataset.attrs
    )
    peer = (dive if "max_ores" in case else plain)(case, seconds)
    return f"| {name} | {seconds:g} | {said['Plan of']:.1f} | {ours} | {peer} |"


def main(runs: list[str]) -> None:
    warnings.simplefilter("ignore", linoplan.LinoplanWarning)
    linoplan.solve(linoplan.examples.pfin4(), method="tuned")  # so that no import is timed
    print("| case | limit, s | first plan, s | objective | proven gap | in fractions | peer |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for name, seconds in (run.split(":") for run in runs):
        print(row(name, float(seconds)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SUITE)
