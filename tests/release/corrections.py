"""Converged values for the pins of 0.2.0 that it had too roughly, most of them from its posterior.

That release stopped its quadrature early. On "bayes, irregular times" it put the median of λ at
0.315, where dense algebra and this module both give 0.3347. `python -m tests.release.corrections`
rewrites the file, with far finer rules than a fit uses.
"""

import json
import tempfile
import warnings
from pathlib import Path

import jaxfou
from jaxfou._inferring import patches, quadrature, sampling
from tests.release import fits

PATH = Path(__file__).with_name("corrected-0.2.0.json")
SAMPLED = ("noise", "error bars", "two rates")  # the endings of the cases with no quadrature
CASES = (
    *("mle, noise", "mle, irregular times", "mle, irregular dates", "command, log and error bars"),
    *(f"bayes, {name}" for name in ("gaps", "irregular times", "long", *SAMPLED)),
)
# Where two rates meet, 0.2.0 missed the upper limit of λ₁ and the lower one of λ₂: by dense algebra
# its values have deviances of 5.66 and 4.39. These have 3.84. They are keyed by their place.
WHERE_RATES_MEET = {10: 0.25415, 11: 0.07188}


def corrected(case, pinned, is_fresh):
    """Only what was wrong is replaced. A saved fit keeps its own estimates."""
    if case == "mle, two rates":
        limits = [WHERE_RATES_MEET.get(i, limit) for i, limit in enumerate(pinned["limits"])]
        return pinned | {"limits": limits}
    if case not in CASES:
        return pinned
    fine = json.loads(PATH.read_text())[case]
    if case.startswith("bayes"):
        kinds = ["limits", "forecasts", *["estimates"] * is_fresh]
        return pinned | {kind: fine[kind] for kind in kinds}
    pinned = pinned | {"limits": pinned["limits"][:-2] + fine["limits"][-2:]}  # the half-life's
    return pinned | ({"printed": fine["printed"]} if "printed" in fine else {})


def converged(case):
    with tempfile.TemporaryDirectory() as folder:
        fits.save(case, path := Path(folder, "fit.json"))
        found = fits.report(case, path)
    return {k: v for k, v in found.items() if k in ("estimates", "limits", "forecasts", "printed")}


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    patches._TRUNCATION, patches._EDGE_DEPTH, quadrature._CELLS = 1e-3, 12, 3 * quadrature._CELLS
    sampling._PER_ROUND, sampling._REPRESENTATIVES = 2048, 600
    sampling._ENOUGH = sampling._ENOUGH_IF_EVEN = 8000
    rows = [f" {json.dumps(case)}: {json.dumps(converged(case))}" for case in CASES]
    PATH.write_text("{\n" + ",\n".join(rows) + "\n}\n")
