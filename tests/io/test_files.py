import datetime
import pickle
import stat
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import two_ores
from pytest import approx

import linoplan

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and processes")
LESS = {"less": [{"set": "stock", "to": 20, "where": {"primary": "rich"}}]}


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    linoplan.save(two_ores(), "case.nc")
    linoplan.solve(two_ores()).save("plan.nc")
    linoplan.sweep(two_ores(), LESS, "sweep.nc", workers=1)


def in_own_process(code):
    """A crash of the NetCDF library would take the tests with it."""
    script = "import linoplan, xarray as xr\n" + textwrap.dedent(code)
    # No bytecode: under a limit on the size of files, Python would leave it cut short.
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


@posix
def test_files_load_and_save_while_xarray_has_them_open(saved):
    printed = in_own_process("""
        for name in ("case.nc", "plan.nc", "sweep.nc"):
            before = xr.open_dataset(name)
            for _ in range(3):
                linoplan.load(name)
            before.load().close()
            xr.load_dataset(name)
        held = xr.open_dataset("plan.nc")
        linoplan.load_plan("plan.nc")
        linoplan.load_plan("sweep.nc", "less").save("plan.nc")
        print(held.objective_by_goal.sum().item(), linoplan.load_plan("plan.nc").objective)
        linoplan.save(xr.open_dataset("case.nc"), "case.nc")
        print(linoplan.load("case.nc").stock.sum().item())
    """)
    assert list(map(float, printed.split())) == approx([0, 180, two_ores().stock.sum().item()])


@posix
def test_threads_load_and_save_beside_xarray_and_forks(saved):
    printed = in_own_process(f"""
        import multiprocessing
        from concurrent.futures import ThreadPoolExecutor

        held, case = xr.open_dataset("plan.nc", cache=False), linoplan.load("case.nc")
        def work(n):
            linoplan.load_plan("sweep.nc", "less").save("shared.nc")
            for _ in range(20):
                assert held.delivered.values.sum() == 100
            return linoplan.load_plan("shared.nc").objective
        with ThreadPoolExecutor(4) as pool:
            results = pool.map(work, range(24))
            child = multiprocessing.get_context("fork").Process(
                target=linoplan.load, args=["case.nc"], daemon=True
            )
            child.start()
            swept = linoplan.sweep(case, {LESS}, "new.nc", workers=2)
            child.join(100)
            assert child.exitcode == 0
            print(*results, swept.plan("less").objective)
    """)
    assert list(map(float, printed.split())) == approx([180] * 25)


@posix
def test_a_full_disk_leaves_every_old_file_as_it_was(saved):
    Path("s.yaml").write_text("x:\n  - {scale: demand, by: 2}")
    Path("temp").mkdir()
    for name in ("old.mps", "old.nc", "old.xlsx", "old.html"):
        Path(name).write_text("old")
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    in_own_process("""
        import resource, signal, tempfile
        from click.testing import CliRunner
        from linoplan.cli import main

        tempfile.tempdir = "temp"
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        for size, command in [
            (100, "export case.nc -o old.mps"),
            (0, "solve case.nc -o old.nc"),
            (8000, "solve case.nc -o old.nc"),
            (20_000, "solve case.nc -o old.nc --report old.xlsx"),
            (2000, "convert case.nc old.nc"),
            (2000, "convert case.nc old.xlsx"),
            (2000, "report plan.nc -o old.xlsx"),
            (2000, "report plan.nc -o old.html"),
            (2000, "compare sweep.nc -o old.xlsx"),
            (2000, "sweep case.nc s.yaml -o old.nc"),
        ]:
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
            result = CliRunner().invoke(main, command.split())
            assert result.exit_code == 2, (command, result.output)
            assert "cannot be written" in result.output, (command, result.output)
            assert "Traceback" not in result.output
        assert linoplan.load_plan("plan.nc").status == "optimal"

        # There is room for the plan, which is kept, but not for its report.
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, resource.RLIM_INFINITY))
        result = CliRunner().invoke(main, "solve case.nc -o new.nc --report old.html".split())
        assert result.exit_code == 0, result.output
        assert "cannot be written" in result.output
        assert linoplan.load_plan("new.nc").status == "optimal"
    """)
    Path("new.nc").unlink()
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


