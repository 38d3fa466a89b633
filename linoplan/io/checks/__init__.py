"""Takes a user's dataset, and gives a checked `Case` or one error that lists all that is wrong.

The same checks serve a dataset from any source. `checked_case.py` runs them in this order:

1. Make a tidy copy: `datasets`, with `conventions` and `spelling`.
2. Check names, labels and units: `names`, with `unit_attributes` and `units`.
3. Read each input by itself: `variables`.
4. Compare the inputs with each other: `consistency`.
5. Warn of what is valid but unlikely: `sense`, with `grades`, `thresholds`, `figures`, `reach`
   and `idle`.

`editing` changes part of a tidy dataset, for `linoplan.edit` and for scenarios.

Within `io` it may import only `formats` and `released_names`. It knows nothing of files.
"""
