import os

import matplotlib
import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge import session
from tests.support import read_recorded

matplotlib.use("agg")


def pytest_runtest_setup(item):
    """Tests marked `r` skip without R, or fail if PYVARBRIDGE_REQUIRE_R is set."""
    if item.get_closest_marker("r") and (reason := session.unavailable_reason()):
        if os.environ.get("PYVARBRIDGE_REQUIRE_R"):
            pytest.fail(f"R is required: {reason}", pytrace=False)
        pytest.skip(f"needs R: {reason}")


@pytest.fixture(params=["native", pytest.param("r", marks=pytest.mark.r)])
def engine(request):
    return request.param


@pytest.fixture
def kenya():
    return pvb.datasets.kenya_agriculture()


@pytest.fixture
def canada():
    return read_recorded("canada.csv")


@pytest.fixture
def seeded():
    """Series a, b and c, and the exogenous x and z, in 120 numbered rows."""
    return read_recorded("seeded.csv")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
