"""Methods for a program with whole numbers.

`search.solve_whole` takes a scaled `Program` and a method for linear ones, and gives the best point
that it finds in the time, with a bound. It makes its first points by `rounding`, and improves them
by `local_search` within the parts of the program that `neighbourhoods` chooses.

They may import any other module of `methods`, and none of those imports them.
"""
