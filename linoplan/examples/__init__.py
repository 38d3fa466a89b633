"""Cases that come with linoplan."""

from linoplan.examples.alves import pfin4
from linoplan.examples.synthetic import synthetic

__all__ = ["pfin4", "synthetic"]
