"""Methods for a linear program: one with no whole numbers and no cones.

Each takes a scaled `Program` and gives a proven `Answer`. There are two:

- `plain` hands the whole program to HiGHS.
- `tuned` finds the optimum by an interior point method of its own, and asks HiGHS for a basis.

The other modules serve `tuned`. In the order of reading: `interior` follows the central path of
the program as `standard` writes it. Each of its steps solves the equations of `normal`, on the
blocks that `blocks` finds and `layout` arranges, and `fronts` factors what ties them.

They import from the modules directly in `methods`, and never from `whole`.
"""
