"""A case as a linopy model.

It takes a checked `Case`. `building.built` runs the rules on it, and gives a `Builder`, which holds
the linopy model. Given a plan's flows, `Blend` works out the same quantities as numbers.

    rules/            the mathematics, one file for each rule. Start here
    declarations.py   what a rule's file declares: quantities, limits, results and money
    mine.py           the sums that rules are written in: `total` and `deviation`
    builder.py        those sums over a model, with `add_variable`, `add_rule` and `add_goal`
    solved_mine.py    those sums over a plan

It may import `case`, `errors` and `text`. It reads no file, and solves nothing.
"""
