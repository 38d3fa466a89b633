"""Says click's own errors in the user's language. Click knows only that of the system."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import click

from linoplan.language import LANGUAGES, marked, tr
from linoplan.wording import printable

# Each sentence of click's, in the forms that its versions have, and ours for it.
_SENTENCES = {
    r"Missing argument (?P<name>'.+?')\.": marked("The argument {name} is missing."),
    r"Missing option (?P<name>.+?)\.$": marked("The option {name} is missing."),
    r"No such option:? (?P<name>\S+?)\.?(?=\s|$)": marked("There is no option {name}."),
    r"No such command (?P<name>'.*?')\.": marked("There is no command {name}."),
    r"Did you mean (?P<names>\S+)\?": marked("Did you mean {names}?"),
    r"\((Did you mean one of|Possible options): (?P<names>.+?)\??\)": marked(
        "Did you mean one of {names}?"
    ),
    r"Option (?P<name>\S+) requires an argument\.": marked("The option {name} needs a value."),
    r"Option (?P<name>\S+) does not take a value\.": marked("The option {name} takes no value."),
    r"Got unexpected extra arguments? \((?P<words>.*)\)": marked(
        "The command has no use for {words}."
    ),
    r"(?<=: )(?P<value>.+) is not one of (?P<names>.+)\.$": marked("{value} is none of {names}."),
    r"(?<=: )(?P<value>.+) is not a valid integer( range)?\.": marked(
        "{value} is not a whole number."
    ),
    r"(?<=: )(?P<value>.+) is not a valid float( range)?\.": marked(
        "{value} is not a number with a decimal point."
    ),
    r"(?<=: )(?P<value>\S+) is not in the range x>=(?P<least>\S+)\.$": marked(
        "{value} is less than {least}."
    ),
    r"Path (?P<name>.+) is not readable\.": marked("{name} cannot be read."),
    r"^Invalid value for (?P<name>.+?): (?P<reason>.*)": marked(
        "The value of {name} cannot be used: {reason}"
    ),
}


def language_among(words: Sequence[str]) -> str | None:
    """The one that `--language` names, for when click gave up before it came to that option."""
    parts = [part for word in words for part in word.split("=", 1)]
    named = [value for name, value in pairwise(parts) if name == "--language"]
    return named[-1] if named and named[-1] in LANGUAGES else None


def show(error: click.UsageError) -> None:
    if error.ctx:
        command = error.ctx.command_path
        pieces = error.ctx.command.collect_usage_pieces(error.ctx)
        click.echo(tr("Usage: {usage}", usage=" ".join([command, *pieces])), err=True)
        click.echo(tr("Try '{command} --help' for help.", command=command) + "\n", err=True)
    message = error.format_message()
    for pattern, sentence in _SENTENCES.items():
        found = re.search(pattern, message)
        if found:
            message = message.replace(found[0], tr(sentence, **found.groupdict()), 1)
    click.echo(printable(tr("Error: {message}", message=message)), err=True)
