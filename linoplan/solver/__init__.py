"""From a linopy model to proven values of its variables. The only code that knows HiGHS."""
