"""Cases that come with linoplan."""

from linoplan.examples.alves import pfin4
from linoplan.examples.iron_ore import iron_ore
from linoplan.examples.synthetic import synthetic

__all__ = ["iron_ore", "pfin4", "synthetic"]
