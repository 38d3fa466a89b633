"""An input that can do nothing draws a warning that says what it lacks."""

import numpy as np
import pytest
from cases import NAN, two_ores
from chain_case import chain

import linoplan
from linoplan import examples

PAIR, SOLD, MADE = ("primary", "product"), ("product", "quarter"), ("primary", "quarter")
YIELDS = ("process", "primary")


def warned(case, **keywords):
    return linoplan.check(case, **keywords).warnings


def mill(**changes):
    """Poor ore is washed into rich ore, of which there is none in stock."""
    terms = {
        "stock": [0.0, 100.0],
        "production_grade": 68.0,
        "process_feed": ["poor"],
        "process_yield": (YIELDS, [[0.6, NAN]]),
        "process_capacity": 50.0,
    }
    given = {name: value for name, value in (terms | changes).items() if value is not None}
    return two_ores(2, **given).assign_coords(process=["Wash"])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"process_yield": None}, "process_yield[process=Wash]: is 0 for every primary"),
        ({"process_yield": 0.0}, "makes nothing of poor"),
        ({"production": [0.0, NAN]}, "production[primary=rich, quarter=Q1]: 0 caps an ore"),
        ({"production": 0.0}, "so Wash can never run"),
        (
            {"production": (MADE, [[NAN, 0], [0, 0]]), "process_capacity": ("quarter", [0, 50])},
            "production[primary=rich, quarter=Q2]: 0 caps an ore",
        ),
        ({"stock": [100.0, 0.0]}, "process_feed[process=Wash]: there is never any poor"),
        ({"process_capacity": 0.0, "process_cost": 2.0}, "the process has a capacity of 0"),
    ],
)
def test_a_process_that_can_do_nothing(changes, said):
    (warning,) = warned(mill(**changes))
    assert said in warning


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"production": (MADE, [[0, NAN], [0, 0]])},
        {"process_capacity": 0.0},
        {"process_capacity": ("quarter", [0, 50]), "process_cost": ("quarter", [2, 3])},
        {"process_yield": None, "process_cost": -5.0},
        {"primary_family": ["SF", "ROM"], "product_family": "SF"},
    ],
)
def test_a_process_that_works_or_is_stopped_on_purpose(changes):
    assert warned(mill(**changes)) == []


def test_one_capped_ore_stops_a_process_and_those_after_it():
    case = chain().drop_vars(["min_production", "min_stock"])
    assert warned(case) == []
    warnings = warned(case.assign(production=("primary", [0, NAN, NAN])))
    assert [w.split(":")[0] for w in warnings] == [
        "demand[product=A]",
        "production[primary=Lump, quarter=Q1]",
        "process_feed[process=Wash]",
    ]


@pytest.mark.parametrize("dim", ["yard", "plant"])
@pytest.mark.parametrize("capacities", [[200, 300], [200, 200]])
def test_a_place_that_no_ore_names(dim, capacities):
    case = two_ores(2, **{f"primary_{dim}": "North"}).assign_coords({dim: ["North", "South"]})
    (warning,) = warned(case.assign({f"{dim}_capacity": (dim, capacities)}))
    assert warning.startswith(f"{dim}_capacity[{dim}=South]: {capacities[1]} has no effect: no ore")
    assert warning.endswith(f"Set primary_{dim}.")
    assert warned(case.assign({f"{dim}_capacity": 200})) == []


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"base_grade": 62.0}, "62 has no effect: there is no premium"),
        ({"money_weight": 2.0}, "no prices or costs"),
        ({"port_capacity": 90.0}, "no ships"),
        ({"tolerance": 3.0}, "no target with a std_dev"),
        ({"upper_weight": 3.0}, "no upper limit"),
        ({"demand_priority": "PI"}, "overrides the class. Leave it empty."),
        ({"transport": "road", "rail_max": 90.0}, "no product goes by rail"),
        ({"transport": "road", "train_size": 10.0}, "no rail product"),
    ],
)
def test_an_idle_input(changes, said):
    (warning,) = warned(two_ores(2, **changes))
    assert said in warning


def test_terminals_that_no_ore_names():
    case = two_ores(terminal_capacity=90.0).assign_coords(terminal=["T1", "Spare"])
    (warning,) = warned(case)
    assert "no ore has a terminal" in warning
    assert warned(case.assign(primary_terminal="T1", terminal_capacity=("terminal", [9, 8]))) == []


