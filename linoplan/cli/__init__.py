"""The command `linoplan`: a thin front over the public API.

It takes the words of a command line, and gives files, printed text and an exit status. It may
import every other part. Heavy imports wait inside the commands, so that --help is instant.
"""

from __future__ import annotations

import click

from linoplan.cli import cases, periods, plans, support, whatif
from linoplan.cli.failures import Commands
from linoplan.version import VERSION


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="linoplan")
def main() -> None:
    """Plan a mine's production and sales: which ore goes into which product, and when.

    \b
    A first plan:
      linoplan example pfin4 -o case.nc
      linoplan solve case.nc -o plan.nc

    \b
    Exit status: 0 done, 2 bad input, 3 the hard rules cannot all hold,
    4 no plan within the time limit, 130 interrupted.
    """


for _command in (
    cases.example,
    cases.template,
    cases.convert,
    cases.check,
    plans.solve,
    plans.show,
    plans.explain,
    plans.report,
    whatif.sweep,
    whatif.compare,
    whatif.replan,
    periods.roll_forward,
    periods.split,
    periods.rollup,
    cases.export,
):
    main.add_command(support.language_option(_command))
