"""What happened in the periods that a roll drops, and what that leaves to the next case.

Takes a plan and its `Actuals`. `past` works out the lots, `assumptions` says what was taken as
planned or looks wrong, and `carrying` writes the next case. It imports no other part of `periods`.
"""