def test_a_filled_table_may_cover_forbidden_pairs():
    case = two_ores(1, 2, allowed=(PAIR, [[1, 0], [1, 1]]))
    for freight in (4.0, ("product", [4, 5]), (PAIR, [[4, 5], [6, 7]])):
        assert warned(case.assign(delivery_cost=freight, tolerance=2.0)) == []
    (warning,) = warned(case.assign(delivery_cost=(PAIR, [[NAN, 5], [6, NAN]])))
    assert warning.startswith("delivery_cost[primary=rich, product=B, quarter=Q1]: 5 has no")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"primary_family": ["1", "01"], "product_family": "01"},
            "primary_family[primary=rich]: no product has the family '1'",
        ),
        (
            {"primary_family": ["", "SF"], "product_family": "SF"},
            "primary_family[primary=rich]: is not given, and every product has a family",
        ),
        (
            {"primary_family": "Lump", "product_family": ["Lump", "Lumps"]},
            "product_family[product=B]: no ore has the family 'Lumps', so the product has no "
            "possible ore. Did you mean 'Lump'?",
        ),
        ({"allowed": [0, 1]}, "allowed[primary=rich]: is 0 for every product"),
        ({"max_share": [0, 100]}, "max_share[primary=rich]: is 0 wherever"),
        ({"allowed": ("product", [1, 0])}, "demand[product=B]: has demand (100 kt in Q1) but no"),
        (
            {"allowed": (PAIR, [[0, 1], [1, 1]]), "demand": [100, 0]},
            "only into products that have no demand",
        ),
        ({"stock": [NAN, 100]}, "production[primary=rich]: is not given, and the ore has no stock"),
        ({"demand": [100, NAN]}, "demand[product=B]: is not given, and no ship loads"),
    ],
)
def test_an_ore_or_a_product_that_is_cut_off(changes, said):
    (warning,) = warned(two_ores(1, 2, **changes))
    assert said in warning


@pytest.mark.parametrize("changes", [{"stock": [0, 100]}, {"demand": [100, 0]}])
def test_a_zero_is_on_purpose(changes):
    assert warned(two_ores(1, 2, **changes)) == []


def test_demand_with_no_price_beside_priced_demand():
    case = two_ores(3, 2, price=(SOLD, [[90, 90, 90], [55, NAN, NAN]]))
    (warning,) = warned(case)
    assert warning.startswith("price[product=B, quarter=Q2]: is not given for the demand in Q2 and")
    assert warned(case.fillna(0)) == []
    assert warned(case.assign(demand=case.price * 0 + 50)) == []


def test_a_ship_with_no_price():
    case = two_ores(1, 2, demand=[50, 0], price=[90, NAN], ship_product="B", ship_cargo=40.0)
    (warning,) = warned(case.assign_coords(ship=["Aurora"]))
    assert warning.startswith("price[product=B, quarter=Q1]: is not given")


def test_the_warning_names_the_cell_and_the_headings(tmp_path):
    case = two_ores(yard_capacity=(("yard", "quarter"), [[10.0]])).assign_coords(yard=["Norte"])
    linoplan.save(case, tmp_path / "case.xlsx")
    (warning,) = warned(linoplan.load(tmp_path / "case.xlsx"))
    assert warning.startswith("sheet 'Yards', cell ")
    (warning,) = warned(case, language="pt")
    assert "primary_yard (Pátio)" in warning


def test_a_scenario_is_told_once():
    case = two_ores(1, 2, demand_weight=[5.0, NAN])
    edits = [
        {"set": "demand_priority", "to": "IM"},
        {"set": "demand_priority", "to": "PI", "where": {"product": "B"}},
    ]
    (warning,) = warned(linoplan.apply_scenarios(case, {"s": edits})["s"])
    assert "has no effect on 1 of its 2 cells" in warning


def test_a_scenario_that_spreads_a_value_draws_no_warning():
    case = two_ores(1, 3, target=[65, 64, NAN])
    edits = [{"set": "grade_weight", "to": 2, "where": {"product": "A"}}]
    assert warned(linoplan.apply_scenarios(case, {"s": edits})["s"]) == []


def test_one_empty_price_in_a_large_case():
    case = examples.iron_ore()
    case["price"][7, 2] = np.nan
    (warning,) = warned(case)
    assert warning.startswith(f"price[product={case['product'].values[7]}, ")
