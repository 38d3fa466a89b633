"""From a user's dataset to a checked case, by what the rules declare."""
