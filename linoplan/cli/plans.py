"""Commands that make or read a plan."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import linoplan
from linoplan.cli import support
from linoplan.language import tr
from linoplan.schema import REPORT_TABLES
from linoplan.wording import listing

if TYPE_CHECKING:
    from linoplan import Plan

WARNINGS_ON_SCREEN = 8
REPORT_FORMATS = (".html", ".xlsx")


@click.command()
@support.case_argument
@support.output_option("The plan to write, as NetCDF (.nc).")
@click.option(
    "--report", "report_path", type=support.PATH, help="Also write a report: .html or .xlsx."
)
@support.scenario_options
@support.solve_options
@support.json_option
def solve(
    case: Path,
    output: Path,
    report_path: Path | None,
    scenarios: Path | None,
    scenario: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the best plan for a case (.nc, .xlsx, or a folder of CSV tables)."""
    from linoplan.io.netcdf import writing_plan

    check_plan_output(output, case, scenarios)
    if report_path:
        support.check_output(report_path, case, suffixes=REPORT_FORMATS)
    with support.progress() as progress:
        changed = support.load_case(case, scenarios, scenario, options["rules"])
        plan = linoplan.solve(changed, progress=progress, **options)
        with writing_plan(plan.dataset, plan.case, output):
            if report_path:
                progress(tr("Writing the report"))
                plan.report(report_path)
    summarise(plan, as_json, output, report_path)


@click.command()
@support.plan_argument
@support.from_sweep_option
@click.option("--table", type=click.Choice(REPORT_TABLES), help="Print this table of the report.")
@click.option("--product", help="Only this product's rows of the table.")
@support.json_option
def show(
    plan: Path, scenario: str | None, table: str | None, product: str | None, as_json: bool
) -> None:
    """Print a plan's summary, or one table of its report."""
    if not table and not product:
        summarise(support.load_plan(plan, scenario), as_json)
        return
    from linoplan.report import contents, terminal

    solved = support.load_plan(plan, scenario)
    chosen = contents.table_named(
        solved._solution, solved.explain(), table or "composition", product
    )
    if as_json:
        support.echo_json(chosen.records())
    else:
        terminal.print_table(terminal.new_console(), chosen)


@click.command()
@support.plan_argument
@support.from_sweep_option
@support.output_option("The report to write: .html or .xlsx.")
@support.rules_option
def report(plan: Path, scenario: str | None, output: Path, rules: Path | None) -> None:
    """Write a plan's report, as one offline page or as a workbook ready to print."""
    support.check_output(output, plan, suffixes=REPORT_FORMATS)
    support.load_plan(plan, scenario).report(output, rules=rules)
    support.say(tr("Wrote {output}.", output=output))


@click.command()
@click.argument("plan", type=support.PATH, metavar="PLAN_OR_CASE")
@support.from_sweep_option
@click.option(
    "--top", type=click.IntRange(min=1), default=5, show_default=True, help="Entries of each part."
)
@click.option("--all", "everything", is_flag=True, help="Every entry.")
@support.rules_option
@support.json_option
def explain(
    plan: Path, scenario: str | None, rules: Path | None, top: int, everything: bool, as_json: bool
) -> None:
    """Say why a plan came out as it did, or why a case has none.

    Gives the cause of each shortfall and of each grade off limit, and ranks the bottlenecks.
    A case is solved first. For a plan that was made with --rules, name them again.
    """
    from linoplan.io.files import holds_plan
    from linoplan.report import terminal

    with support.progress() as progress:
        if scenario or holds_plan(plan):
            why = support.load_plan(plan, scenario).explain(rules=rules)
        else:
            why = linoplan.solve(support.load(plan), progress=progress, rules=rules).explain()
    if as_json:
        support.echo_json({name: t.records() for name, t in why._tables().items()})
    else:
        terminal.print_text(why.text(None if everything else top))


def check_plan_output(output: Path, *inputs: Path | None) -> None:
    if output.suffix.lower() in (".xlsx", ".html", ".csv"):
        raise click.UsageError(
            tr("A plan is a NetCDF file: use -o plan.nc --report {output}.", output=output)
        )
    support.check_output(output, *inputs)


def summarise(plan: Plan, as_json: bool, *written: Path | None) -> None:
    from linoplan.report import attention, terminal

    if as_json:
        tables = {
            name: t.records() for name, t in attention.attention_tables(plan._solution).items()
        }
        support.echo_json(
            attention.key_figures(plan._solution) | tables | {"warnings": plan.warnings}
        )
        return
    plan.show()
    terminal.print_warnings(terminal.new_console(stderr=True), plan.warnings, WARNINGS_ON_SCREEN)
    if any(written):
        support.say("\n" + tr("Wrote {output}.", output=listing(filter(None, written))))
