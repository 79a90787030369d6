import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

# No test may write to the user's cache, or open a window.
os.environ["JAXFOU_CACHE_DIR"] = ""
os.environ["MPLBACKEND"] = "agg"
# Tests run side by side, where BLAS threads only fight, and tracing feeds the collector.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)

FITTING = ("fitting", "comparing", "predicting", "cli", "plots", "test_manual.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Most of the time is compilation, so tests that share programs share a worker."""
    for item in items:
        place = item.path.relative_to(Path(__file__).parent)
        item.add_marker(
            pytest.mark.xdist_group("fits" if place.parts[0] in FITTING else place.stem)
        )


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real series, which can't be shipped with the project."""
    folder = os.environ.get("JAXFOU_TEST_DATA")
    if not folder:
        pytest.skip("JAXFOU_TEST_DATA does not name the folder of real series")
    return Path(folder)
