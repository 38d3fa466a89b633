"""Cases that come with linoplan, to learn from and to test with.

Each function takes at most a size and a seed, and gives a case as an `xarray.Dataset`. `pfin4` is
small and has published figures, `synthetic` is of any size, and `iron_ore` is a whole business.

This part may import every other but `cli`.
"""

from linoplan.examples.alves import pfin4
from linoplan.examples.iron_ore import iron_ore
from linoplan.examples.synthetic import synthetic

__all__ = ["iron_ore", "pfin4", "synthetic"]
