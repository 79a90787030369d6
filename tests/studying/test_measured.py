"""Simulation and studies of fBm, fGn and means over a window, against closed forms."""

import json
import shlex

import numpy as np
import pytest

import jaxfou
from jaxfou import FBM, FGN, FOU, InputError
from jaxfou.cli import main
from tests.closed_forms import motion_covariance, ou_mean_covariance
from tests.oracles import assert_has_covariance

GRID = 0.5 * np.arange(24)
TIMES = np.cumsum(np.random.default_rng(0).uniform(0.3, 2, 70))


def drawn(model, times, exposure):
    where = {"n": len(GRID), "dt": 0.5} if times is GRID else {"times": times}
    return jaxfou.simulate(model, paths=20_000, exposure=exposure, **where)


@pytest.mark.parametrize(
    ("hurst", "times", "exposure"),
    [(0.2, GRID, None), (0.95, GRID, 0.5), (0.1, GRID, 0.2), (0.7, TIMES, None), (0.2, TIMES, 0.3)],
)
def test_fbm_starts_at_zero_and_has_its_covariance(hurst, times, exposure):
    paths = drawn(FBM(2.0, hurst), times, exposure)
    assert (paths[:, 0] == 0).all()
    expected = 4 * motion_covariance(times, hurst, exposure)
    changes = np.diff(np.eye(len(times)), axis=0)
    assert_has_covariance(np.diff(paths), changes @ expected @ changes.T)


@pytest.mark.parametrize("hurst", [0.02, 0.5, 0.98])
def test_fgn_is_the_changes_of_fbm_over_one_step(hurst):
    motion = 4 * motion_covariance(np.append(GRID, 12.0), hurst)
    expected = np.diff(np.diff(motion, axis=0), axis=1)
    assert_has_covariance(drawn(FGN(2.0, hurst), GRID, None), expected)


@pytest.mark.parametrize(("times", "exposure", "length"), [(GRID, "step", 0.5), (TIMES, 0.3, 0.3)])
def test_means_of_an_ornstein_uhlenbeck_process(times, exposure, length):
    paths = drawn(FOU(3.0, 1.0, 0.5), times, exposure)
    assert_has_covariance(paths, ou_mean_covariance(times, 3.0, length))


@pytest.mark.parametrize(
    ("model", "given", "cause"),
    [
        (FGN(1, 0.3), {"times": TIMES}, "needs equal steps"),
        (FGN(1, 0.3), {"n": 9, "exposure": "step"}, "leave out exposure"),
        (FBM(1, 0.3), {"times": TIMES, "exposure": "step"}, "there is no step"),
        (FBM(1, 0.3), {"times": [0, 2, 2, 2.5], "exposure": 1}, "row 4.*overlap"),
        (FBM(1, 0.3), {"n": 9, "exposure": 1.5}, "overlap"),
        (FBM(1, 1.3), {"n": 9}, "hurst"),
    ],
)
def test_what_can_not_be_simulated(model, given, cause):
    with pytest.raises(InputError, match=cause):
        jaxfou.simulate(model, **given)


@pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
@pytest.mark.parametrize(
    ("model", "exposure", "known"),
    [
        (FGN(2.0, 0.7), None, {"process": "fgn", "mean": 0.0}),
        pytest.param(FBM(2.0, 0.3), "step", {"process": "fbm"}, marks=pytest.mark.slow),
        pytest.param(FOU(0.4, 2.0, 0.3), 0.2, {"mean": 0.0}, marks=pytest.mark.slow),
    ],
)
def test_a_study_fits_the_simulated_paths_as_they_were_measured(model, exposure, known):
    found = jaxfou.study(model, 200, 0.5, 200, exposure=exposure, coverage=True)
    path = jaxfou.simulate(model, 200, 0.5, paths=4, exposure=exposure)[3]
    fit = jaxfou.fit(path, dt=0.5, exposure=exposure, **known)
    row = found.estimates.loc[3, ["hurst", "hurst_lower", "hurst_upper"]].to_numpy(float)
    np.testing.assert_allclose(row, [fit.params["hurst"], *fit.conf_int().loc["hurst"]], atol=2e-3)
    assert found.summary().loc[("mle", "hurst"), "coverage"] > 0.95 - 3 * np.sqrt(0.0475 / 200)
    assert found.designs.loc[0, "process"] == known.get("process", "fou")


def test_the_papers_methods_are_refused_by_name():
    with pytest.raises(InputError, match=r"plugin fits only.*mle"):
        jaxfou.study(FOU(0.4, 1.0, 0.3), 100, methods=("mle", "plugin"), exposure="step")


def test_a_checkpoint_tells_an_exposure_and_a_process_apart(tmp_path):
    def run(model, **more):
        return jaxfou.study(model, 200, None, 4, "mle", checkpoint=tmp_path, **more).estimates

    first = run(FGN(1.0, 0.7), bounds={"hurst": (0.5, 1)})
    assert json.loads((tmp_path / "study.json").read_text())["format"] == 3
    assert run(FGN(1.0, 0.7), bounds={"hurst": (0.5, 1)}).equals(first)
    with pytest.raises(InputError, match=r"another study \(bounds"):
        run(FGN(1.0, 0.7))


def test_the_commands(capsys):
    assert (
        main(shlex.split("simulate --process fbm --exposure step --hurst 0.3 -n 24 --dt 0.5")) == 0
    )
    written = np.loadtxt(capsys.readouterr().out.splitlines()[1:], delimiter=",")[:, 1]
    np.testing.assert_allclose(written, jaxfou.simulate(FBM(1, 0.3), 24, 0.5, exposure=0.5))
    assert main(shlex.split("study --process fgn --hurst 0.7 --n 200 --replications 4")) == 0
    assert "mle" in capsys.readouterr().out
    assert main(shlex.split("simulate --hurst 0.3 -n 24")) == 2
    assert "--lam" in capsys.readouterr().err
