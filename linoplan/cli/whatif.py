"""Commands that ask what-if."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

import linoplan
from linoplan.cli import support
from linoplan.cli.finishing import command_line, later_step
from linoplan.cli.plans import (
    REPORT_FORMATS,
    WARNINGS_ON_SCREEN,
    check_plan_output,
    summarise_saved,
)
from linoplan.io.atomic import save_or_keep
from linoplan.text.language import tr


@click.command()
@support.case_argument
@click.argument("scenarios", type=support.PATH)
@support.output_option("The results to write, as NetCDF (.nc).")
@click.option(
    "--workers", type=click.IntRange(min=1), help="Processes to use.  [default: one for each core]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
@support.solve_options
@support.json_option
def sweep(case: Path, scenarios: Path, output: Path, as_json: bool, **options: Any) -> None:
    """Solve a case and each scenario of a scenario file.

    If it is interrupted, run it again: what was finished and has not changed is kept.
    """
    from linoplan.planning.whatif.processes import head_start

    check_plan_output(output, case, scenarios)
    may_need_no_worker = options["scheduler"] or output.exists()
    early_worker = nullcontext() if may_need_no_worker else head_start()
    with early_worker:
        base = support.load(case)
        with support.progress_bar() as progress:
            result = linoplan.sweep(base, scenarios, output, progress=progress, **options)
    advice = tr(
        "The results are kept in {output}, and this compares them: {command}",
        output=output,
        command=command_line("compare", output),
    )
    with later_step(advice):
        _summarise_sweep(result, output, as_json)


def _summarise_sweep(result: linoplan.Sweep, output: Path, as_json: bool) -> None:
    from linoplan.results.report import terminal

    summary = linoplan.compare(result)._summary()
    messages = dict(zip(result, result["message"].values.tolist(), strict=True))
    if as_json:
        rows = [row | {"Message": messages[str(row["Scenario"])]} for row in summary.records()]
        support.echo_json(rows)
        return
    terminal.print_table(terminal.new_console(), summary)
    for name, message in messages.items():
        if message:
            support.say(f"\n{name}: {message}")
    console = terminal.new_console(stderr=True)
    terminal.print_warnings(console, _distinct_warnings(result), WARNINGS_ON_SCREEN)
    support.say("\n" + tr("Wrote {output}. Next: linoplan compare {output}", output=output))


def _distinct_warnings(result: linoplan.Sweep) -> list[str]:
    warnings = []
    for outcome in result._outcomes.values():
        if outcome.results:
            warnings += outcome.results.attrs["warnings"].splitlines()
    return list(dict.fromkeys(warnings))


@click.command()
@click.argument("files", nargs=-1, required=True, type=support.PATH, metavar="SWEEP | PLAN PLAN...")
@support.output_option("Write it as .html or .xlsx, and do not print it.", required=False)
@click.option("--all", "everything", is_flag=True, help="Print every row.")
@support.json_option
def compare(files: tuple[Path, ...], output: Path | None, everything: bool, as_json: bool) -> None:
    """Say what differs between plans' inputs, and what that did.

    Each plan is set against the first, or each scenario of a sweep against its base. If their
    periods differ, only those that they share are compared.
    """
    from linoplan.io.files import holds_sweep

    if output:
        support.check_output(output, *files, suffixes=REPORT_FORMATS)
    if len(files) == 1 and holds_sweep(files[0]):
        comparison = linoplan.compare(support.load_sweep(files[0]))
    else:
        comparison = linoplan.compare(_plans_by_name(files))

    if output:
        comparison.report(output)
    if as_json:
        tables = {name: table.records() for name, table in comparison._tables.items()}
        notes = comparison._notes()
        support.echo_json((tables | {"notes": notes}) if notes else tables)
    elif output:
        support.say(tr("Wrote {output}.", output=output))
    elif everything:
        comparison.show(rows=None)
    else:
        comparison.show()


def _plans_by_name(files: tuple[Path, ...]) -> dict[str, linoplan.Plan]:
    """Each is named after its file. If two would share a name, all get a number and their path."""
    names = [file.stem for file in files]
    if len(set(names)) < len(names):
        names = [f"{number}: {file}" for number, file in enumerate(files, start=1)]
    return {name: support.load_plan(file) for name, file in zip(names, files, strict=True)}


@click.command()
@support.plan_argument
@support.case_argument
@support.output_option("The new plan to write, as NetCDF (.nc).")
@click.option("--shipped", metavar="PERIOD", help="The last period that has been shipped.")
@click.option(
    "--change-weight",
    type=click.FloatRange(min=0),
    metavar="COST",
    help="Cost of each unit of mass moved.  [default: 1 % of what is usually at stake]",
)
@support.scenario_options
@support.solve_options
@support.json_option
def replan(
    plan: Path,
    case: Path,
    output: Path,
    scenarios: Path | None,
    scenario: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Plan a changed case, keeping what was shipped and changing little of the rest."""
    check_plan_output(output, case, plan, scenarios)
    with support.progress() as progress:
        changed = support.load_case(case, scenarios, scenario, options["rules"])
        earlier_plan = support.load_plan(plan)
        new_plan = linoplan.replan(earlier_plan, changed, progress=progress, **options)
        save_or_keep(new_plan.save, output)
    summarise_saved(new_plan, as_json, [output])
