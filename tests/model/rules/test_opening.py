"""Opening lots: on paper, and against the reference model in plain loops."""

import numpy as np
import pytest
from cases import CHAIN, random_case, two_lots
from pytest import approx
from reference import Reference

import linoplan
from linoplan import edit, solve

AT_PORT = {"stock": [100, 0], "opening_port_mass": [0.0, 60.0]}
"""Only the rich ore has stock, and all of its lot `new` is at the port."""


def taken(plan, by="origin"):
    return plan.flows.groupby(by).mass.sum().to_dict()


@pytest.mark.parametrize(
    ("seed", "rules"),
    [
        (9, {"bases", "formulas", "terms", "shifts", "imposed"}),
        (7, {*CHAIN, "contract"}),
        (3, {"trains", "port", "must_use"}),
        (4, {"ships", "routes"}),
        (5, {"few ores", "processes"}),
        (6, {"confidence", "limits"}),
    ],
)
def test_lots_agree_with_the_loop_written_model(seed, rules):
    case = random_case(seed, 3, 2, 2, 2, {"lots", "money", *rules})
    expected = approx(Reference(case).minimise(), rel=1e-5 if "confidence" in rules else 1e-7)
    for method in ("tuned", "plain"):
        assert solve(case, method=method).objective == expected


def test_ore_at_the_port_takes_no_yard_rail_train_or_route():
    case = two_lots(**AT_PORT, demand=60, target=70, price=10.0, rail_max=0, train_size=13)
    case = edit.add_yard(case, "yard", capacity=40, primaries="rich")
    case = edit.add_terminal(case, "east", capacity=0, primaries="rich").assign(route_cost=3.0)
    plan = solve(case)
    assert taken(plan) == approx({"new": 60})
    assert plan["whole_margin"].item() == approx(600)
    assert not plan["trains"].any()


def test_no_road_product_or_process_takes_ore_from_the_port():
    case = two_lots(1, 2, **AT_PORT, transport=["road", "rail"], demand=[100, 0])
    case = case.assign(port_stock_capacity=60, production_grade=65)
    assert taken(solve(case)) == approx({"old": 40})
    washed = edit.add_process(edit.forbid(case, "rich", "A"), "wash", {"poor": 1}, feed="rich")
    assert taken(solve(washed), "primary") == approx({"poor": 40})


def test_with_no_room_at_the_port_its_ore_leaves_in_the_first_period():
    plan = solve(two_lots(2, opening_port_mass=[0.0, 60.0], demand=60))
    assert taken(plan, ["origin", "period"])["new", "Q1"] == approx(60)


def test_trains_may_bring_less_than_is_committed_when_ore_opens_at_the_port():
    """The rows that tighten the search must count that ore, or they would ask for 8 trains."""
    plan = solve(two_lots(**AT_PORT, demand=99, min_delivery=99, train_size=13))
    assert plan["trains"].sel(primary="rich").item() == 3


def test_a_sunk_cost_is_in_the_margin_and_changes_no_decision():
    case = two_lots(price=10.0, demand=150)
    free, costly = solve(case), solve(case.assign(opening_cost=("opening", [500.0, 2.0])))
    assert taken(costly) == approx(taken(free))
    assert costly.objective == approx(free.objective)
    paid = 500 * taken(free)["old"] + 2 * taken(free)["new"]
    assert (free["margin"] - costly["margin"]).item() == approx(paid)


def test_a_lots_age_counts_in_its_holding_cost():
    plan = solve(two_lots(stock=[100, 0], opening_age=[3.0, 1.0], holding_cost=2.0))
    assert plan["cost_of_holding"].item() == approx(2 * (3 * 40 + 60))


@pytest.mark.parametrize(("ages", "first"), [([2.0, 1.0], "old"), ([1.0, 2.0], "new")])
def test_of_equal_lots_the_older_goes_first(ages, first):
    case = two_lots(stock=[100, 0], opening_grade=68.0, opening_age=ages, demand=30)
    assert taken(solve(case)) == approx({first: 30})


def test_each_lot_has_its_own_assay_error():
    plan = solve(two_lots(stock=[100, 0], assay_std_dev=1.0))
    assert plan["grade_std_dev"].item() == approx(np.hypot(0.4, 0.6))


@pytest.mark.parametrize("at_port", [0.0, 20.0])
def test_values_by_lot_are_what_solving_again_gives(at_port):
    case = two_lots(2, demand=70, target=66.5, price=10.0, holding_cost=0.3, stock=[100, 17])
    case = case.assign(opening_age=("opening", [3, 1]), opening_cost=4.0, demand_weight=2.0)
    if at_port:
        case = edit.set_value(case, "opening_port_mass", at_port, origin="new")
        case = edit.add_terminal(case, "east", primaries="rich").assign(route_cost=1.5)
    plan = solve(case)
    step = 1e-3

    def slope(changed):
        return approx((solve(changed).objective - plan.objective) / step, rel=1e-3)

    larger = edit.set_value(case, "opening_mass", 60 + step, origin="new")
    larger = edit.set_value(larger, "opening_port_mass", at_port * (1 + step / 60), origin="new")
    assert -plan["value_in_use"].sel(primary="rich", origin="new").item() == slope(larger)
    richer = edit.set_value(case, "opening_grade", 70 + step, origin="new")
    assert plan["marginal_opening_grade"][1].item() == slope(richer)
    more = edit.set_value(case, "stock", 100 + step, primary="rich")
    assert plan["marginal_stock"].sel(primary="rich").item() == slope(more)

    table = plan.table("value_in_use").set_index(["Primary", "Origin"])
    assert table.loc[("rich", "new"), "+1 Fe"] * -60 == slope(richer)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            two_lots(stock=[100, 0], demand=200, min_delivery=120),
            ["The stock of rich is in new (60 kt) and old (40 kt).", "from 100 to 120 kt"],
        ),
        (
            two_lots(demand=10, opening_port_mass=[0.0, 30.0]),
            ["new (60 kt, with 30 kt at the port)", "port_stock_capacity of Q1 from 0 to 20 kt"],
        ),
        (
            edit.impose(
                two_lots(1, 2, **AT_PORT, transport=["road", "rail"]), "rich", "new", "A", "Q1", 5
            ),
            ["What opens at the port, rich (60 kt), can go only into rail products."],
        ),
    ],
)
def test_a_conflict_names_the_lots_and_its_repairs_work(case, words):
    with pytest.raises(linoplan.InfeasibleError) as error:
        solve(case)
    for phrase in words:
        assert phrase in str(error.value)
    for repair in error.value.conflict.repairs:
        assert Reference(repair.apply(case)).minimise() is not None


def test_a_reason_names_the_lot_that_ran_out_or_is_at_the_port():
    text = solve(two_lots(1, 2, demand=40, lower=69, lower_weight=[50, 5])).explain().text()
    assert "The ore that would mend it (new of rich) ran out" in text
    case = two_lots(1, 2, **AT_PORT, transport=["road", "rail"], demand=[50, 60])
    text = solve(edit.remove_lot(case, "rich", "old")).explain().text()
    assert "50 kt short. What opens at the port, rich (60 kt), can go only into rail" in text
