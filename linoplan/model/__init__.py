"""The linopy model: building blocks here, and one file for each rule in `rules`."""
