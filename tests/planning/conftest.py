import warnings

import linopy
import pytest

from linoplan import LinoplanWarning


@pytest.fixture(params=["legacy", "v1"])
def semantics(request):
    """No warning of linopy's may come from linoplan's code, whichever the user has chosen."""
    with linopy.options, warnings.catch_warnings():
        linopy.options(semantics=request.param)
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", LinoplanWarning)
        yield request.param
