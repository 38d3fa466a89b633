"""From a user's dataset to a checked case: labels, defaults, checks, the flow index, edits."""
