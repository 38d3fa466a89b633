"""Scenarios, edits and sweeps of a case with processes, yards and routes."""

import warnings

import numpy as np
import pytest
import xarray as xr
from chain_case import chain
from pytest import approx

import linoplan
from linoplan import InputError, edit
from linoplan.io.checks.checked_case import checked
from linoplan.model.rules import INPUTS
from linoplan.model.rules.outputs import decisions_of
from linoplan.planning.whatif.differences import input_changes

pytestmark = pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")
CHAIN_INPUTS = [name for name, given in INPUTS.items() if given.decides and name in chain()]
QUANTITIES = [name for name in (*CHAIN_INPUTS, "route_cost") if not INPUTS[name].kind.is_text]


def after(*steps, case=None):
    return linoplan.apply_scenarios(chain() if case is None else case, {"s": list(steps)})["s"]


def changes(case):
    return input_changes(checked(chain()), checked(case)).values.tolist()


@pytest.mark.parametrize("name", QUANTITIES)
def test_each_input_is_scaled_and_compared(name):
    case = after({"scale": name, "by": 0.5})
    assert checked(case)[name] == approx(checked(chain())[name] / 2, nan_ok=True)
    assert {row[0] for row in changes(case)} == {name}


def test_no_cap_is_not_zero():
    for step in ({"scale": "production", "by": 2}, {"add": "production", "by": 60}):
        assert checked(after(step)).most_made.ravel().tolist() == [np.inf] * 4 + [120, np.inf]
    stopped = after({"set": "production", "to": 0, "where": {"primary": "Lump"}})
    assert changes(stopped) == [["production", "Lump", "none → 0"]]
    with pytest.raises(InputError, match="a process yields Lump"):
        edit.use_up(chain(), "Lump")
    assert "no feed" in str(checked(after({"set": "process_yield", "to": 0})).warnings)


def test_selections():
    case = after(
        {"set": "max_stock", "to": 9, "where": {"yard": "North"}},
        {"set": "process_capacity", "to": 7, "where": {"feed": "Fines"}},
        {"add": "route_cost", "by": 2, "where": {"primary": "Lump"}},
    )
    assert case["max_stock"].values.tolist() == [9, 9, 250]
    assert case["process_capacity"].values.tolist() == [200, 7]
    assert case["route_cost"].values[0].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("name", "terms", "reason"),
    [
        ("process_cost", {"process_capacity": 0.0}, "capacity of 0"),
        ("process_use", {"resource_capacity": np.nan}, "has no capacity"),
        ("resource_capacity", {"process_use": 0.0}, "no process uses"),
        ("yard_capacity", {"primary_yard": ""}, "no ore is kept"),
        ("route_cost", {"transport": "road"}, "no rail product"),
        ("port_stock_capacity", {"transport": "road"}, "goes by rail"),
    ],
)
def test_an_edit_with_no_effect(name, terms, reason):
    with pytest.raises(InputError, match=reason):
        after({"set": name, "to": 5}, case=chain().assign(terms))


def test_edits_carry_the_chain():
    case = edit.add_primary(chain(), "Pellet", yard="North")
    case = edit.add_process(case, "Mill", {"Pellet": 0.9}, feed="Rich", use={"Water": 2})
    case = edit.add_yard(edit.add_resource(case, "Hours", 50, {"Mill": 1}), "South", 9, "Rich")
    case = edit.rename(edit.add_terminal(case, "T3"), "primary", {"Rich": "Washed"})
    case = edit.rename(case, "yard", {"South": "S"})
    ready = checked(case)
    assert ready["process_feed"].tolist() == ["", "Fines", "Washed"]
    assert ready["process_use"][2].tolist() == [2, 1]
    assert ready["primary_yard"][2] == "S" and not ready.routes[:, 2].any()
    assert np.isinf(ready.most_made[3]).all()

    case = edit.remove_yard(edit.remove_resource(edit.remove_primary(case, "Fines"), "Hours"), "S")
    ready = checked(edit.remove_terminal(case, "T2"))
    assert ready.axes["process"] == ["Screen", "Mill"]
    assert not ready.most_made[1].any()

    no_minimums = chain().drop_vars(["min_production", "min_stock"])
    no_processes = edit.remove_process(no_minimums, ["Screen", "Wash"])
    assert linoplan.solve(no_processes)["made"].sum() == 0


def test_a_sweep_keeps_the_decisions_and_the_whole_margin(tmp_path):
    plain = chain().drop_vars([*CHAIN_INPUTS, "route_cost", "process", "resource", "yard"])
    linoplan.sweep(plain, {"chain": chain()}, tmp_path / "s.nc", workers=1)
    result = linoplan.load_sweep(tmp_path / "s.nc")
    alone = linoplan.solve(chain())
    plan = result.plan("chain")
    xr.testing.assert_identical(plan.case, chain())
    assert "feed" not in result.plan("base").dataset
    for name in ("made", "feed", "lot_fed", "lot_railed", "route_load"):
        assert decisions_of(plan._solution)[name] == approx(plan[name].values)
        assert plan[name].sum() == approx(alone[name].sum().item()) and plan[name].sum() > 0
    table = linoplan.compare(result).table
    whole = alone["whole_margin"].sum().item()
    assert table("summary")["Margin"][1] == approx(whole) != alone["margin"].sum().item()
    assert table("margin")["After"].sum() == approx(whole)
    assert table("feed")["After"].sum() == approx(alone["feed"].sum().item())
    assert "Lump" in table("made")["Primary"].tolist()


def split_warnings(case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        linoplan.split(case)
    return " ".join(str(warning.message) for warning in caught)


def test_split_counts_routes_and_port_stock():
    case = chain().assign(terminal_capacity=60.0, demand=300.0, port_stock_capacity=0.0)
    trains = case.assign(train_size=("primary", [np.nan, np.nan, 30.0]))
    assert not split_warnings(trains.assign(terminal_capacity=("terminal", [60.0, 90.0])))
    assert "of T1 is at most 20" in split_warnings(trains.drop_vars("route_cost"))
    trains = trains.assign(terminal_capacity=900.0, demand=60.0)
    assert "demand is at most 20" in split_warnings(trains)
    assert not split_warnings(trains.assign(port_stock_capacity=30.0))
    ship = edit.add_ship(case, "S", "A", 60)
    assert "fits no month" in split_warnings(ship.assign(port_stock_capacity=10.0))
    assert not split_warnings(ship.assign(port_stock_capacity=20.0))
