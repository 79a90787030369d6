from pathlib import Path

import pandas as pd
import pytest

from tests.fitting.conftest import only_fit_warnings_pass  # noqa: F401


@pytest.fixture(scope="session")
def inputs():
    return Path(__file__).parent / "inputs"


@pytest.fixture(scope="session")
def rounded(inputs):
    return pd.read_csv(inputs / "rounded.csv", index_col=0)
