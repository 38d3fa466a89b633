"""The solver: from a linopy model of a case to proven values for its variables.

`reading` takes the model and gives a `snapshot`: its arrays, and what each row and column stands
for. `solving` takes that with the `options`, and gives an answer. On the way it draws on `ranking`
for the order of the goals, `tightening` for whole numbers, `ties` to choose among equal plans, and
`warm_start` to begin where another solve ended. `trials` asks what a change to a solved model does.

These modules know about mines. The numerical work is in `methods`, which does not.

This part may import `io`, `model`, `case`, `errors` and `text`.
"""
