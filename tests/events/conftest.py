import warnings

import pytest

from jaxfou import FitWarning


@pytest.fixture(autouse=True)
def only_fit_warnings_pass():
    """Tests read warnings from `result.warnings`. Any other warning is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", FitWarning)
        yield
