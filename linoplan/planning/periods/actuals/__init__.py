"""Actuals as tables: the workbook that a planner fills in, and reading it back.

`template` takes a plan and writes the workbook. `reading` takes any such tables, through the cases'
table reader in `io`, and gives `Actuals`. It may import `periods.past`.
"""
