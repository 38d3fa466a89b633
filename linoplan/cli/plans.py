"""Commands that make or read a plan."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import linoplan
from linoplan.cli import support

if TYPE_CHECKING:
    from linoplan import Plan

WARNINGS_ON_SCREEN = 8


@click.command()
@support.case_argument
@support.output_option("The plan to write, as NetCDF (.nc).")
@support.time_limit_option
@support.max_flows_option
@support.json_option
def solve(
    case: Path, output: Path, time_limit: float | None, max_flows: int, as_json: bool
) -> None:
    """Find the best plan for a case."""
    check_plan_output(output, case)
    with support.progress() as progress:
        plan = linoplan.solve(
            linoplan.load(case), time_limit=time_limit, max_flows=max_flows, progress=progress
        )
        plan.save(output)
    summarise(plan, as_json, output)


@click.command()
@support.plan_argument
@support.json_option
def show(plan: Path, as_json: bool) -> None:
    """Print a plan's summary."""
    summarise(linoplan.load_plan(plan), as_json)


def check_plan_output(output: Path, *inputs: Path | None) -> None:
    if output.suffix.lower() in (".xlsx", ".html", ".csv"):
        raise click.UsageError(f"A plan is a NetCDF file: use -o {output.with_suffix('.nc')}.")
    support.check_output(output, *inputs)


def summarise(plan: Plan, as_json: bool, written: Path | None = None) -> None:
    from linoplan.report import attention, terminal

    if as_json:
        tables = {name: t.records() for name, t in attention.attention_tables(plan).items()}
        support.echo_json(attention.key_figures(plan) | tables | {"warnings": plan.warnings})
        return
    terminal.print_summary(plan)
    terminal.print_warnings(terminal.new_console(stderr=True), plan.warnings, WARNINGS_ON_SCREEN)
    if written:
        support.say(f"\nWrote {written}.")
