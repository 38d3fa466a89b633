"""What the commands share: their options, opening and saving files, printing, and progress."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import linoplan
from linoplan.case.chosen_language import using_language
from linoplan.case.schema import MAX_FLOWS, METHODS, RANKINGS
from linoplan.errors import bad_input
from linoplan.io.atomic import check_writable, expanded
from linoplan.text.language import LANGUAGES, language, tr
from linoplan.text.wording import choose_from, listing, printable

if TYPE_CHECKING:
    import xarray as xr
    from rich.progress import Progress


class _Path(click.Path):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        # A shell leaves ~ alone within quotes, in --output=~/plan.nc, and on Windows.
        return super().convert(expanded(value), param, ctx)


PATH = _Path(path_type=Path)
case_argument = click.argument("case", type=PATH)
plan_argument = click.argument("plan", type=PATH)
max_flows_option = click.option(
    "--max-flows",
    type=click.IntRange(min=0),
    default=MAX_FLOWS,
    show_default=True,
    metavar="N",
    help="Refuse a case with more possible flows than this.",
)


rules_option = click.option(
    "--rules",
    type=PATH,
    metavar="FILE.py",
    help="Run add_rules(problem, case) of this Python file, to add your own rules.",
)
_SOLVE_OPTIONS = (
    click.option(
        "--ranking",
        type=click.Choice(RANKINGS),
        help="weighted: least sum of all goals (the default). strict: one goal after another. "
        "balanced: least worst deviation, then least sum.",
    ),
    click.option(
        "--order",
        metavar="GOALS",
        help="A strict ranking in this order. The default is demand,limits,targets,margin; "
        "'priority' goes by class.",
    ),
    click.option(
        "--tolerance",
        type=click.FloatRange(min=0),
        default=0.0,
        metavar="SHARE",
        help="How far a later goal may worsen an earlier one: 0.01 is 1 %.  [default: 0]",
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0),
        metavar="SECONDS",
        help="Stop after this long, and keep the best plan found, if any.  [default: none; with "
        "trains, ships, max_ores or min_ore_mass, 30 or more by size]",
    ),
    click.option(
        "--method",
        type=click.Choice(METHODS),
        default="auto",
        help="tuned and plain reach the same optimum; auto takes the quicker.  [default: auto]",
    ),
    max_flows_option,
    rules_option,
)


def solve_options(command: Any) -> Any:
    """Give a command the options of `linoplan.solve`."""
    for option in reversed(_SOLVE_OPTIONS):
        command = option(command)
    return command


from_sweep_option = click.option(
    "--scenario", metavar="NAME", help="This scenario's plan, if the file is a sweep."
)


def scenario_options(command: Any) -> Any:
    """Give a command the options that `load_case` takes."""
    file_option = click.option(
        "--scenarios", type=PATH, help="A scenario file to apply to the case."
    )
    name_option = click.option(
        "--scenario", metavar="NAME", help="Apply this one, if the file has several."
    )
    return file_option(name_option(command))


def load_case(case: Path, scenarios: Path | None, scenario: str | None, rules: Path | None) -> Any:
    """The case, with the scenario applied if one is asked for."""
    if scenario and not scenarios:
        raise click.UsageError(tr("--scenario needs the file that holds it: --scenarios FILE."))
    base = load(case)
    if not scenarios:
        return base
    cases = linoplan.apply_scenarios(base, scenarios, rules=rules)
    if not scenario and len(cases) == 1:
        return next(iter(cases.values()))
    name = scenario or ""
    if name in cases:
        return cases[name]
    if name:
        problem = tr("has no scenario {name!r}", name=name)
    else:
        problem = tr("has several scenarios: pick one with --scenario")
    raise bad_input("", problem, choose_from(name, list(cases)), str(scenarios))


def _remember_json(context: click.Context, _: click.Parameter, value: bool) -> bool:
    """Note the option, so that a failure is printed as JSON too."""
    context.meta["json"] = value
    return value


json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_remember_json, help="Print JSON, for scripts."
)


def output_option(text: str, *, required: bool = True) -> Callable[[Any], Any]:
    return click.option("-o", "--output", type=PATH, required=required, help=text)


def _use_language(asked: str | None, settings: Any = None) -> None:
    """Use a language until the command ends, its error message included. The first named wins."""
    click.get_current_context().find_root().with_resource(using_language(asked, settings))


language_option = click.option(
    "--language",
    type=click.Choice(LANGUAGES),
    expose_value=False,
    is_eager=True,
    callback=lambda _context, _parameter, value: _use_language(value),
    help="Of messages, reports and the headings of tables.  [default: the case's setting, or en]",
)


def load(path: Path) -> xr.Dataset:
    """Read a case, and use its language from here on."""
    case = linoplan.load(path)
    _use_language(None, case.attrs)
    return case


def load_plan(path: Path, scenario: str | None = None) -> linoplan.Plan:
    plan = linoplan.load_plan(path, scenario)
    _use_language(None, plan.case.attrs)
    return plan


def load_sweep(path: Path) -> linoplan.Sweep:
    sweep = linoplan.load_sweep(path)
    _use_language(None, sweep.case(next(iter(sweep))).attrs)
    return sweep


def save(case: xr.Dataset, path: Path) -> None:
    linoplan.save(case, path, language=language())


def echo_json(content: Any) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def say(text: str) -> None:
    click.echo(printable(text))


def check_output(output: Path, *inputs: Path | None, suffixes: tuple[str, ...] = ()) -> None:
    """Refuse a hopeless or harmful output before any work is done."""
    if suffixes and output.suffix.lower() not in suffixes:
        fix = tr("End the name in {suffixes}.", suffixes=listing(suffixes, last="or"))
        raise bad_input("", tr("is not a format that this command writes"), fix, str(output))
    check_not_input(output, *inputs)
    check_writable(output)


def check_not_input(output: Path, *inputs: Path | None) -> None:
    if not output.exists():
        return
    for path in inputs:
        if path and path.exists() and output.samefile(path):
            raise bad_input("", tr("is also an input"), tr("Choose another name."), str(output))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner with the current stage and the time so far."""
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    stage = TextColumn("{task.description}", markup=False)
    with _progress_display(SpinnerColumn(), stage, TimeElapsedColumn()) as display:
        task = display.add_task(tr("Reading"), total=None)
        yield lambda text: display.update(task, description=printable(text))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar of how many scenarios are done."""
    from rich.progress import BarColumn, MofNCompleteColumn, TimeElapsedColumn

    columns = tr("Scenarios"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with _progress_display(*columns) as display:
        task = display.add_task("", total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)


def _progress_display(*columns: Any) -> Progress:
    """It is shown only on a terminal, and vanishes when it is done."""
    from rich.console import Console
    from rich.progress import Progress

    is_terminal = sys.stderr.isatty()
    return Progress(*columns, console=Console(stderr=True), transient=True, disable=not is_terminal)
