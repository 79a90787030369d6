"""Whole-process times of the command line, imports and compilation included."""

import tempfile
from pathlib import Path

import numpy as np
from timing import heading, race, ratio, real_file, rough_series, run_python

ARIMA_SCRIPT = """
import sys, pandas
from statsmodels.tsa.arima.model import ARIMA
print(ARIMA(pandas.read_csv(sys.argv[1]).iloc[:, -1], order=(1, 0, 1)).fit().params)
"""
JAX_SCRIPT = "import jax.numpy as jnp; print(jnp.arange(10).sum())"


def main(scratch: Path) -> None:
    def jaxfou(*arguments: str, cache: Path | None = None) -> None:
        folder = cache or tempfile.mkdtemp(dir=scratch)
        run_python("-m", "jaxfou", *arguments, JAXFOU_CACHE_DIR=str(folder))

    heading("jaxfou fit on 197 points")
    if (path := real_file("series_a.csv")) is None:
        np.savetxt(path := scratch / "series.csv", rough_series(197), header="x", comments="")
    peer, empty, filled = race(
        {
            "pandas and statsmodels ARIMA(1,0,1)": lambda: run_python(
                "-c", ARIMA_SCRIPT, str(path)
            ),
            "jaxfou fit, empty cache": lambda: jaxfou("fit", str(path)),
            "jaxfou fit, filled cache": lambda: jaxfou("fit", str(path), cache=scratch / "kept"),
        },
        rounds=4,
    ).values()
    ratio("empty cache / statsmodels", empty / peer, "5 or less")
    ratio("filled cache / statsmodels", filled / peer, "2 or less")

    heading("jaxfou reproduce")
    bare, whole = race(
        {
            "import JAX and sum an array": lambda: run_python("-c", JAX_SCRIPT),
            "jaxfou reproduce, empty cache": lambda: jaxfou("reproduce"),
        },
        rounds=2,
    ).values()
    ratio("reproduce / bare JAX", whole / bare, "30 or less")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
