"""From a solver's answer to a verified, immutable solution with its results."""
