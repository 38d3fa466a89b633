import pytest
from clean_tables import (
    CLEAN,
    write,
)

import linoplan


@pytest.fixture(params=["case.xlsx", "case"])
def form(request):
    return request.param


@pytest.fixture
def load(form, tmp_path_factory):
    return lambda tables: linoplan.load(write(tmp_path_factory.mktemp("c") / form, CLEAN | tables))
