"""What a user does with a case: check it, solve it, and ask what would happen if it changed.

It takes cases as datasets, and gives the objects of the public API.

- `problem` builds and solves a case, and `plan` holds the result.
- `extending` lets users add rules of their own.
- `whatif` has scenarios, sweeps, comparisons and replans.
- `periods` splits quarters into months, rolls them up, and rolls the horizon forward.

It may import every part but `examples` and `cli`.
"""
