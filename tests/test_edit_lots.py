"""Edits and scenarios on opening lots, whose totals win over them and so have to follow."""

import numpy as np
import pytest
from cases import two_lots, two_ores
from pytest import approx

import linoplan
from linoplan import edit, solve
from linoplan.io.checks.checked_case import checked
from linoplan.planning.whatif.differences import input_changes


def lots(case, field="mass"):
    """The rich ore's lots as they are planned with, by name."""
    opening = checked(case).opening
    values = getattr(opening, field)[0].reshape(len(opening.names))
    return {name: values[opening.names.index(name)] for name in opening.names_of(0)}


def scenario(case, *edits):
    return linoplan.apply_scenarios(case, {"changed": list(edits)})["changed"]


def test_a_new_lot_comes_on_top_of_a_plain_stock():
    case = edit.add_lot(two_ores(), "rich", "north", 25, {"Fe": 63}, port_mass=5, age=2, cost=9)
    assert lots(case) == approx({"stock": 100, "north": 25})
    assert lots(case, "grade") == approx({"stock": 68, "north": 63})
    others = [lots(case, field)["north"] for field in ("port_mass", "age", "cost")]
    assert others == approx([5, 2, 9])
    assert case.stock.values == approx([125, 100])
    assert case.stock_grade.values.ravel() == approx([67, 62])
    assert not checked(case).warnings


def test_a_new_lot_with_no_grade_has_the_ores():
    case = edit.add_lot(two_lots(), "rich", "third", 10)
    assert lots(case, "grade") == approx({"old": 65, "new": 70, "third": 68})


@pytest.mark.parametrize(("ore", "name"), [("rich", "old"), ("rich", "Q1"), ("poor", "stock")])
def test_a_new_lot_needs_a_new_name(ore, name):
    with pytest.raises(linoplan.InputError, match=f"'{name}' is empty or already in the case"):
        edit.add_lot(two_lots(), ore, name, 10)


def test_an_edit_of_a_lot_is_not_undone_by_its_totals():
    case = edit.set_value(two_lots(), "opening_mass", 20, primary="rich", origin="old")
    case = edit.set_value(case, "opening_grade", 66, origin="new", parameter="Fe")
    assert lots(case) == approx({"old": 20, "new": 60})
    assert lots(case, "grade") == approx({"old": 65, "new": 66})
    assert not checked(case).warnings


def test_the_other_lots_stay_as_their_measure_made_them():
    case = two_lots(stock=[50, 100], stock_grade=[67.0, 62.0], opening_port_mass=[0.0, 60.0])
    case = edit.set_value(case, "opening_mass", 35, origin="old")
    assert lots(case) == approx({"old": 35, "new": 30})
    assert lots(case, "port_mass") == approx({"old": 0, "new": 30})
    assert lots(case, "grade") == approx({"old": 64, "new": 69})


def test_removing_lots_takes_their_mass_and_their_imposed_blends():
    case = edit.impose(two_lots(), "rich", "old", "A", "Q1", 5)
    case = edit.impose(case, "rich", "new", "A", "Q1", 7)
    case = edit.remove_lot(case, "rich", "old")
    assert (lots(case), lots(case, "grade")) == ({"new": 60}, {"new": 70})
    assert case.imposed_mass.values.tolist() == [7]
    assert lots(edit.remove_lot(case, "rich")) == {"stock": 0}
    assert edit.remove_primary(case, "rich").sizes["opening"] == 0
    with pytest.raises(linoplan.InputError, match="unknown origin 'nwe'"):
        edit.remove_lot(case, "rich", "nwe")


def test_a_lot_cannot_move_to_another_ore():
    with pytest.raises(linoplan.InputError, match="Remove the lot, and add it"):
        edit.set_value(two_lots(), "opening_primary", "poor", origin="old")


def test_renaming_a_lot_leaves_another_ores_plain_stock():
    case = edit.add_lot(two_ores(), "rich", "north", 25)
    for ore in ("rich", "poor"):
        case = edit.impose(case, ore, "stock", "A", "Q1", 5)
    case = edit.rename(case, "origin", {"stock": "south"})
    case = edit.rename(case, "primary", {"rich": "best"})
    assert lots(case) == {"south": 100, "north": 25}
    assert case.imposed_origin.values.tolist() == ["south", "stock"]
    with pytest.raises(linoplan.InputError, match="'north' is empty or already"):
        edit.rename(case, "origin", {"south": "north"})


