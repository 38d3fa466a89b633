"""Plan against actual. Takes the planned and the actual `Past`, and gives tables and a report.

It may import `periods.past`.
"""
