"""Sweeps and comparisons in Portuguese."""

import re

import openpyxl
import pytest
from cases import two_ores

import linoplan
from linoplan.cli import main
from linoplan.results.report.headline import headline

ENGLISH = re.compile(r"\b(the|is|has|and|of|with|Scenario|Before|optimal)\b")


def test_every_command_takes_a_language():
    for command in main.commands.values():
        assert "language" in [parameter.name for parameter in command.params]


def test_a_sweep_and_its_comparison(capsys, tmp_path):
    scenarios = {
        "menos": [{"scale": "stock", "by": 0.405}],
        "demais": [{"set": "min_use", "to": 90}],
    }
    result = linoplan.sweep(two_ores(), scenarios, workers=1, language="pt")
    message = result["message"].sel(scenario="demais").item()
    comparison = linoplan.compare(result, language="pt")
    comparison.show()
    screen = capsys.readouterr().out
    assert "100 → 40,5" in screen
    assert not ENGLISH.search(screen + message)
    assert comparison.table("summary")["Status"][0] == "optimal"
    comparison.report(tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames[0] == "Resumo"


def test_a_scenario_error():
    with pytest.raises(linoplan.InputError, match="cenário 'a', edição 1: variável desconhecida"):
        linoplan.apply_scenarios(two_ores(), {"a": [{"set": "stok", "to": 1}]}, language="pt")


def test_demand_met_is_as_in_the_headline():
    plan = linoplan.solve(two_ores(stock=49.194))
    met = linoplan.compare(plan, plan).table("summary")["Demand met, %"][0]
    assert met == pytest.approx(98.388, abs=0.01)
    assert f"{met:.2f} %" in dict(headline(plan._solution))["Demand met"]
