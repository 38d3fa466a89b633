"""What follows a period, and which order periods have, for labels that hold a year."""

import pytest
from clean_tables import write

import linoplan
from linoplan.case.calendar.next_periods import following
from linoplan.case.calendar.order import calendar_order

RUNS = [
    "202710|202711|202712 > 202801|202802",
    "202712 > 202801|202802",
    "202708|202709 > 202710|202711",
    "202703|202706|202709 > 202712|202803",
    "202707|202710|202801 > 202804|202807",
    "112027|122027 > 012028|022028",
    "2711|2712 > 2801|2802",
    "M202711|M202712 > M202801|M202802",
    "202751|202752 > 202801|202802",
    "202651|202652 > 202653|202701",
    "20273|20274 > 20281|20282",
    "20271101|20271201 > 20280101|20280201",
    "20271130|20271231 > 20280131|20280229",
    "20271220|20271227 > 20280103|20280110",
    "2027.3|2027.4|2028.1|2028.2|2028.3 > 2028.4|2029.1",
    "2027-06|2027-09 > 2027-12|2028-03",
    "jun/27|set/27|dez/27 > mar/28|jun/28",
    "Q3 FY27|Q4 FY27 > Q1 FY28|Q2 FY28",
    "FY2027-Q3|FY2027-Q4 > FY2028-Q1|FY2028-Q2",
    "3T AF27|4T AF27 > 1T AF28|2T AF28",
    "3QFY27|4QFY27 > 1QFY28|2QFY28",
    "Q3 2027/28|Q4 2027/28 > Q1 2028/29|Q2 2028/29",
    "Q3'27|Q4'27 > Q1'28|Q2'28",
    "27Q3|27Q4 > 28Q1|28Q2",
    "Y1 Q3|Y1 Q4 > Y2 Q1|Y2 Q2",
    "FY27 M11|FY27 M12|FY28 M1 > FY28 M2|FY28 M3",
    "FY27 P11|FY27 P12|FY28 P01 > FY28 P02|FY28 P03",
    "H1 2027|H2 2027 > H1 2028|H2 2028",
    "1S27|2S27 > 1S28|2S28",
    "2026/27|2027/28 > 2028/29|2029/30",
    "FY27|FY28 > FY29|FY30",
    "2011|2012 > 2013|2014",
    "S1 2027|S2 2027|S3 2027 > S4 2027|S5 2027",
]


def parts(run):
    return [side.split("|") for side in run.split(" > ")]


def case_with(tmp_path, periods):
    tables = {
        "Periods": [["Period"], *([period] for period in periods)],
        "Primaries": "Primary,Stock\nOre,100",
        "Products": "Product\nFines",
        "Demand": "Product,(all)\nFines,10",
    }
    return linoplan.load(write(tmp_path / "case", tables))


@pytest.mark.parametrize("run", RUNS)
def test_a_year_ends_after_its_last_period(run):
    labels, expected = parts(run)
    assert following(labels, 2) == expected


@pytest.mark.parametrize("run", RUNS)
def test_periods_are_put_in_order(run):
    labels, later = parts(run)
    right = labels + later
    assert calendar_order(right, "period") == right
    assert calendar_order(right[::-1], "period") == right


@pytest.mark.parametrize(
    "labels", ["FY27 P11|FY27 P12", "May FY27|Jun FY27", "20271201|20271209|20271231"]
)
def test_nothing_follows_labels_that_do_not_tell(labels):
    assert following(labels.split("|"), 1) == []


def test_a_plan_rolls_from_december_into_january(tmp_path):
    plan = linoplan.solve(case_with(tmp_path, ["202710", "202711", "202712"]))
    rolled = linoplan.roll_forward(plan).case
    assert rolled["period"].values.tolist() == ["202711", "202712", "202801"]


@pytest.mark.parametrize(
    "right",
    [
        ["Q3 FY27", "Q4 FY27", "Q1 FY28", "Q2 FY28"],
        ["Nov FY28", "Dec FY28", "Jan FY28", "Feb FY28"],
    ],
)
def test_fiscal_periods_in_alphabetical_order_draw_a_warning(tmp_path_factory, right):
    assert not linoplan.check(case_with(tmp_path_factory.mktemp("a"), right)).warnings
    (warning,) = linoplan.check(case_with(tmp_path_factory.mktemp("b"), sorted(right))).warnings
    assert "Periods.csv, line 2" in warning
    assert "not in calendar order" in warning
    assert f"in the order {right[0]}, {right[1]}" in warning
