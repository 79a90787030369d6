import gc
import os
import re
import signal
from importlib.metadata import version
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

# Most of the time is compilation, so workers and later runs share what has been compiled.
os.environ.setdefault(
    "JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "jax")
)
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")

# Without its optimiser XLA compiles in under half the time, which most tests gain by.
if not os.environ.get("JAXFOU_TEST_OPTIMISED"):
    flags = ["--xla_backend_optimization_level=0", os.environ.get("XLA_FLAGS", "")]
    if version("jaxlib").startswith(("0.9.", "0.10.")):
        flags += ["--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"]
    os.environ["XLA_FLAGS"] = " ".join(filter(None, flags))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    lines = Path(__file__).with_name("exhaustive.txt").read_text("utf-8").splitlines()
    listed = re.compile("|".join(f"({line})" for line in lines if not line.startswith("#")))
    for item in items:
        if item.get_closest_marker("slow") and listed.search(item.nodeid):
            item.add_marker(pytest.mark.exhaustive)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real series, which can't be shipped with the project."""
    folder = os.environ.get("JAXFOU_TEST_DATA")
    if not folder:
        pytest.skip("JAXFOU_TEST_DATA does not name the folder of real series")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A job in the background ignores SIGINT, as would the commands that it starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
