"""From a solver's values to a solution, its reasons and its reports.

- `solution` takes the solver's answer, checks it against the rules, and gives the plan's results.
- `analysis` takes a solution and says why it came out as it did, or why a case has no plan.
- `report` takes both and gives what a person reads: tables, figures, a page and a workbook.

It may import `solver`, `io`, `model`, `case`, `errors` and `text`, and never `planning` or `cli`.
"""
