"""Takes a solution and its analysis, and gives what a person reads.

Each table is made once, as a `table.Table`, and `contents` lists them by name. `terminal`,
`notebook`, `page` and `excel` only show those tables, so a figure is the same in all of them.
`figures` draws the plots, and `files` writes a report in the format that its name asks for.

It may import `results.solution`, `results.analysis` and the parts below `results`.
"""
