import numpy as np
import pytest
from cases import two_ores, use
from pytest import approx

import linoplan
from linoplan import edit, solve


def test_a_new_primary_is_blended_and_its_long_name_survives_a_file(tmp_path):
    linoplan.save(two_ores(stock=[0, 100]), tmp_path / "case.nc")
    case = linoplan.load(tmp_path / "case.nc")
    case = edit.add_primary(case, "a very rich ore", stock=50, stock_grade={"Fe": 74}, unit="UO1")
    linoplan.save(case, tmp_path / "case.nc")
    plan = solve(linoplan.load(tmp_path / "case.nc"))
    assert plan.flows.set_index("primary").mass.to_dict() == approx(
        {"poor": 75, "a very rich ore": 25}
    )
    assert plan.case.primary_unit.values.tolist() == ["", "", "UO1"]


def test_a_new_product_takes_values_in_any_form():
    case = edit.add_product(
        two_ores(2, demand=0), "Z", demand=[10, 20], target=68, transport="road"
    )
    assert solve(case)["delivered"].sel(product="Z").values == approx([10, 20])
    assert case.target.values.tolist() == [65, 68]
    case = edit.set_value(case, "demand", {"Q2": 5}, product="Z")
    assert case.demand.sel(product="Z").values.tolist() == [10, 5]


def test_terminals_come_and_go():
    case = edit.add_terminal(two_ores(), "TC1", capacity=20, primaries="rich")
    assert use(solve(case)) == approx([20, 80])
    with pytest.raises(linoplan.InputError, match="TC1 still loads rich"):
        edit.remove_terminal(case, "TC1")
    case = edit.remove_terminal(edit.add_terminal(case, "TC2", {"Q1": 30}), "TC1", move_to="TC2")
    assert use(solve(case)) == approx([30, 70])


def test_removing_drops_the_imposed_blends_too(pfin4):
    assert edit.remove_primary(pfin4, "PPri30").sizes["imposed"] == 0
    case = edit.remove_product(
        edit.impose(two_ores(products=2), "rich", "stock", "B", "Q1", 9), "B"
    )
    assert solve(case).objective == approx(0)


def test_allow_and_forbid():
    case = edit.forbid(two_ores(), "rich", "A")
    assert use(solve(case)) == approx([0, 100])
    assert use(solve(edit.allow(case, ["rich"], "A"))) == approx([50, 50])
    with pytest.raises(linoplan.InputError, match="Families never mix"):
        edit.allow(two_ores(primary_family=["LO", ""]), "rich", "A")


def test_imposing_again_replaces_the_mass():
    case = edit.impose(two_ores(), "rich", "stock", "A", "Q1", 10)
    case = edit.impose(case, "rich", "stock", "A", "Q1", 70)
    assert case.imposed_mass.values.tolist() == [70]


def test_pins():
    case = edit.pin(two_ores(2, demand=50), "A", "Fe", 66, period="Q2")
    assert solve(case)["grade"].values.ravel() == approx([65, 66])
    assert np.isnan(edit.pin(case, "A", "Fe", None, period="Q2").pinned_grade).all()
    assert solve(edit.pin(two_ores(), "A", "Fe", 63))["grade"].item() == approx(63)


def test_use_up_part_or_all():
    case = two_ores(2, stock=[100, 40], production=10, production_grade=62)
    assert use(solve(edit.use_up(case, "poor")))[1] == approx(60)
    assert use(solve(edit.use_up(case, "poor", 15)))[1] == approx(15)


def test_a_typo_is_an_error_with_a_suggestion(pfin4):
    with pytest.raises(linoplan.InputError, match="Did you mean 'PFin4'"):
        edit.pin(pfin4, "PFin 4", "Fe", 66)
    with pytest.raises(linoplan.InputError, match="Did you mean 'stock'"):
        edit.add_primary(pfin4, "new", stok=1)


def test_nothing_changes_the_case_or_prints(pfin4, capfd):
    before = pfin4.copy(deep=True)
    edit.add_primary(pfin4, "x", stock=0)
    edit.impose(pfin4, "PPri30", "Q1", "PFin4", "Q2", 1)
    edit.pin(pfin4, "PFin4", "Fe", 60, "Q1")
    edit.use_up(pfin4, "PPri30")
    plan = solve(pfin4)
    plan.case.stock.values[:] = 0
    assert pfin4.identical(before)
    assert capfd.readouterr() == ("", "")
