"""The iron ore example reads like a business."""

import pytest

import linoplan
from linoplan.examples import iron_ore


@pytest.mark.parametrize(("periods", "seed"), [(4, 1), (4, 2), (12, 3)])
def test_it_has_the_size_of_the_dissertation_and_no_warning(periods, seed):
    case = iron_ore(periods, seed)
    assert [case.sizes[dim] for dim in ("primary", "product", "terminal")] == [74, 50, 8]
    assert case.production.shape == (74, periods)
    assert not linoplan.check(case).warnings


def test_its_plan_sells_well_and_its_bridges_add_up():
    plan = linoplan.solve(iron_ore())
    assert plan["delivered"].sum() > 0.97 * plan.case.demand.sum()
    assert plan["shortfall"].any()
    assert 0 < len(plan.table("off_limit")) < 50
    assert plan["feed"].all()
    text = plan.explain().text()
    assert (text.count("Raise demand of"), text.count("Raise process capacity of")) == (1, 1)
    assert plan["made"].sel(primary="Jatoba bought fines").any()
    assert plan["route_load"].where(plan.case.route_cost > 0).sum() > 0
    assert {*plan.table("stock_limits").query("State == 'full'")["Kind"]} == {"Yard", "Port"}
    assert (plan["terminal_load"] > plan.case.terminal_capacity - 1e-3).any()
    steps = plan.table("prices").query("Step not in ['Realised price', 'Margin', 'Whole margin']")
    sums = steps.groupby("Product", sort=False)["Total, US$"].sum().tolist()
    margins = plan["margin"].sum("quarter").values
    assert sums == pytest.approx([plan["whole_margin"].sum().item(), *margins], rel=1e-8)


def test_the_command_writes_it_and_refuses_other_shapes(run):
    run("example", "iron-ore", "--seed", "2")
    assert linoplan.load("iron-ore.nc").equals(iron_ore(seed=2))
    with pytest.raises(linoplan.InputError, match="neither 4 nor 12"):
        iron_ore(52)