def test_stock_is_imposed_on_an_only_lot_and_refused_among_several():
    by_hand = edit.impose(two_ores(), "rich", "stock", "A", "Q1", 9)
    imposed = by_hand[[name for name in by_hand if name.startswith("imposed")]]
    one_lot = edit.remove_lot(two_lots(), "rich", "old")
    for case in (edit.impose(one_lot, "rich", "stock", "A", "Q1", 9), one_lot.merge(imposed)):
        assert solve(case).flows.set_index("origin").mass["new"] == approx(9)
    refusal = "rich has no lot 'stock'. Use old or new, or the period"
    with pytest.raises(linoplan.InputError, match=refusal):
        edit.impose(two_lots(), "rich", "stock", "A", "Q1", 9)
    with pytest.raises(linoplan.InputError, match=refusal):
        solve(two_lots().merge(imposed))


def test_using_up_counts_lots_whose_total_is_not_given():
    assert edit.use_up(two_lots(stock=[np.nan, 5]), "rich").must_use[0] == 100


def test_any_record_is_set_by_list_number_or_field(pfin4):
    assert edit.set_value(pfin4, "imposed_mass", [3.0]).imposed_mass.values.tolist() == [3]
    case = edit.impose(pfin4, "PPri39", "stock", "PFin4", "Q1", 25)
    case = edit.set_value(case, "imposed_mass", 4, imposed=1)
    case = edit.set_value(case, "imposed_mass", 6, primary="PPri39")
    assert case.imposed_mass.values.tolist() == [4, 6]
    single = edit.set_value(case.isel(imposed=1), "imposed_mass", 8, imposed=1)
    assert single.imposed_mass.values.tolist() == [8]
    with pytest.raises(linoplan.InputError, match="the selection is empty"):
        edit.set_value(case, "imposed_mass", 6, imposed=1, primary="PPri39")


def test_a_scenario_changes_lots_or_their_totals():
    case = scenario(
        two_lots(),
        {"scale": "stock", "by": 0.5, "where": {"primary": "rich"}},
        {"scale": "opening_mass", "by": 2, "where": {"origin": "old"}},
        {"add": "stock_grade", "by": -1},
        {"add": "opening_grade", "by": {"Fe": 2}, "where": {"primary": "rich", "origin": "new"}},
        {"add_lot": {"primary": "rich", "origin": "bought", "mass": 5, "grade": {"Fe": 60}}},
    )
    assert lots(case) == approx({"old": 40, "new": 30, "bought": 5})
    assert lots(case, "grade") == approx({"old": 64, "new": 71, "bought": 60})
    case = scenario(case, {"remove": "opening", "where": {"origin": ["old", "bought"]}})
    assert lots(case) == approx({"new": 30})


def test_changed_lots_are_listed():
    case = edit.set_value(two_lots(stock=None), "opening_mass", 10, origin="old")
    case = edit.set_value(case, "opening_grade", 71, origin="new")
    case = edit.add_lot(case, "poor", "bought", 5)
    changes = input_changes(checked(two_lots(stock=None)), checked(case)).values.tolist()
    assert changes[:3] == [
        ["opening", "poor bought", "added"],
        ["opening_mass", "rich old", "40 → 10"],
        ["opening_grade", "rich new", "70 → 71"],
    ]


def test_a_sweep_of_lots_agrees_with_solving_each():
    case = two_lots(2, demand=90, target=67, price=1.0)
    scenarios = {
        "mass": [{"set": "opening_mass", "to": [0, 90], "where": {"origin": "new"}}],
        "port": [{"set": "opening_port_mass", "to": 30, "where": {"origin": "old"}}],
        "gone": [{"remove": "opening", "where": {"origin": "old"}}],
        "more": [{"add_lot": {"primary": "poor", "origin": "bought", "mass": 5}}],
    }
    swept = linoplan.sweep(case, scenarios, workers=1)
    for name, changed in linoplan.apply_scenarios(case, scenarios).items():
        assert swept["objective"].sel(scenario=name) == approx(solve(changed).objective)
