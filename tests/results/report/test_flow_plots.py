"""The figure of flows refuses a family that the case lacks."""

import pytest
from cases import two_ores

import linoplan


def test_a_case_with_no_families_says_that_it_has_none():
    plan = linoplan.solve(two_ores())
    with pytest.raises(linoplan.InputError, match=r"'x' is unknown\. The case has none\."):
        plan.plot_flows("x")
