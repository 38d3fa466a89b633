"""Changing the periods: the roll to the next case, and quarters into months and back.

Takes a case or a plan, and gives a new one. Start at `rolling_forward`, which reads the `actuals`,
works out the `past`, and sets the plan `against` it; or at `months`. It may import `planning.plan`,
and every part before `planning`.
"""
