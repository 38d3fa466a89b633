"""The first step of loading: from a workbook or a folder of CSV files to grids of cells.

Takes a path (`workbook_in`, `csv_folder`), and gives a `Grid` for each sheet or file. A cell
holds what the planner sees in it: the `appearance` modules read number formats, hidden rows and
struck-out text. Nothing here finds headers or labels; `io.tables` does that, and is never
imported from here. This part may import the rest of `io`, and `case`, `errors` and `text`.
"""
