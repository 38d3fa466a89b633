"""Lets users add their own variables, rules, goals and results to a case's model.

It takes a case, and a function or file of rules (`own_rules`). It gives the methods that those
rules call (`extension`), and the model as the user left it, ready for the solver.

It may import `solver` and the parts before it. Of `planning` it imports only `giving_way`.
"""
