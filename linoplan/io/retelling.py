"""The readers' name for `linoplan.intake.retelling`."""

from linoplan.intake.retelling import Notes, retold, told, tr

__all__ = ["Notes", "retold", "told", "tr"]
