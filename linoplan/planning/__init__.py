"""What a user does with a model: adds rules to it, changes its limits, and exports it."""
