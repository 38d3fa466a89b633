"""A comparison says what differs between plans' inputs, and what that did."""

import json
from pathlib import Path

import numpy as np
import openpyxl
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import edit, solve


def changes(before, after):
    return linoplan.compare(solve(before), solve(after)).table("inputs").iloc[:, 1:].values.tolist()


def test_inputs_are_compared_by_label_and_by_meaning():
    case = two_ores(2, std_dev=0.5)
    same = case.isel(primary=[1, 0]).assign(demand=("quarter", [100, 100]), transport="Ferroviário")
    assert changes(case, same) == []
    # The limits follow the target, and are no change of their own.
    assert changes(case, case.assign(target=66)) == [["target", "everywhere", "65 → 66"]]
    assert changes(case, edit.set_value(case, "demand", 5, quarter="Q2")) == [
        ["demand", "Q2", "100 → 5"]
    ]


def test_cases_with_other_labels(pfin4):
    after = edit.add_primary(edit.remove_primary(pfin4, "PPri30"), "New", stock=0)
    assert changes(pfin4, after.assign(demand=0.9 * pfin4.demand)) == [
        ["primary", "PPri30", "removed"],
        ["primary", "New", "added"],
        ["plant", "ITM10", "removed"],
        ["imposed_mass", "PPri30 of Q1 into PFin4 in Q2", "30 → none"],
        ["demand", "everywhere", "4 values × 0.9"],
    ]
    monthly = two_ores(2).rename(quarter="month").assign_coords(month=["M1", "M2"])
    assert ["demand", "whole horizon", "in all 100 → 200"] in changes(two_ores(), monthly)


def test_what_the_change_did():
    case = two_ores(primary_terminal=["TC1", ""], price=2)
    comparison = linoplan.compare(
        {"old": solve(case), "new": solve(case.assign(stock=("primary", [20, 70])))}
    )

    def change(table):
        return comparison.table(table).iloc[0].tolist()[1:]

    assert comparison.table("summary")["Demand met, %"].tolist() == approx([100, 90])
    assert change("demand") == ["A", approx(100), approx(90), approx(-10)]
    assert change("grades") == ["A", "Fe", approx(65), approx(63 + 1 / 3), approx(-5 / 3)]
    assert change("terminals") == ["TC1", approx(50), approx(20), approx(-30)]
    assert change("margin")[-1] == approx(-20)
    assert comparison.table("stock")["Change"].tolist() == approx([-50, -50])


def test_the_six_settings_give_a_table_of_the_form_of_table_5_5(root, pfin4):
    result = linoplan.sweep(pfin4, root / "inputs/table_5_5.yaml")
    table = linoplan.compare(result).table("deviations").set_index(["Scenario", "Row"])
    assert table.columns.tolist() == [*pfin4.parameter.values, "Demand"]
    assert " ".join(table.loc["Test 06", "Priority"]) == "MC MC CR CR CR IM IR IR MC"
    means = table.loc["Test 01", "Mean, %"].to_numpy(float)[:-1]
    assert means == approx(result.plan("Test 01")["mean_relative_deviation"].values[0])
    assert len(table) == 2 * 7


def test_the_command_in_all_its_formats(run):
    solve(two_ores()).save("old.nc")
    solve(two_ores(stock=[20, 100], demand_weight=None, demand_priority="CR")).save("new.nc")
    assert "100 → 20" in run("compare", "old.nc", "new.nc").stdout
    tables = json.loads(run("compare", "old.nc", "new.nc", "--json").stdout)
    assert tables["summary"][1]["Change"] == approx(180)
    run("compare", "old.nc", "new.nc", "-o", "c.xlsx")
    sheets = openpyxl.load_workbook("c.xlsx").sheetnames
    assert {"Summary", "Inputs", "Deviations", "Stock"} <= set(sheets)
    run("compare", "old.nc", "new.nc", "-o", "c.html")
    assert "100 → 20" in Path("c.html").read_text("utf-8")
    run("compare", "old.nc", status=2)


def test_risk_agrees_with_simulation(pfin4):
    error = 1.5 * pfin4.std_dev.isel(product=0, drop=True)
    error = error.expand_dims(primary=pfin4.primary) * pfin4.stock.copy(data=np.linspace(0.5, 2, 7))
    plan = solve(pfin4.assign(assay_std_dev=error, hard_upper=pfin4.target + 3 * pfin4.std_dev))
    flows = plan.flow_array().sel(product="PFin4").values
    noise = (
        np.random.default_rng(1).normal(size=(40_000, *flows.shape[:2], 8)) * error.values[:, None]
    )
    shift = np.einsum("npok,pot->ntk", noise, flows) / flows.sum(axis=(0, 1))[:, None]
    grade = plan["grade"].values[0] + shift
    target = pfin4.target.values
    spread = pfin4.std_dev.values
    for name, crossed in {
        "lower": grade < target - 2 * spread,
        "upper": grade > target + 2 * spread,
        "hard_upper": grade > target + 3 * spread,
    }.items():
        assert plan[f"risk_{name}"].values[0] == approx(crossed.mean(axis=0), abs=0.01)
    assert plan.table("risk")["Chance, %"].max() >= 50


def test_risk_worked_out_on_paper():
    # Half and half of two lots, each ±√2, is ±1; the limit is one such deviation away.
    plan = solve(two_ores(assay_std_dev=2**0.5, lower=64))
    assert (plan["grade_std_dev"].item(), plan["risk_lower"].item()) == approx(
        (1, 0.158655), rel=1e-5
    )
