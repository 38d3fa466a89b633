"""Reads and writes cases, and checks what it reads.

It takes a file or a user's `xarray.Dataset`, and gives a checked `Case`, in four steps::

    file -> cells -> tables -> dataset -> checked case

`cells` reads a workbook or a folder of CSV files, and `tables` makes a dataset of those cells.
`netcdf` gives a dataset directly. `checks` takes any dataset to a case. Start at `files.py`.

It may import `model` (for the inputs that the rules declare), `case`, `errors` and `text`.
"""
