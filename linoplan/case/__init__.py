"""What a case is: the inputs of one planning problem, as plain arrays.

It takes a dataset that `io/` has read, and gives the `Case`, with the flows that can exist in it
(`flows.py`) and the places they go to (`destinations.py`). `schema.py` says what an input is, and
the other files say what labels, periods, units and grade formulas mean.

It may import `errors` and `text`. It knows nothing of linopy, of files or of solving.
"""
