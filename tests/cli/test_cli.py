"""The commands, their exit statuses, and what they print."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from cases import NAN, two_ores
from commands import interrupt

import linoplan


def test_a_first_plan(run):
    run("example", "pfin4", "-o", "case.nc")
    assert "46 possible flows" in run("check", "case.nc").stdout
    screen = run("solve", "case.nc", "-o", "plan.nc").stdout
    for text in ("optimal", "131,758.21", "100.00 %", "Grades off limit", "Stock left"):
        assert text in screen
    assert run("show", "plan.nc").stdout in screen
    assert json.loads(run("show", "plan.nc", "--json").stdout)["delivered"] == pytest.approx(1550)
    run("export", "case.nc", "-o", "model.mps")
    assert "demand(PFin4,Q1)" in Path("model.mps").read_text()


def test_the_full_size_summary_fits_a_screen(run, full_plan):
    full_plan.save("plan.nc")
    lines = run("show", "plan.nc").stdout.splitlines()
    assert len(lines) <= 35
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize(
    ("case", "options", "status"),
    [
        (two_ores(stock=-1), [], 2),
        (two_ores(), ["--max-flows", 1], 2),
        (two_ores(), ["--time-limit", "nan"], 2),
        (two_ores(must_use=[500, NAN]), [], 3),
        (two_ores(), ["--time-limit", 0], 4),
    ],
)
def test_a_failure_has_its_status_and_leaves_the_output_alone(run, case, options, status):
    linoplan.save(case, "case.nc")
    Path("plan.nc").write_text("old")
    result = run("solve", "case.nc", "-o", "plan.nc", "--json", *options, status=status)
    assert json.loads(result.stdout)["message"] in result.stderr
    assert Path("plan.nc").read_text() == "old"


def test_bad_files_and_paths_are_bad_input(run):
    run("example")
    Path("text.nc").write_text("hello")
    assert "not a NetCDF file" in run("check", "text.nc", status=2).stderr
    assert "no such file" in run("check", "absent.nc", status=2).stderr
    assert "is not a plan" in run("show", "pfin4.nc", status=2).stderr
    assert "also an input" in run("solve", "pfin4.nc", "-o", "pfin4.nc", status=2).stderr
    assert "does not exist" in run("solve", "pfin4.nc", "-o", "no/plan.nc", status=2).stderr
    assert "exists" in run("example", status=2).stderr


def test_a_plan_of_a_newer_format_is_refused(run):
    plan = linoplan.solve(two_ores())
    plan.dataset.attrs["format_version"] = 99
    plan.save("plan.nc")
    assert "Upgrade" in run("show", "plan.nc", status=2).stderr
    assert "Upgrade" in run("check", "plan.nc", status=2).stderr


def test_labels_cannot_drive_the_terminal(run):
    linoplan.save(two_ores(stock=1).assign_coords(product=["[red]x[/]\x1b[2J"]), "case.nc")
    assert r"[red]x[/]\x1b[2J" in run("solve", "case.nc", "-o", "plan.nc").stdout


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "linoplan", "solve", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--time-limit" in result.stdout
    assert not any(name in result.stderr for name in ("linopy", "xarray", "numpy"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_solve_and_writes_nothing(tmp_path):
    linoplan.save(linoplan.examples.synthetic(periods=12), tmp_path / "case.nc")
    assert interrupt("Solving", "solve", "case.nc", "-o", "plan.nc", folder=tmp_path) == 130
    assert [path.name for path in tmp_path.iterdir()] == ["case.nc"]


def test_explain_takes_a_plan_or_a_case(run):
    linoplan.save(two_ores(stock=[20, 30], lower=64.5), "case.nc")
    screen = run("solve", "case.nc", "-o", "plan.nc", "--order", "limits,demand").stdout
    assert "strict: limits, demand" in screen
    assert "ran out" in run("explain", "case.nc").stdout
    tables = json.loads(run("explain", "plan.nc", "--json").stdout)
    assert tables["shortfalls"][0]["Cause"] == "ranking"


@pytest.mark.parametrize("words", [["check"], ["explain"], ["solve", "-o", "plan.nc"]])
def test_a_conflict_is_printed_with_status_3(run, words):
    linoplan.save(two_ores(min_delivery=120), "case.nc")
    result = run(*words, "case.nc", "--json", status=3)
    assert "Lower min_delivery of A in Q1 from 120 to 100 kt" in result.stderr
    assert json.loads(result.stdout)["repairs"][0]["changes"][0]["new_value"] == 100
