"""A checked case as arrays: its labels, its flows and its destinations."""
