"""The tables and figures of what is made, kept and moved."""

import re

import numpy as np
import pytest
from cases import CHAIN, random_case
from pytest import approx

import linoplan


@pytest.fixture(scope="module")
def plans(root):
    """The plans of the cases that the manual's how-tos build."""
    page = (root / "docs/making.md").read_text("utf-8")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        without_prints = re.sub(r"(?m)^print.*", "", code)
        exec(without_prints, names)
    cases = ("screen", "wash", "buying", "yard", "routes", "port")
    return {name: linoplan.solve(names[name]) for name in cases}


def test_the_manuals_figures_are_the_tables(plans):
    assert plans["screen"].table("processes")["Q1"].tolist() == approx([250, 300, 100, 150])
    assert plans["wash"].table("processes")["Q1"].tolist() == approx([50, 40, 10, 25, 40])
    made = plans["buying"].table("production")
    assert made["Q1"].tolist() == approx([100, 200 / 3, 100 / 3, 200])
    yard = plans["yard"].table("stock_limits").iloc[-1]
    assert yard[["Stock", "State"]].tolist() == [approx(60), "full"]
    west = plans["routes"].table("transport").query("Terminal == 'West' and Item == 'fines'")
    assert west["Q1"].tolist() == approx([50])
    rail = plans["port"].table("transport").query("Transport == 'Rail' and Item == 'Total'")
    assert rail[["Q1", "Q2"]].to_numpy()[0] == approx([240, 160])


def test_the_figures_follow_the_ore(plans):
    assert "full" in plans["yard"].plot_yards().data[0].text[0][1]
    assert "West  100 kt" in plans["routes"].plot_flows().data[0].node.label
    labels = plans["wash"].plot_processes().data[0].node.label
    assert {"wash  100 kt", "washed  80 kt", "Rejects  20 kt", "Fines  200 kt"} <= set(labels)
    assert [trace.y[-1] for trace in plans["screen"].plot_stock().data] == approx([0, 100])


@pytest.mark.parametrize("rules", [(), CHAIN])
def test_balances_close_and_the_margin_is_whole(rules, tmp_path):
    solved = 0
    for seed in range(4):
        try:
            plan = linoplan.solve(random_case(seed, 5, 3, 2, 3, {"money", "terminals", *rules}))
        except linoplan.InfeasibleError:
            continue
        solved += 1
        balance = plan.table("balance")
        at_mine = balance.Opening + balance.Made - balance.Fed - balance.Shipped
        assert at_mine.values == approx(balance.Closing.values, abs=1e-5)
        if "Railed" in balance:
            at_port = balance["Port opening"] + balance.Railed - balance.Delivered
            assert at_port.values == approx(balance["Port closing"].values, abs=1e-5)
        whole = plan["whole_margin"].sum().item()
        assert plan.table("margin").iloc[-1]["Margin"] == approx(whole)
        assert np.isfinite(plan.table("families")["Supply, kt"]).all()
        plan.report(tmp_path / "report.xlsx")
    assert solved
