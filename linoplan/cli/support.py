"""What all commands share: options, error messages, exit status and progress."""

from __future__ import annotations

import dataclasses
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

import linoplan
from linoplan.case.chosen_language import using_language
from linoplan.case.schema import MAX_FLOWS, METHODS, RANKINGS
from linoplan.cli import usage
from linoplan.errors import InfeasibleError, InputError, LinoplanError, LinoplanWarning, bad_input
from linoplan.io.atomic import check_writable, expanded
from linoplan.text.language import LANGUAGES, language, tr
from linoplan.text.wording import choose_from, listing, printable

if TYPE_CHECKING:
    import xarray as xr

INTERRUPTED = 130
STATUS_NAMES = {1: "error", 2: "bad input", 3: "infeasible", 4: "time limit"}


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
    """The options of `linoplan.solve`."""
    for option in reversed(_SOLVE_OPTIONS):
        command = option(command)
    return command


from_sweep_option = click.option(
    "--scenario", metavar="NAME", help="This scenario's plan, if the file is a sweep."
)


def scenario_options(command: Any) -> Any:
    name = click.option(
        "--scenario", metavar="NAME", help="Apply this one, if the file has several."
    )
    return click.option("--scenarios", type=PATH, help="A scenario file to apply to the case.")(
        name(command)
    )


def load_case(case: Path, scenarios: Path | None, scenario: str | None, rules: Path | None) -> Any:
    """The case, with the scenario applied if one is asked for."""
    if scenario and not scenarios:
        raise click.UsageError(tr("--scenario needs the file that holds it: --scenarios FILE."))
    base = load(case)
    if not scenarios:
        return base
    cases = linoplan.apply_scenarios(base, scenarios, rules=rules)
    name = scenario or (next(iter(cases)) if len(cases) == 1 else "")
    if name not in cases:
        problem = (
            tr("has no scenario {name!r}", name=name)
            if name
            else tr("has several scenarios: pick one with --scenario")
        )
        raise bad_input("", problem, choose_from(name, list(cases)), str(scenarios))
    return cases[name]


def _remember_json(context: click.Context, _: click.Parameter, value: bool) -> bool:
    context.meta["json"] = value
    return value


json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_remember_json, help="Print JSON, for scripts."
)


def output_option(text: str, *, required: bool = True) -> Callable[[Any], Any]:
    return click.option("-o", "--output", type=PATH, required=required, help=text)


def _speak(asked: str | None, settings: Any = None) -> None:
    """Until the command ends, its error message included. The first to name a language wins."""
    click.get_current_context().find_root().with_resource(using_language(asked, settings))


_language_option = click.option(
    "--language",
    type=click.Choice(LANGUAGES),
    expose_value=False,
    is_eager=True,
    callback=lambda _context, _parameter, value: _speak(value),
    help="Of messages, reports and the headings of tables.  [default: the case's setting, or en]",
)


def load(path: Path) -> xr.Dataset:
    case = linoplan.load(path)
    _speak(None, case.attrs)
    return case


def load_plan(path: Path, scenario: str | None = None) -> linoplan.Plan:
    plan = linoplan.load_plan(path, scenario)
    _speak(None, plan.case.attrs)
    return plan


def load_sweep(path: Path) -> linoplan.Sweep:
    sweep = linoplan.load_sweep(path)
    _speak(None, sweep.case(next(iter(sweep))).attrs)
    return sweep


def save(case: xr.Dataset, path: Path) -> None:
    linoplan.save(case, path, language=language())


class Commands(click.Group):
    """Turns every failure into a message and an exit status, with no traceback."""

    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        super().add_command(_language_option(cmd), name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        asked = usage.language_among(ctx.args)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinoplanWarning)  # commands print their own
                result = super().invoke(ctx)
            _leave_if_highs_lingers(0)
            return result
        except click.UsageError as error:
            with using_language(asked):
                if language() == "en":
                    raise
                usage.show(error)
            ctx.exit(error.exit_code)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            click.echo("\n" + tr("Interrupted."), err=True)
            leave_now(INTERRUPTED)
        except Exception as error:
            if is_debugging() and not isinstance(error, LinoplanError | MemoryError):
                raise
            _fail(ctx, as_our_error(error))


def is_debugging() -> bool:
    return bool(os.environ.get("LINOPLAN_DEBUG"))


def as_our_error(error: Exception) -> LinoplanError:
    if isinstance(error, LinoplanError):
        return error
    if isinstance(error, MemoryError):
        return LinoplanError(tr("Out of memory. Allow fewer pairs or use fewer periods."))
    hint = tr("This is a fault in linoplan. Set LINOPLAN_DEBUG=1 to see where.")
    return LinoplanError(f"{type(error).__name__}: {error}. {hint}")


def _fail(context: click.Context, error: LinoplanError) -> NoReturn:
    if context.meta.get("json"):
        report: dict[str, Any] = {"status": STATUS_NAMES[error.exit_status], "message": str(error)}
        if isinstance(error, InputError):
            report["findings"] = [dataclasses.asdict(finding) for finding in error.findings]
        if isinstance(error, InfeasibleError) and error.conflict:
            conflict = dataclasses.asdict(error.conflict)
            repairs = [{key: r[key] for key in ("changes", "text")} for r in conflict["repairs"]]
            text = json.dumps({"rules": conflict["rules"], "repairs": repairs})
            report |= json.loads(text, parse_constant=lambda _: None)  # NaN, to remove, is null
        echo_json(report)
    prefix = tr("Error") + ": " if error.exit_status < 3 else ""
    click.echo(prefix + printable(str(error)), err=True)
    _leave_if_highs_lingers(error.exit_status)
    context.exit(error.exit_status)


def _leave_if_highs_lingers(status: int) -> None:
    if (threads := sys.modules.get("linoplan.solver.methods.threads")) and threads.lingering():
        leave_now(status)


def leave_now(status: int) -> NoReturn:
    """Exit without waiting for a HiGHS thread that has not yet heard the stop request."""
    processes = sys.modules.get("linoplan.planning.whatif.processes")
    if processes:
        processes.end_idle_workers()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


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
    if output.exists() and any(p and p.exists() and output.samefile(p) for p in inputs):
        raise bad_input("", tr("is also an input"), tr("Choose another name."), str(output))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner with the current stage and the time so far, on a terminal only."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    hidden = not sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task(tr("Reading"), total=None)
        yield lambda text: bar.update(task, description=printable(text))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar of how many scenarios are done, on a terminal only."""
    from rich import progress as parts
    from rich.console import Console

    columns = (
        tr("Scenarios"),
        parts.BarColumn(),
        parts.MofNCompleteColumn(),
        parts.TimeElapsedColumn(),
    )
    hidden = not sys.stderr.isatty()
    with parts.Progress(
        *columns, console=Console(stderr=True), transient=True, disable=hidden
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
