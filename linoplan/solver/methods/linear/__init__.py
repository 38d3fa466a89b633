"""Methods for programs with no whole numbers."""
