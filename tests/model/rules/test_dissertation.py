"""Tables 5.2, 5.3 and 5.6 of Alves (2007), from the plan that it publishes."""

import numpy as np
import pytest
from pytest import approx

import linoplan
from linoplan import edit

# Share of each quarter's blend, in %, by primary and origin.
COMPOSITION = {
    "Q1": "PPri48 stock 17.73, PPri60 stock 7.09, PPri34 Q1 4.81, PPri39 Q1 18.16, PPri62 Q1 52.21",
    "Q2": "PPri48 stock 31.80, PPri30 Q1 6.666, PPri30 Q2 16.53, PPri34 Q2 26.91, PPri62 Q2 18.09",
    "Q3": "PPri39 stock 8.69, PPri48 stock 13.73, PPri60 stock 1.30, PPri34 Q2 16.52,"
    " PPri62 Q2 30.84, PPri30 Q3 26.60, PPri39 Q3 2.33",
    "Q4": "PPri48 stock 28.74, PPri60 stock 4.87, PPri55 Q3 7.92, PPri30 Q4 21.20,"
    " PPri34 Q4 24.89, PPri62 Q4 12.37",
}
GRADES = np.array(
    [
        [66.00, 1.45, 1.52, 0.064, 0.290, 3.3, 11.0, 12.9],
        [66.17, 1.45, 1.75, 0.072, 0.284, 3.5, 11.0, 10.2],
        [66.28, 1.45, 1.55, 0.067, 0.243, 3.6, 11.0, 10.0],
        [66.20, 1.45, 1.75, 0.068, 0.269, 3.3, 11.0, 10.0],
    ]
)
LAST_DIGIT = np.array([0.01, 0.01, 0.01, 0.001, 0.001, 0.1, 0.1, 0.1])
TABLE_5_6 = np.array([0.18, 0.00, 13.28, 23.18, 6.38, 14.17, 83.33, 46.13])


@pytest.fixture(scope="module")
def published():
    # The printed shares are rounded, so they miss the pin and 100 % by a hair.
    case = linoplan.examples.pfin4().drop_vars("pinned_grade").assign(allowed=0)
    for quarter, text in COMPOSITION.items():
        parts = [part.split() for part in text.split(",")]
        whole = sum(float(share) for *_, share in parts)
        demand = case.demand.sel(quarter=quarter).item()
        for primary, origin, share in parts:
            mass = demand * float(share) / whole
            case = edit.impose(case, primary, origin, "PFin4", quarter, mass)
    return linoplan.solve(case)


def test_tables_5_2_and_5_3(published):
    assert published["delivered"].values[0] == approx([307, 450, 450, 343])
    assert (np.abs(published["grade"].values[0] - GRADES) <= LAST_DIGIT).all()


def test_table_5_6(published):
    # The table was worked out from the rounded grades, which moves H2O the most.
    target = published.case.target.values
    assert (100 * np.abs(GRADES - target) / target).mean(axis=0) == approx(TABLE_5_6, abs=0.006)
    ours = published["mean_relative_deviation"].values[0]
    assert np.delete(ours, 5) == approx(np.delete(TABLE_5_6, 5), abs=0.15)
    assert ours[5] == approx(15.8, abs=0.05)


def test_the_optimum_keeps_the_settings_of_figure_5_2(pfin4, published):
    plan = linoplan.solve(pfin4)
    assert plan.objective == approx(131_758.211183)
    assert plan.objective < published.objective
    assert plan["grade"].sel(quarter="Q1", parameter="Fe").item() == approx(66)
    assert plan.flow_array().sel(primary="PPri30", origin="Q1", quarter="Q2").item() == approx(30)


def test_the_full_size_case(full_plan):
    case = full_plan.case
    assert [case.sizes[dim] for dim in ("primary", "product", "terminal")] == [74, 50, 8]
    assert [len(set(case[name].values)) for name in ("primary_plant", "primary_unit")] == [21, 10]
    assert full_plan.objective == approx(5_570_364.3226, rel=1e-9)