def test_a_written_file_is_ordinary_netcdf(saved):
    plan = linoplan.solve(two_ores())
    assert list(xr.load_dataset("plan.nc")) == list(plan.dataset)
    assert list(linoplan.load("plan.nc")) == list(plan.case)
    linoplan.load("case.nc").to_netcdf("by_xarray.nc")
    assert Path("case.nc").stat().st_size <= 1.1 * Path("by_xarray.nc").stat().st_size
    xr.Dataset({"mine": 7}).to_netcdf("plan.nc", mode="a")
    assert linoplan.load_plan("plan.nc")["mine"] == 7


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_a_file_opens_whole_and_is_refused_when_cut(tmp_path, kind):
    file = tmp_path / "case.nc"
    two_ores().to_netcdf(file, format=kind)
    xr.testing.assert_equal(linoplan.load(file), two_ores())
    content = file.read_bytes()
    for size in (0, 3, 100, len(content) // 2, len(content) - 8):
        file.write_bytes(content[:size])
        with pytest.raises(linoplan.InputError, match="truncated"):
            linoplan.load(file)


def test_the_library_sees_no_path_with_accents(tmp_path, monkeypatch):
    def as_on_windows(name, *args, **options):
        assert str(name).isascii()
        return netCDF4.Dataset(name, *args, **options)

    folder = tmp_path / "Produção"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(
        "linoplan.io.netcdf.library.netCDF4", SimpleNamespace(Dataset=as_on_windows)
    )
    linoplan.save(two_ores(), folder / "março.nc")
    xr.testing.assert_equal(linoplan.load(folder / "março.nc"), two_ores())


@posix
def test_an_output_has_ordinary_permissions_or_those_it_replaces(saved):
    Path("ordinary").touch()
    assert Path("plan.nc").stat().st_mode == Path("ordinary").stat().st_mode
    Path("case.nc").chmod(0o640)
    linoplan.save(two_ores(), "case.nc")
    assert stat.S_IMODE(Path("case.nc").stat().st_mode) == 0o640


def test_a_tilde_is_the_home_folder(run, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    for reused in (0, 2):
        counts = {}
        linoplan.sweep(two_ores(), LESS, "~/s.nc", progress=counts.__setitem__)
        assert min(counts) == reused
    linoplan.save(two_ores(), "~/case.nc")
    run("solve", "~/case.nc", "--output=~/plan.nc", "--report", "~/plan.xlsx")
    run("export", "~/case.nc", "-o", "~/model.mps")
    assert "also an input" in run("solve", "~/case.nc", "-o", home / "case.nc", status=2).stderr
    written = {path.name for path in home.iterdir()}
    assert written == {"s.nc", "case.nc", "plan.nc", "plan.xlsx", "model.mps"}
    linoplan.save(two_ores(), "~draft.nc")
    xr.testing.assert_equal(linoplan.load("~draft.nc"), two_ores())


ATTRS = {
    "yes": True,
    "nothing": None,
    "one": ["one"],
    "two": ["one", "two"],
    "numbers": [1, 2.5],
    "mixed": [1, "a", None, True],
    "empty": [],
    "pair": (1, 2),
    "nested": {"a": [{"tuple": (1, [])}], 2: {}, (1, 2): {3}},
    "text": "true",
    "json": '["one"]',
    "blank": "",
    "whole": 3,
    "huge": 10**30,
    "raw": b"\xff",
    "day": datetime.date(2027, 1, 31),
    "moment": pd.Timestamp("2027-01-31 12:00"),
    "numpy": [np.bool_(True), np.float32(0.1), np.datetime64("2027-01"), np.timedelta64(3, "D")],
    "row": np.array([1.5, 2]),
    "single": np.array([1]),
    "table": np.eye(2),
}


def test_attributes_come_back_as_they_were(tmp_path):
    case = two_ores().assign_attrs(ATTRS)
    case["stock"].attrs, case["primary"].attrs = ATTRS, ATTRS
    linoplan.save(case, tmp_path / "case.nc")
    linoplan.solve(case).save(tmp_path / "plan.nc")
    linoplan.sweep(case, LESS, tmp_path / "sweep.nc", workers=1)
    for loaded in (
        linoplan.load(tmp_path / "case.nc"),
        linoplan.load_plan(tmp_path / "plan.nc").case,
        *map(linoplan.load_sweep(tmp_path / "sweep.nc").case, ("base", "less")),
    ):
        for holder in (loaded, loaded["stock"], loaded["primary"]):
            assert repr(holder.attrs) == repr(ATTRS)


def test_an_attribute_changed_in_another_program_stays_changed(tmp_path):
    linoplan.save(two_ores().assign_attrs(checked=True, final=True), tmp_path / "a.nc")
    xr.load_dataset(tmp_path / "a.nc").assign_attrs(checked="no").to_netcdf(tmp_path / "b.nc")
    attrs = linoplan.load(tmp_path / "b.nc").attrs
    assert (attrs["checked"], attrs["final"]) == ("no", True)


def _one_of(labels):
    return xr.concat([two_ores()] * 2, pd.Index(labels, name="scenario")).isel(scenario=0)


@pytest.mark.parametrize(
    "case",
    [
        _one_of(["low", "high"]),
        _one_of([1, 2]),
        _one_of(pd.date_range("2027", periods=2)),
        two_ores().assign_coords(flow=1.5, status="draft", goal=True, inputs="x"),
        two_ores().assign(mine=("scenario", [1, 2])).assign_coords(scenario=["a", "b"]),
        two_ores().assign(mine=("scenario", [1, 2]), flow=("flow", [7, 8, 9]), changes=1),
        two_ores().assign(status=("goal", ["x"]), objective=1, scenario=("primary", [1, 2])),
        two_ores().assign_attrs(kind="sweep", status="draft", shared_with_base="no"),
    ],
)
def test_a_case_may_have_scalar_coordinates_and_the_names_of_results(case, tmp_path):
    linoplan.sweep(case, LESS, tmp_path / "sweep.nc", workers=1)
    loaded = linoplan.load_sweep(tmp_path / "sweep.nc")
    assert loaded["objective"].values == approx([0, 180])
    xr.testing.assert_identical(loaded.case("base"), case)
    plan = linoplan.load_plan(tmp_path / "sweep.nc", "less")
    xr.testing.assert_identical(plan.case, linoplan.apply_scenarios(case, LESS)["less"])
    plan.save(tmp_path / "plan.nc")
    xr.testing.assert_identical(linoplan.load_plan(tmp_path / "plan.nc").case, plan.case)
    assert len(linoplan.compare(loaded).table("summary")) == 2


def test_a_loaded_sweep_outlives_its_file(saved):
    loaded = linoplan.load_sweep("sweep.nc")
    Path("sweep.nc").unlink()
    pickle.loads(pickle.dumps(loaded)).save("again.nc")
    assert linoplan.load_plan("again.nc", "less").objective == approx(180)


def test_a_sweep_of_the_first_format_is_saved_again_whole(root, tmp_path):
    old = linoplan.load_sweep(root / "tests/fixtures/format_1/sweep.nc")
    old.save(tmp_path / "new.nc")
    new = linoplan.load_sweep(tmp_path / "new.nc")
    xr.testing.assert_identical(*(s.dataset.drop_vars("plan_record") for s in (new, old)))
    for name in old:
        xr.testing.assert_identical(new.case(name), old.case(name))
