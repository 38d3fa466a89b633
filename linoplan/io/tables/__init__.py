"""A case as the tables that a planner types, and back.

Reading takes grids of cells from `io.cells`, and gives a dataset that is not yet checked, with a
message for each cell that was not read. Start at `reader`, which goes through these steps:

1. `sheets` matches each grid to a sheet that `layout` declares.
2. `table_finder` finds the table in the grid, and `data_rows` takes out notes and totals.
3. `label_lists` collects the labels of each dimension.
4. `values` reads each cell into a `Draft`, by the meanings that `columns` gives the headings.
5. `assembly` makes the dataset, and `own_data` and `details` add to it.

Writing takes a case and gives the rows of each sheet. Start at `writer`.

It may import `io.cells`, `io.checks`, the modules that `io` shares, and the parts below `io`.
"""
