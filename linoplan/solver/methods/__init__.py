"""Numerical methods: from a `Program` in plain arrays to an `Answer` that has been proven.

They know only rows, columns and blocks, and nothing of what those stand for. They may import
`linoplan.text` and `linoplan.errors`, and no other part.

A solve passes through these, from the outside in:

- `stages` minimises several objectives in turn, and breaks ties.
- `scaling` brings each row and column to a usual size, with the help of `sizes` and `objective`.
- `whole` searches for whole numbers, `conic` closes in on cones, and `linear` does the rest.
- `engine` runs HiGHS, on `threads` and against the `clock`.
- `proof` checks the answer with its own arithmetic.

`infeasibility` says why a program has no answer.
"""
