"""Every picture, for fBm, fGn and means."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import jaxfou
from jaxfou import FBM, FGN, FOU, InputError, plots
from jaxfou._fitting._reporting.result import PLOT_KINDS

pytestmark = [pytest.mark.filterwarnings("ignore::jaxfou.FitWarning"), pytest.mark.slow]
CASES = {
    "fbm": (FBM(2.0, 0.8), {"process": "fbm"}),
    "fbm of means": (FBM(2.0, 0.2), {"process": "fbm", "exposure": "step"}),
    "fgn": (FGN(2.0, 0.8), {"process": "fgn"}),
    "means": (FOU(0.5, 2.0, 0.3), {"exposure": "step", "lam": 0.5}),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("case", CASES)
def test_the_fitted_curves_follow_the_data(case):
    model, options = CASES[case]
    x = jaxfou.simulate(model, 2000, 0.5, exposure=options.get("exposure"))
    result = jaxfou.fit(x, dt=0.5, **options)
    for kind in set(PLOT_KINDS) - {"check"}:
        result.plot(kind).figure.canvas.draw()
        plt.close("all")
    for kind, part in (("spectrum", slice(-8, None)), ("variogram", slice(8))):
        *_, observed, fitted = result.plot(kind).lines
        at, values = (np.log(row[part]) for row in observed.get_data())
        assert np.abs(np.interp(at, *np.log(fitted.get_data())) - values).max() < 0.45, kind
    _, observed, fitted = result.plot("autocorrelation").lines
    np.testing.assert_allclose(observed.get_ydata()[:5], fitted.get_ydata()[:5], atol=0.1)


def test_fbm_has_no_half_life_to_roll_and_no_autocorrelation_to_share():
    x = jaxfou.simulate(FBM(1.0, 0.3), 200)
    figure = plots.rolling(jaxfou.rolling(x, 150, 25, process="fbm"))
    assert figure.axes[1].get_ylabel() == "σ"
    with pytest.raises(InputError, match="can't share a picture"):
        plots.autocorrelation([jaxfou.fit(x, process="fbm"), jaxfou.fit(x)])
