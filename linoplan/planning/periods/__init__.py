"""Changing the periods: quarters into months, months into quarters, and the roll to the next case.

Takes a case or a plan, and gives a new one. It may import `planning.plan`, and every part before
`planning`.
"""
