"""Long statistical runs: `make test-slow`."""

import itertools

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU
from jaxfou._inferring.likelihood import run_jobs
from jaxfou._runtime import float64
from jaxfou._studying.paper import paper_study
from jaxfou.cli import main
from jaxfou.core._search import Job
from tests.oracles import reference

pytestmark = [
    pytest.mark.slow,
    pytest.mark.optimised,
    pytest.mark.filterwarnings("ignore::jaxfou.FitWarning"),
]


@pytest.mark.parametrize("mean", [0.0, None], ids=["mean known", "mean estimated"])
def test_likelihood_is_efficient_and_covers_on_the_papers_designs(mean):
    options = {"replications": 500, "methods": ("plugin", "mle"), "coverage": True, "mean": mean}
    summary = paper_study(1000, **options).summary()
    plugin, mle = (summary.xs((name, "lam"), level=[1, 2]) for name in ("plugin", "mle"))
    both = mle.merge(reference("cramer_rao"), on=["hurst", "T", "n"])
    coverage = summary.xs("mle", level="method")["coverage"].unstack()
    print(
        coverage.assign(rmse=mle["rmse"], plugin=plugin["rmse"], bound=both["sd"] / both["sd_lam"])
    )
    assert summary["failed"].sum() == 0
    assert (mle["rmse"] < plugin["rmse"]).all()
    assert (both["sd"] <= 1.2 * both["sd_lam"]).all()
    assert coverage.stack().between(0.92, 0.98).all()


@pytest.mark.parametrize("hurst", [0.3, 0.7])
def test_noise_is_told_from_roughness(hurst):
    count = 100
    paths = jaxfou.simulate(FOU(0.8, 1.0, hurst), 5000, 0.02, count)
    noise_sd = np.diff(paths).std() / 2
    paths += noise_sd * np.random.default_rng(0).normal(size=paths.shape)
    table = jaxfou.fit_many(paths.T, dt=0.02, noise=True)
    ignoring = jaxfou.fit_many(paths[:10].T, dt=0.02)["hurst"].mean()
    print(f"H = {hurst}: mean {table['hurst'].mean():.4f}, ignoring the noise {ignoring:.4f}")
    assert table["hurst"].mean() == pytest.approx(hurst, abs=3.5 * table["hurst"].sem())
    assert ignoring < hurst - 0.05
    for name, truth in (("hurst", hurst), ("noise_sd", noise_sd)):
        covered = ((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])).mean()
        print(f"coverage of {name}: {covered}")
        assert covered >= 0.95 - 3 * np.sqrt(0.0475 / count)


def test_forecasts_from_estimated_parameters_cover():
    paths = jaxfou.simulate(FOU(0.8, 1.0, 0.3, 2), 1020, 0.1, 1500)
    future, truth = jaxfou.forecast_many(paths[:, :1000].T, 20, p=2), paths[:, 1000:].ravel()
    covered = ((future["lower"] <= truth) & (truth <= future["upper"])).to_numpy()
    coverage = covered.reshape(-1, 20).mean(axis=0)[[0, 19]]
    print(f"coverage at 1 and 20 steps: {coverage}")
    assert ((coverage >= 0.93) & (coverage <= 0.97)).all()


@pytest.mark.parametrize("p", [1, 2])
def test_no_ascent_from_a_grid_of_starts_beats_the_global_search(p):
    designs = itertools.product((0.08, 0.3, 0.6, 0.9), (0.005, 0.05, 0.5, 3.0), range(3))
    for hurst, step, seed in designs:
        x = jaxfou.simulate(FOU(step, 1.0, hurst, p), 250, seed=seed)
        x += (seed == 2) * np.diff(x).std() * np.random.default_rng(0).normal(size=250)
        result = jaxfou.fit(x, p)
        likelihood = result.state.solution.analysis.likelihood
        starts = np.array(list(itertools.product((0.1, 0.5, 0.9), (-6, -2, 1, 3), [0])))
        jobs = [Job.climb(start, likelihood.box, 1e-6) for start in starts]
        (ends,) = float64(run_jobs)([(likelihood, jobs)])
        highest = max(end.ascent.point.value for end in ends)
        assert highest < result.state.solution.llf + 0.01, (hurst, step, seed)


def test_five_thousand_irregular_times_equal_the_same_series_with_gaps():
    x = jaxfou.simulate(FOU(0.05, 1.0, 0.3), 5600)
    x[np.random.default_rng(0).choice(np.arange(1, 5599), 600, replace=False)] = np.nan
    kept = np.flatnonzero(np.isfinite(x))
    on_grid, scattered = jaxfou.fit(x), jaxfou.fit(x[kept], times=kept)
    assert scattered.llf == pytest.approx(on_grid.llf, abs=1e-5)
    np.testing.assert_allclose(scattered.params, on_grid.params, rtol=1e-3)
    np.testing.assert_allclose(scattered.conf_int(), on_grid.conf_int(), rtol=5e-3)


@pytest.mark.parametrize("held", [{}, {"standardize": True, "sigma": 1}], ids=["free", "own scale"])
def test_intervals_cover_at_bursts_of_irregular_times(held):
    count, kept = 150, np.sort(np.random.default_rng(0).choice(500, 50, replace=False))
    bursts = jaxfou.simulate(FOU(0.5, 1.0, 0.5), 500, 0.1, 5 * count)[:, kept]
    times = (1e5 * np.arange(5)[:, None] + 0.1 * kept).ravel()
    table = jaxfou.fit_many(bursts.reshape(count, -1).T, times=times, **held)
    for name in ("hurst", "lam"):
        covered = ((table[f"{name}_lower"] <= 0.5) & (table[f"{name}_upper"] >= 0.5)).mean()
        print(f"coverage of {name}: {covered}")
        assert covered >= 0.95 - 3 * np.sqrt(0.0475 / count)


def test_a_panel_of_indices(data_dir, tmp_path):
    flags = ["--all-columns", "--log", "--missing=0", "-o", str(tmp_path / "fits.csv")]
    assert main(["fit", str(data_dir / "oxfordman_rk_panel.csv"), *flags]) == 0
    table = pd.read_csv(tmp_path / "fits.csv", index_col="series")
    assert table["status"].tolist() == ["ok"] * 31
    assert table["hurst"].between(0.02, 0.25).all()
    assert "hole" in table.loc["STI", "warnings"]
