"""Commands that change the periods."""

from __future__ import annotations

import warnings
from pathlib import Path

import click

import linoplan
from linoplan.cli import support
from linoplan.cli.finishing import later_step
from linoplan.cli.plans import REPORT_FORMATS, check_plan_output
from linoplan.errors import bad_input
from linoplan.text.language import tr
from linoplan.text.wording import listing


@click.command()
@support.case_argument
@support.output_option("The monthly case to write: .nc, .xlsx or a folder.")
@click.option(
    "--profile",
    "profiles",
    multiple=True,
    metavar="[VARIABLE=]SHARES",
    help="Shares of the months: three, as in 1,1,2, or one for each month. Repeat it to give a "
    "variable its own, as in demand=3,3,4.  [default: even]",
)
@click.option("--months", metavar="LABELS", help="As in Jan,Feb,Mar,...  [default: M1, M2...]")
def split(case: Path, output: Path, profiles: tuple[str, ...], months: str | None) -> None:
    """Split a quarterly case into months."""
    support.check_not_input(output, case)
    shares = _shares_by_input(profiles)
    labels = [label.strip() for label in months.split(",")] if months else None
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", linoplan.LinoplanWarning)
        support.save(linoplan.split(support.load(case), shares, labels), output)
    for note in notes:
        if note.category is linoplan.LinoplanWarning:
            click.echo(tr("Warning: {warning}", warning=note.message), err=True)
    support.say(tr("Wrote {output}.", output=output))


def _shares_by_input(profiles: tuple[str, ...]) -> dict[str, tuple[float, ...]]:
    """A profile that names its input wins over one for all inputs, in whichever order they come."""
    from linoplan.planning.periods.months.splitting import MASSES

    shares: dict[str, tuple[float, ...]] = {}
    for profile in sorted(profiles, key=lambda profile: "=" in profile):
        name, _, text = profile.rpartition("=")
        try:
            numbers = tuple(float(number) for number in text.split(","))
        except ValueError:
            problem = tr("{text!r} is not like 1,1,2.", text=text)
            raise click.BadParameter(problem, param_hint="--profile") from None
        inputs = [name] if name else MASSES
        shares |= dict.fromkeys(inputs, numbers)
    return shares


@click.command()
@support.plan_argument
@support.from_sweep_option
@support.output_option("The quarterly plan to write, as NetCDF (.nc).")
def rollup(plan: Path, scenario: str | None, output: Path) -> None:
    """Roll a monthly plan up to quarters."""
    check_plan_output(output, plan)
    linoplan.roll_up(support.load_plan(plan, scenario)).save(output)
    support.say(tr("Wrote {output}.", output=output))


@click.command("roll-forward")
@support.plan_argument
@support.from_sweep_option
@support.output_option("The next case to write: .nc, .xlsx or a folder.")
@click.option(
    "--actuals",
    type=support.PATH,
    help="What really happened: a .csv or .xlsx. `linoplan template --actuals PLAN` writes one to "
    "fill in.",
)
@click.option(
    "--report",
    "report_path",
    type=support.PATH,
    help="Also write plan against actual: .html or .xlsx.",
)
@click.option("--drop", type=int, default=1, show_default=True, help="How many periods are past.")
@click.option("--add", type=int, help="How many to add.  [default: as many as are dropped]")
@click.option(
    "--labels",
    metavar="LABELS",
    help="Of the new periods, as in Jan/28,Feb/28.  [default: the next in the calendar]",
)
@support.json_option
def roll_forward(
    plan: Path,
    scenario: str | None,
    output: Path,
    actuals: Path | None,
    report_path: Path | None,
    drop: int,
    add: int | None,
    labels: str | None,
    as_json: bool,
) -> None:
    """Write the next case: the past dropped, stock carried over, and new periods to fill in."""
    support.check_not_input(output, plan, actuals)
    if report_path:
        _check_report(report_path, output, plan, actuals)
    new = None if labels is None else labels.split(",")
    roll = linoplan.roll_forward(
        support.load_plan(plan, scenario), actuals, drop=drop, add=add, labels=new
    )
    support.save(roll.case, output)
    case_is_kept = tr("Wrote the case to {output}.", output=output)
    written = [output]
    failures: list[str] = []
    if report_path:
        with later_step(case_is_kept) as failures:
            roll.report(report_path)
            written.append(report_path)
    with later_step(case_is_kept):
        if as_json:
            _print_as_json(roll, failures)
        else:
            _summarise_roll(roll, plan, written)


def _check_report(path: Path, output: Path, *inputs: Path | None) -> None:
    support.check_output(path, *inputs, suffixes=REPORT_FORMATS)
    if path.resolve() == output.resolve():
        problem = tr("is also the next case")
        raise bad_input("", problem, tr("Choose another name."), str(path))


def _print_as_json(roll: linoplan.Roll, failures: list[str]) -> None:
    from linoplan.results.report.table import Table

    tables = {name: Table("", frame).records() for name, frame in roll._frames.items()}
    support.echo_json(tables | {"notes": [*roll.notes, *failures]})


def _summarise_roll(roll: linoplan.Roll, plan: Path, written: list[Path]) -> None:
    roll.show()
    next_step = tr(
        "Wrote {files}. Next: linoplan replan {plan} {output} -o NEW.nc",
        files=listing(map(str, written)),
        plan=plan,
        output=written[0],
    )
    support.say("\n" + next_step)
