import gc
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

import linoplan
from linoplan.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # cases are drawn from a seed, so they do not shrink
    max_examples=int(os.environ.get("LINOPLAN_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Searching the libraries for garbage again and again would take much of the time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture
def pfin4():
    return linoplan.examples.pfin4()


@pytest.fixture(scope="session")
def full_plan():
    return linoplan.solve(linoplan.examples.synthetic())


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LINOPLAN_DEBUG", "1")

    def run(*words, status=0):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result

    return run


@pytest.fixture(scope="session")
def program():
    """Finds an outside program. Without it a test is skipped, but not in CI."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        if not found:
            (pytest.fail if os.environ.get("LINOPLAN_REQUIRE_PROGRAMS") else pytest.skip)(
                f"{names[0]} is not installed"
            )
        return found

    return find
