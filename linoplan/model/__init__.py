"""A checked case as a linopy model: the building blocks, and in `rules/` what is built of them."""
