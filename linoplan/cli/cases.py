"""Commands that take or make a case."""

from __future__ import annotations

import dataclasses
import inspect
import math
import shlex
from pathlib import Path

import click
from click.core import ParameterSource

import linoplan
from linoplan.cli import support
from linoplan.text.language import language, tr, translatable


@click.command()
@support.output_option("The workbook (.xlsx), or a folder for CSV tables.")
@click.option(
    "--time", type=click.Choice(["quarter", "month"]), default="quarter", show_default=True
)
@click.option("--example", "filled", is_flag=True, help="Filled in with the pfin4 example.")
@click.option(
    "--actuals",
    "plan",
    type=support.PATH,
    metavar="PLAN",
    help="For what really happened in this plan's first periods, and not for a case.",
)
@click.option("--drop", type=int, default=1, show_default=True, help="How many periods are past.")
@support.from_sweep_option
def template(
    output: Path, time: str, filled: bool, plan: Path | None, drop: int, scenario: str | None
) -> None:
    """Write a workbook to fill in, with instructions and drop-downs."""
    if plan:
        _refuse_options(translatable("{option} does not go with --actuals."), "time", "filled")
        _write_actuals_template(plan, scenario, output, drop)
    else:
        _refuse_options(translatable("{option} needs --actuals PLAN."), "drop", "scenario")
        _write_case_template(output, time, filled)


def _refuse_options(template: str, *names: str) -> None:
    """Raise if any of those was typed. The template has a field for the option."""
    context = click.get_current_context()
    for option in context.command.params:
        is_typed = context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        if option.name in names and is_typed:
            raise click.UsageError(tr(template, option=option.opts[0]))


def _check_is_new(output: Path) -> None:
    is_folder_in_use = output.is_dir() and any(output.iterdir())
    if output.is_file() or is_folder_in_use:
        raise click.UsageError(
            tr("{output} exists, and may hold your work. Choose a new name.", output=output)
        )


def _write_actuals_template(plan: Path, scenario: str | None, output: Path, drop: int) -> None:
    solved = support.load_plan(plan, scenario)
    _check_is_new(output)
    linoplan.actuals_template(solved, output, drop=drop)
    command = f"linoplan roll-forward {plan} --actuals {output} -o NEXT.xlsx"
    if drop != 1:
        command += f" --drop {drop}"
    if scenario:
        command += f" --scenario {shlex.quote(scenario)}"
    support.say(
        tr("Wrote {output}. Fill it in, and then: {command}", output=output, command=command)
    )


def _write_case_template(output: Path, time: str, filled: bool) -> None:
    from linoplan.examples.templates import write_template

    _check_is_new(output)
    write_template(output, time, language(), filled=filled)
    support.say(
        tr(
            "Wrote {output}. Next: linoplan solve {output} -o plan.nc --report report.html",
            output=output,
        )
    )


@click.command()
@click.argument("source", type=support.PATH, metavar="IN")
@click.argument("target", type=support.PATH, metavar="OUT")
def convert(source: Path, target: Path) -> None:
    """Convert a case between .nc, .xlsx and a folder of CSV tables.

    The names say the formats: a name with no extension is a folder.
    """
    from linoplan.case.findings import NOTES_KEY
    from linoplan.results.report import terminal

    support.check_not_input(target, source)
    case = support.load(source)
    support.save(case, target)
    warnings = [str(note) for note in case.encoding.get(NOTES_KEY, ())]
    terminal.print_warnings(terminal.new_console(stderr=True), warnings)
    support.say(tr("Wrote the case to {output}.", output=target))


@click.command()
@click.argument("name", type=click.Choice(["pfin4", "iron-ore", "synthetic"]), default="pfin4")
@support.output_option(
    "The case to write: .nc, .xlsx or a folder.  [default: NAME.nc]", required=False
)
@click.option(
    "--periods", type=click.IntRange(min=1), help="Iron-ore: 4 or 12. Synthetic: any.  [default: 4]"
)
@click.option(
    "--scale", type=click.IntRange(min=1), help="Synthetic: times as many ores and products."
)
@click.option(
    "--seed", type=click.IntRange(min=0), help="Iron-ore and synthetic: seed of the random draws."
)
def example(name: str, output: Path | None, **shape: int | None) -> None:
    """Write a bundled case.

    pfin4 is one product on the figures of Alves (2007). The other two are synthetic, and have the
    size of that study, 74 ores and 50 products: iron-ore is a business with prices and contract
    terms, and synthetic has grade targets alone.
    """
    make_case = getattr(linoplan.examples, name.replace("-", "_"))
    options = {option: value for option, value in shape.items() if value is not None}
    for option in options:
        if option not in inspect.signature(make_case).parameters:
            message = tr(
                "--{option} is for the synthetic example, not for {name}.", option=option, name=name
            )
            raise click.UsageError(message)
    if output is None:
        output = Path(f"{name}.nc")
        if output.exists():
            raise click.UsageError(
                tr("{output} exists. To replace it, give -o {output}.", output=output)
            )
    support.save(make_case(**options), output)
    support.say(tr("Wrote {output}. Next: linoplan solve {output} -o plan.nc", output=output))


@click.command()
@support.case_argument
@support.max_flows_option
@support.rules_option
@support.json_option
def check(case: Path, max_flows: int, rules: Path | None, as_json: bool) -> None:
    """List every problem in a case, and see that its hard rules can hold."""
    summary = linoplan.check(support.load(case), max_flows=max_flows, rules=rules)
    if as_json:
        demand = summary.demand if math.isfinite(summary.demand) else None  # JSON has no infinity
        support.echo_json({"status": "ok", **dataclasses.asdict(summary), "demand": demand})
    else:
        support.say(f"{summary}\n" + tr("No errors."))


@click.command()
@support.case_argument
@support.output_option("The model to write, as .mps.")
@support.max_flows_option
@support.rules_option
def export(case: Path, output: Path, max_flows: int, rules: Path | None) -> None:
    """Write a case's model as MPS, with readable names."""
    support.check_output(output, case, suffixes=(".mps",))
    problem = linoplan.build(support.load(case), max_flows=max_flows, rules=rules)
    problem.export(output)
    support.say(tr("Wrote {output}.", output=output))
