"""Translates Click's own errors into the user's language. Click knows only the system's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import click

from linoplan.text.language import LANGUAGES, tr, translatable
from linoplan.text.wording import printable

# Each sentence of click's, in the forms that its versions have, and ours for it.
_SENTENCES = {
    r"Missing argument (?P<name>'.+?')\.": translatable("The argument {name} is missing."),
    r"Missing option (?P<name>.+?)\.$": translatable("The option {name} is missing."),
    r"No such option:? (?P<name>\S+?)\.?(?=\s|$)": translatable("There is no option {name}."),
    r"No such command (?P<name>'.*?')\.": translatable("There is no command {name}."),
    r"Did you mean (?P<names>\S+)\?": translatable("Did you mean {names}?"),
    r"\((Did you mean one of|Possible options): (?P<names>.+?)\??\)": translatable(
        "Did you mean one of {names}?"
    ),
    r"Option (?P<name>\S+) requires an argument\.": translatable(
        "The option {name} needs a value."
    ),
    r"Option (?P<name>\S+) does not take a value\.": translatable(
        "The option {name} takes no value."
    ),
    r"Got unexpected extra arguments? \((?P<words>.*)\)": translatable(
        "The command has no use for {words}."
    ),
    r"(?<=: )(?P<value>.+) is not one of (?P<names>.+)\.$": translatable(
        "{value} is none of {names}."
    ),
    r"(?<=: )(?P<value>.+) is not a valid integer( range)?\.": translatable(
        "{value} is not a whole number."
    ),
    r"(?<=: )(?P<value>.+) is not a valid float( range)?\.": translatable(
        "{value} is not a number with a decimal point."
    ),
    r"(?<=: )(?P<value>\S+) is not in the range x>=(?P<least>\S+)\.$": translatable(
        "{value} is less than {least}."
    ),
    r"Path (?P<name>.+) is not readable\.": translatable("{name} cannot be read."),
    r"^Invalid value for (?P<name>.+?): (?P<reason>.*)": translatable(
        "The value of {name} cannot be used: {reason}"
    ),
}


def language_among(words: Sequence[str]) -> str | None:
    """The language that `--language` names, for when Click fails before it reads that option."""
    parts = []
    for word in words:
        parts += word.split("=", 1)
    values = [value for option, value in pairwise(parts) if option == "--language"]
    if values and values[-1] in LANGUAGES:
        return values[-1]
    return None


def show(error: click.UsageError) -> None:
    """Print a usage error as Click would, but translated."""
    if error.ctx:
        command = error.ctx.command_path
        pieces = error.ctx.command.collect_usage_pieces(error.ctx)
        click.echo(tr("Usage: {usage}", usage=" ".join([command, *pieces])), err=True)
        click.echo(tr("Try '{command} --help' for help.", command=command) + "\n", err=True)
    message = error.format_message()
    for pattern, sentence in _SENTENCES.items():
        match = re.search(pattern, message)
        if match:
            message = message.replace(match[0], tr(sentence, **match.groupdict()), 1)
    click.echo(printable(tr("Error: {message}", message=message)), err=True)
