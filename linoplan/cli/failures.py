"""Turns every failure of a command into a message and an exit status, with no traceback."""

from __future__ import annotations

import dataclasses
import json
import os
import sys
import warnings
from typing import Any, NoReturn

import click

from linoplan.case.chosen_language import using_language
from linoplan.cli import support, usage
from linoplan.errors import InfeasibleError, InputError, LinoplanError, LinoplanWarning
from linoplan.text.language import language, tr
from linoplan.text.wording import printable

INTERRUPTED = 130
STATUS_NAMES = {1: "error", 2: "bad input", 3: "infeasible", 4: "time limit"}


class Commands(click.Group):
    """The group of all commands. It lists them in the order that they were added."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        _escape_what_cannot_be_encoded()
        asked_language = usage.language_among(ctx.args)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinoplanWarning)  # commands print their own
                result = super().invoke(ctx)
            _exit_if_highs_still_runs(0)
            return result
        except click.UsageError as error:
            with using_language(asked_language):
                if language() == "en":
                    raise
                usage.show(error)
            ctx.exit(error.exit_code)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            click.echo("\n" + tr("Interrupted."), err=True)
            _exit_at_once(INTERRUPTED)
        except Exception as error:
            if is_debugging() and not isinstance(error, LinoplanError | MemoryError):
                raise
            _fail(ctx, as_our_error(error))


def _escape_what_cannot_be_encoded() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def is_debugging() -> bool:
    return bool(os.environ.get("LINOPLAN_DEBUG"))


def as_our_error(error: Exception) -> LinoplanError:
    """Any error as one that has a message for the user, and an exit status."""
    if isinstance(error, LinoplanError):
        return error
    if isinstance(error, MemoryError):
        return LinoplanError(tr("Out of memory. Allow fewer pairs or use fewer periods."))
    hint = tr("This is a fault in linoplan. Set LINOPLAN_DEBUG=1 to see where.")
    return LinoplanError(f"{type(error).__name__}: {error}. {hint}")


def _fail(context: click.Context, error: LinoplanError) -> NoReturn:
    if context.meta.get("json"):
        support.echo_json(_as_json(error))
    message = printable(str(error))
    if error.exit_status < 3:  # that no plan exists, or none was found in time, is an answer
        message = tr("Error") + ": " + message
    click.echo(message, err=True)
    _exit_if_highs_still_runs(error.exit_status)
    context.exit(error.exit_status)


def _as_json(error: LinoplanError) -> dict[str, Any]:
    report: dict[str, Any] = {"status": STATUS_NAMES[error.exit_status], "message": str(error)}
    if isinstance(error, InputError):
        report["findings"] = [dataclasses.asdict(finding) for finding in error.findings]
    if isinstance(error, InfeasibleError) and error.conflict:
        conflict = dataclasses.asdict(error.conflict)
        repairs = [
            {"changes": repair["changes"], "text": repair["text"]} for repair in conflict["repairs"]
        ]
        report |= _with_null_for_nan({"rules": conflict["rules"], "repairs": repairs})
    return report


def _with_null_for_nan(content: Any) -> Any:
    """A repair that removes a limit sets it to NaN, which JSON does not have."""
    return json.loads(json.dumps(content), parse_constant=lambda _: None)


def _exit_if_highs_still_runs(status: int) -> None:
    threads = sys.modules.get("linoplan.solver.methods.threads")  # loaded only by a solve
    if threads and threads.lingering():
        _exit_at_once(status)


def _exit_at_once(status: int) -> NoReturn:
    """Exit without waiting for a HiGHS thread that has not yet seen the request to stop."""
    processes = sys.modules.get("linoplan.planning.whatif.processes")  # loaded only by a sweep
    if processes:
        processes.end_idle_workers()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
