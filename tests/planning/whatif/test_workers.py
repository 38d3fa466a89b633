"""How a sweep's workers start, are reused, and end."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import linopy
import psutil
import pytest
from cases import two_ores
from pytest import approx

import linoplan

MORE = {"more": [{"add": "demand", "by": [1, 2]}]}
PATIENCE = 300
STUCK = """\
import os, pathlib, time

def add_rules(problem, case):
    if case["demand"].max() > 100 and pathlib.Path("stick").exists():
        print(os.getpid(), flush=True)
        time.sleep(600)
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def in_a_folder_with_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    linoplan.save(two_ores(), "case.nc")


def script(text):
    Path("script.py").write_text(text)
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=PATIENCE
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def seen_by_workers(look, **options):
    """What `look` gives within each job of a sweep."""
    parent = os.getpid()

    def rules(problem, case):
        if os.getpid() != parent:
            raise RuntimeError(f"<{look()}>")

    result = linoplan.sweep(two_ores(), MORE, rules=rules, **{"workers": 1} | options)
    return {text.split("<")[1].split(">")[0] for text in result["message"].values}


def test_a_script_needs_no_main_guard_and_its_rules_may_use_polars():
    printed = script(f"""
import linoplan

def rules(problem, case):
    total = problem.total("quarter")
    total.to_polars()
    problem.add_rule("cap", total, at_most=10)

print("once")
print(*linoplan.sweep(linoplan.load("case.nc"), {MORE}, rules=rules)["objective"].values)
""")
    assert printed.split()[0] == "once"
    assert list(map(float, printed.split()[1:])) == approx([90_000, 91_000, 92_000])


def test_a_reused_worker_follows_the_folder_the_environment_and_linopy(tmp_path, monkeypatch):
    def look():
        return Path.cwd().name, os.environ.get("MINE"), linopy.options["semantics"]

    first = seen_by_workers(os.getpid)
    (tmp_path / "other").mkdir()
    monkeypatch.chdir("other")
    monkeypatch.setenv("MINE", "north")
    with linopy.options:
        linopy.options["semantics"] = "v1"
        assert seen_by_workers(look) == {str(("other", "north", "v1"))}
    assert seen_by_workers(os.getpid) == first
    monkeypatch.setenv("POLARS_MAX_THREADS", "3")
    assert seen_by_workers(os.getpid) != first


def test_a_module_of_the_user_is_read_again_by_the_next_sweep(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for value in ("1", "222"):
        Path("figures_of_mine.py").write_text(f"VALUE = {value}")
        assert seen_by_workers(lambda: __import__("figures_of_mine").VALUE) == {value}


def test_no_more_workers_start_than_there_are_jobs():
    printed = script("""
import multiprocessing
import linoplan

def count(*_):
    print(len(multiprocessing.active_children()))

linoplan.sweep(linoplan.load("case.nc"), {}, workers=8, progress=count)
""")
    assert max(map(int, printed.split())) == 1


@posix
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_workers_end_with_their_parent_and_what_is_finished_is_kept(how):
    Path("rules.py").write_text(STUCK)
    Path("s.yaml").write_text(json.dumps(MORE))
    Path("stick").touch()
    words = ["sweep", "case.nc", "s.yaml", "-o", "out.nc", "--rules", "rules.py", "--workers", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", "linoplan", *words]
    with subprocess.Popen(command, start_new_session=True, **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        if how == "kill":
            parent.kill()
        else:
            os.killpg(parent.pid, signal.SIGINT)
        _, errors = parent.communicate(timeout=PATIENCE)  # the worker holds these pipes too
    with suppress(psutil.NoSuchProcess):
        for _ in range(PATIENCE):
            if worker.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.1)
        assert worker.status() == psutil.STATUS_ZOMBIE
    if how == "ctrl-c":
        assert (parent.returncode, errors.strip()) == (130, "Interrupted.")
    assert len(list(Path("out.nc.partial").iterdir())) == 1


def test_a_sweep_is_solved_again_after_the_source_has_changed():
    package = Path(linoplan.__file__).parent
    shutil.copytree(package, "linoplan")
    printed = script("""
import linoplan

def reused():
    done = []
    linoplan.sweep(linoplan.load("case.nc"), {}, "out.nc", progress=lambda n, _: done.append(n))
    return done[0]

print(reused(), reused())
with open("linoplan/solver/methods/clock.py", "a") as source:
    source.write("print('new', flush=True)")
print(reused())
""")
    assert sorted(printed.split()) == ["0", "0", "1", "new"]


def test_a_sweep_is_solved_again_with_another_version_of_highs(monkeypatch):
    linoplan.sweep(two_ores(), {}, "out.nc")
    version = metadata.version
    done = []
    monkeypatch.setattr(metadata, "version", lambda n: "99" if n == "highspy" else version(n))
    linoplan.sweep(two_ores(), {}, "out.nc", progress=lambda n, _: done.append(n))
    assert done == [0, 1]


def test_a_sweep_goes_on_without_its_checkpoints():
    Path("out.nc.partial").write_text("in the way")
    with pytest.warns(linoplan.LinoplanWarning, match="could not be resumed"):
        linoplan.sweep(two_ores(), MORE, "out.nc", workers=1)
    assert linoplan.load_sweep("out.nc")["status"].values.tolist() == ["optimal"] * 3
