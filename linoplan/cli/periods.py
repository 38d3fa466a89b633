"""Commands between quarters and months."""

from __future__ import annotations

import warnings
from pathlib import Path

import click

import linoplan
from linoplan.cli import support
from linoplan.cli.plans import check_plan_output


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
    from linoplan.periods.splitting import MASSES

    support.check_not_input(output, case)
    shares: dict[str, tuple[float, ...]] = {}
    for text in sorted(profiles, key=lambda text: "=" in text):
        name, _, numbers = text.rpartition("=")
        try:
            shares |= dict.fromkeys(
                [name] if name else MASSES, tuple(map(float, numbers.split(",")))
            )
        except ValueError:
            raise click.BadParameter(
                f"{numbers!r} is not like 1,1,2.", param_hint="--profile"
            ) from None
    labels = [label.strip() for label in months.split(",")] if months else None
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", linoplan.LinoplanWarning)
        linoplan.save(linoplan.split(linoplan.load(case), shares, labels), output)
    for note in notes:
        if note.category is linoplan.LinoplanWarning:
            click.echo(f"Warning: {note.message}", err=True)
    support.say(f"Wrote {output}.")


@click.command()
@support.plan_argument
@support.from_sweep_option
@support.output_option("The quarterly plan to write, as NetCDF (.nc).")
def rollup(plan: Path, scenario: str | None, output: Path) -> None:
    """Roll a monthly plan up to quarters."""
    check_plan_output(output, plan)
    linoplan.roll_up(linoplan.load_plan(plan, scenario)).save(output)
    support.say(f"Wrote {output}.")
