"""Takes a solver's answer, and gives a plan's results, checked against every hard rule.

Start at `assembly.results_of`, which makes the dataset that a plan stores. `solution.Solution`
reads such a dataset back for the analysis and the reports, which this package never imports.
"""
