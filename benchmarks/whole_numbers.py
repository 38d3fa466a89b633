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


def drop_smallest_ores(case: xr.Dataset) -> str:
    delivery = ["product", "period"]
    ore = [*delivery, "primary"]
    problem = linoplan.build(case.drop_vars("max_ores"))
    flow = problem.model.variables["flow"]
    ore_of_flow = problem.flows.set_index(ore).index
    while True:
        plan = problem.solve()
        mass = plan.flows.groupby(ore)["mass"].sum()
        crowded = mass[mass.groupby(delivery).transform("size") > case.max_ores.item()]
        if crowded.empty:
            return f"{plan.objective:,.0f}"
        smallest = ore_of_flow.isin(crowded.groupby(delivery).idxmin().tolist())
        flow.update(upper=flow.upper.where(~smallest, 0))


def plain(case: xr.Dataset, seconds: float) -> str:
    try:
        return f"{linoplan.solve(case, method='plain', time_limit=seconds).objective:,.0f}"
    except linoplan.TimeLimitError:
        return "no plan"


def row(name: str, seconds: float) -> str:
    while threads.lingering():  # nothing may run beside a contender
        time.sleep(0.1)
    case = make_case(name)
    plans_found_at = []
    started = time.perf_counter()

    def note_plans(progress: str) -> None:
        if progress.startswith("Plan of"):
            plans_found_at.append(time.perf_counter() - started)

    plan = linoplan.solve(case, time_limit=seconds, progress=note_plans)
    figures = "{objective:,.0f} | {gap:.2%} | {objective_in_fractions:,.0f}"
    ours = figures.format(**plan.dataset.attrs)
    peer = drop_smallest_ores(case) if "max_ores" in case else plain(case, seconds)
    return f"| {name} | {seconds:g} | {plans_found_at[0]:.1f} | {ours} | {peer} |"


def main(runs: list[str]) -> None:
    warnings.simplefilter("ignore", linoplan.LinoplanWarning)
    linoplan.solve(linoplan.examples.pfin4(), method="tuned")  # so that no import is timed
    print("| case | limit, s | first plan, s | objective | proven gap | in fractions | peer |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for name, seconds in (run.split(":") for run in runs):
        print(row(name, float(seconds)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SUITE)
