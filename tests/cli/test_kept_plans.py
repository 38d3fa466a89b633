"""A solved plan is never lost to a later step."""

import errno
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from cases import two_ores

import linoplan

SOLVE = ("solve", "case.nc", "-o", "plan.nc")
REPLAN = ("replan", "first.nc", "case.nc", "-o", "plan.nc")
SWEEP = ("sweep", "case.nc", "s.yaml", "-o", "plan.nc", "--workers", 1)


@pytest.fixture(autouse=True)
def inputs(run, monkeypatch):
    monkeypatch.delenv("LINOPLAN_DEBUG")
    linoplan.save(two_ores(), "case.nc")
    linoplan.solve(two_ores()).save("first.nc")
    Path("s.yaml").write_text("x:\n  - {scale: demand, by: 2}")


@pytest.fixture
def locked(monkeypatch):
    """The names of files that cannot be replaced, as when Excel has them open."""
    names = set()
    replace = Path.replace

    def refusing(source, target):
        if Path(target).name in names:
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    return names


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.skipif(sys.platform == "win32", reason="reads the advice as a POSIX shell does")
def test_a_locked_report_keeps_the_plan_and_the_advice_writes_it(run, locked):
    Path("my r.xlsx").write_text("old")
    Path("rules.py").write_text("def add_rules(problem, case): pass")
    locked.add("my r.xlsx")
    result = run(*SOLVE, "--report", "my r.xlsx", "--rules", "rules.py")
    assert linoplan.load_plan("plan.nc").status == "optimal"
    assert Path("my r.xlsx").read_text() == "old"
    assert "Wrote plan.nc." in result.stdout
    advice = result.stderr.splitlines()[0].split(": linoplan ")[1]
    assert advice == "report plan.nc -o 'my r.xlsx' --rules rules.py"
    locked.clear()
    run(*shlex.split(advice))
    assert Path("my r.xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize("error", [ValueError("odd"), MemoryError(), KeyboardInterrupt()])
def test_any_failure_of_the_report_keeps_the_plan(run, monkeypatch, error):
    monkeypatch.setattr(linoplan.Plan, "report", failing(error))
    printed = json.loads(run(*SOLVE, "--report", "r.html", "--json").stdout)
    assert "linoplan report plan.nc -o r.html" in printed["warnings"][-1]
    assert linoplan.load_plan("plan.nc").objective == printed["objective"]


@pytest.mark.parametrize("words", [SOLVE, REPLAN, SWEEP])
def test_a_failure_of_the_summary_is_a_warning(run, monkeypatch, words):
    monkeypatch.setattr(linoplan.Plan, "explain", failing(ValueError("odd")))
    monkeypatch.setattr(linoplan.Comparison, "_summary", failing(ValueError("odd")))
    assert "kept in plan.nc" in run(*words).stderr
    assert linoplan.load_plan("plan.nc", "x" if words == SWEEP else None).status == "optimal"


@pytest.mark.parametrize("words", [(*SOLVE, "--report", "r.html"), REPLAN, SWEEP])
def test_results_are_kept_beside_a_locked_output(run, locked, words):
    olds = [Path(name) for name in ("plan.nc", "plan.kept-1.nc", "r.html")]
    for file in olds:
        file.write_text("old")
    locked.add("plan.nc")
    assert "kept in plan.kept-2.nc" in run(*words, status=2).stderr
    assert [file.read_text() for file in olds] == ["old"] * 3
    kept = linoplan.load_plan("plan.kept-2.nc", "x" if words == SWEEP else None)
    assert kept.status == "optimal"


def test_a_plan_goes_to_the_temporary_folder_as_a_last_resort(run, locked, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    locked.update(["plan.nc", "plan.kept-1.nc"])
    message = run(*SOLVE, status=2).stderr
    (kept,) = tmp_path.glob("linoplan-*/kept.nc")
    assert str(kept) in message
    assert linoplan.load_plan(kept).status == "optimal"


def test_explain_keeps_the_plan_that_it_could_not_explain(run, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(linoplan.Plan, "explain", failing(ValueError("odd")))
    message = run("explain", "case.nc", status=1).stderr
    (kept,) = tmp_path.glob("linoplan-*/kept.nc")
    assert str(kept) in message


def test_a_reader_that_leaves_early_does_not_change_the_status():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "linoplan", *SOLVE]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0
    assert "Traceback" not in done.stderr
    assert linoplan.load_plan("plan.nc").status == "optimal"
