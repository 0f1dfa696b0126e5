"""Settings shared by the tests, the examples in docstrings and nbval."""

import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from tools.refresh import STORED_OUTPUT_ENVIRONMENT

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    if config.getoption("nbval"):
        os.environ.update(STORED_OUTPUT_ENVIRONMENT)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
