"""Quarters into months, and back. `splitting` takes a case, and `rolling_up` a plan.

It may import `periods.past`.
"""
