import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import acf

import jaxfou
from jaxfou import FOU, plots
from jaxfou._fitting._reporting.result import PLOT_KINDS
from jaxfou.plots._dependence import _changes_in_bands

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def series():
    months = pd.period_range("2000-01", periods=240, freq="M")
    return pd.Series(4 * jaxfou.simulate(FOU(0.2, 1.0, 0.5), 240), months, name=r"$\bad{ [b]$")


@pytest.fixture(scope="module")
def result(series):
    """An AR(1), whose curves have closed forms."""
    return jaxfou.fit(series, dt=0.5, hurst=0.5)


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_xydata().T


def assert_labelled(figure):
    figure.canvas.draw()
    for ax in figure.axes:
        if ax.get_label() != "<colorbar>":
            assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()


@pytest.mark.parametrize("kind", [kind for kind in PLOT_KINDS if kind != "check"])
def test_every_picture_of_a_fit_is_labelled(result, kind):
    assert_labelled(result.plot(kind).figure)


def test_the_picture_of_the_checks_names_its_rows(result):
    ax = result.plot("check").figure.axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(result.check().index)


def test_the_curves_are_those_of_an_autoregression(series, result):
    lam, sigma = result.model.lam, result.model.sigma
    variance, phi = sigma**2 / (2 * lam), np.exp(-0.5 * lam)
    ax = plt.subplots()[1]
    arma = ARIMA(series.to_numpy(), order=(1, 0, 0)).fit()
    assert plots.autocorrelation([result, arma], 10, ax=ax) is ax
    np.testing.assert_allclose(curve(ax, "observed")[1], acf(series, nlags=10))
    np.testing.assert_allclose(curve(ax, "FOU(1)")[1], phi ** np.arange(11))
    np.testing.assert_allclose(curve(ax, "ARMA(1,0)")[1], phi ** np.arange(11), rtol=1e-2)

    lags, values = curve(plots.variogram(result), "FOU(1)")
    np.testing.assert_allclose(values, 2 * variance * (1 - np.exp(-lam * lags)))

    ax = plots.spectrum(result)
    omega, density = curve(ax, "FOU(1)")
    expected = variance * (1 - phi**2) / (1 - 2 * phi * np.cos(0.5 * omega) + phi**2) / (4 * np.pi)
    np.testing.assert_allclose(density, expected, rtol=1e-6)
    omega, ordinates = curve(ax, "periodogram")
    assert 2 * ordinates.sum() * omega[0] == pytest.approx(series.var(ddof=0), rel=0.01)


def test_a_short_irregular_series_keeps_every_band_of_its_variogram():
    # Three pairs at lag 1 and two at lag 2; the last value is far from the others.
    times, x = np.array([0.0, 1, 2, 3, 13]), np.array([0.0, 1, 3, 6, 10])
    lags, squares = _changes_in_bands(x, times, np.array([1, 2]))
    np.testing.assert_allclose(lags, [1, 2, np.sqrt(10 * 11)])
    np.testing.assert_allclose(squares, [14 / 3, (9 + 25) / 2, (16 + 49) / 2])


def test_pictures_of_tables_and_studies(series):
    table = jaxfou.compare(series, p=1, arma=(1, 0))
    ax = plots.comparison(table)
    assert curve(ax, "FOU")[0] == table.loc["FOU(1)", "rmse"]
    assert_labelled(ax.figure)
    assert_labelled(plots.scan(jaxfou.scan(series, "filter", [2, 3])).figure)

    found = jaxfou.study(FOU(0.8, 1.0, 0.7, 2), 1000, 0.05, replications=1000)
    assert_labelled(figure := found.plot())
    predicted_sd = 1 / (np.sqrt(2 * np.pi) * curve(figure.axes[0], "predicted")[1].max())
    assert predicted_sd == pytest.approx(found.estimates["lam"].std(), rel=0.15)
