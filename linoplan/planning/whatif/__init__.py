"""Asks what would happen if a case changed.

- `scenarios` takes a case and lists of edits, and gives the changed cases.
- `sweep` solves them in worker processes, and gives a `Sweep`.
- `comparison` takes plans, and gives tables of how they differ.
- `replanning` takes a plan and a changed case, and gives a new plan close to the old one.

It may import the rest of `planning`, and every part before that.
"""
