"""Commands that make or read a plan."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import linoplan
from linoplan.case.schema import REPORT_TABLES
from linoplan.cli import support
from linoplan.cli.finishing import command_line, later_step
from linoplan.io.atomic import keep, save_or_keep
from linoplan.io.signatures import WORKBOOKS
from linoplan.text.language import tr
from linoplan.text.wording import listing

if TYPE_CHECKING:
    from linoplan import Plan
    from linoplan.results.report.explanation import Explanation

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
    check_plan_output(output, case, scenarios)
    if report_path:
        support.check_output(report_path, case, suffixes=REPORT_FORMATS)
    with support.progress() as progress:
        changed = support.load_case(case, scenarios, scenario, options["rules"])
        plan = linoplan.solve(changed, progress=progress, **options)
        save_or_keep(plan.save, output)
    written = [output]
    failures = []
    if report_path:
        failures = _write_report(plan, output, report_path, options["rules"])
        if not failures:
            written.append(report_path)
    summarise_saved(plan, as_json, written, failures)


def _write_report(plan: Plan, saved: Path, path: Path, rules: Path | None) -> list[str]:
    """Write the report of a saved plan. The result holds a warning if that failed."""
    advice = tr(
        "The plan is kept in {output}, and this writes its report: {command}",
        output=saved,
        command=command_line("report", saved, "-o", path, rules=rules),
    )
    with later_step(advice) as failures, support.progress() as progress:
        progress(tr("Writing the report"))
        plan.report(path)
    return failures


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
        _summarise(support.load_plan(plan, scenario), as_json)
        return
    from linoplan.results.report import contents, terminal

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

    entries = None if everything else top
    if scenario or holds_plan(plan):
        with support.progress():
            explanation = support.load_plan(plan, scenario).explain(rules=rules)
        _print_explanation(explanation, entries, as_json)
    else:
        _solve_and_explain(plan, rules, entries, as_json)


def _solve_and_explain(case: Path, rules: Path | None, top: int | None, as_json: bool) -> None:
    """If explaining fails, the plan is saved, so that the solve is not lost."""
    with support.progress() as progress:
        plan = linoplan.solve(support.load(case), progress=progress, rules=rules)
    try:
        _print_explanation(plan.explain(), top, as_json)
    except BrokenPipeError:
        raise
    except Exception:
        saved = keep(plan.save, case.stem)
        if saved:
            click.echo(tr("The plan is kept in {output}.", output=saved), err=True)
        raise


def _print_explanation(explanation: Explanation, top: int | None, as_json: bool) -> None:
    from linoplan.results.report import terminal

    if as_json:
        support.echo_json({name: table.records() for name, table in explanation._tables().items()})
    else:
        terminal.print_text(explanation.text(top))


def check_plan_output(output: Path, *inputs: Path | None) -> None:
    if output.suffix.lower() in (*WORKBOOKS, ".html", ".csv"):
        raise click.UsageError(
            tr("A plan is a NetCDF file: use -o plan.nc --report {output}.", output=output)
        )
    support.check_output(output, *inputs)


def summarise_saved(
    plan: Plan, as_json: bool, written: Sequence[Path], failures: Sequence[str] = ()
) -> None:
    """Print a saved plan's summary.

    `written` lists the new files, with the plan's first. `failures` are the warnings of the steps
    that failed since it was saved.
    """
    advice = tr(
        "The plan is kept in {output}, and this prints its summary: {command}",
        output=written[0],
        command=command_line("show", written[0]),
    )
    with later_step(advice) as summary_failures:
        _summarise(plan, as_json, failures)
        if not as_json:
            support.say("\n" + tr("Wrote {output}.", output=listing(written)))
    if summary_failures and as_json:
        warnings = [*plan.warnings, *failures, *summary_failures]
        with later_step(advice):
            support.echo_json(
                {"status": plan.status, "objective": plan.objective, "warnings": warnings}
            )


def _summarise(plan: Plan, as_json: bool, failures: Sequence[str] = ()) -> None:
    from linoplan.results.report import attention, terminal
    from linoplan.results.report.key_figures import key_figures

    if not as_json:
        plan.show()
        console = terminal.new_console(stderr=True)
        terminal.print_warnings(console, plan.warnings, WARNINGS_ON_SCREEN)
        return
    tables = attention.attention_tables(plan._solution)
    records = {name: table.records() for name, table in tables.items()}
    warnings = [*plan.warnings, *failures]
    support.echo_json(key_figures(plan._solution) | records | {"warnings": warnings})
