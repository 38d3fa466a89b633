"""Methods for programs with whole numbers."""
