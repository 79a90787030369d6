"""A program written against any release keeps working, and what it stored still opens."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxfou
from jaxfou._fitting._reporting.storing import encode_state
from tests.inferring.agreement import ALLOWED_IF_SAMPLED, ALLOWED_MISS
from tests.release import corrections, fits, interface

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
HERE = Path(__file__).parent
PINNED = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("[0-9]*.json"))}
RELEASES = list(PINNED.values())

# These share the few programs that short, unbroken series need. The rest compile their own.
QUICK = {"mle, plain", "bayes, plain", "command, log", "mle, appended trading days"}
QUICK |= {f"mle, {calendar}" for calendar in fits.CALENDARS if "hole" not in calendar}
FITS = [
    pytest.param(version, case, marks=() if case in QUICK else pytest.mark.slow)
    for version, release in PINNED.items()
    for case in release.get("fits", ())
]
# Searches, profiles and quadratures stop at a tolerance, and may take another way there.
TOLERANCES = {"estimates": 1e-3, "likelihood": 1e-5, "limits": 5e-3, "residuals": 2e-3}
TOLERANCES |= {"smoothed": 1e-3}
# As shares of the width of an interval: for a forecast by quadrature and by sampling, and for the
# mean, whose limits move with the place of the restricted maximum on a flat ridge.
FORECAST_ERROR, SAMPLED_FORECAST_ERROR, MEAN_ERROR = 0.005, 0.015, 0.015


def test_every_name_takes_the_same_arguments():
    today = interface.signatures()
    for name, arguments in (item for release in RELEASES for item in release["signatures"].items()):
        assert name in today
        if arguments is None:
            continue
        now = {argument: rest for argument, *rest in today[name]}
        by_position = [argument for argument, positional, _ in arguments if positional]
        assert [argument for argument in now if now[argument][0]][: len(by_position)] == by_position
        for argument, _, default in arguments:
            assert default in (None, now.pop(argument)[1]), (name, argument)
        assert all(default is not None for _, default in now.values()), name


def test_every_flag_key_and_column_is_still_there():
    today = interface.names()
    for kind, names in (item for release in RELEASES for item in release["names"].items()):
        if kind.endswith(("flags", "attributes", "parameters")):
            assert set(names) <= set(today[kind]), kind
        else:
            assert today[kind][: len(names)] == names, kind


@pytest.mark.parametrize("case", interface.CASES)
def test_the_numbers_stand(case):
    today, searched = interface.numbers(case), case.startswith("mle")
    for release in RELEASES:
        for kind, values in release["numbers"][case].items():
            tolerance = 1e-6 if not searched else 5e-3 if kind == "limits" else 1e-4
            np.testing.assert_allclose(today[kind], values, tolerance, err_msg=kind)


def pins_of(version, case, is_fresh):
    pinned = PINNED[version]["fits"][case]
    return corrections.corrected(case, pinned, is_fresh) if version == "0.2.0" else pinned


def assert_reports_agree(case, today, pinned, is_fresh=False):
    """Whatever comes from the posterior need only agree as well as it must with dense algebra."""
    is_bayes, is_sampled = "bayes" in case, case.endswith(corrections.SAMPLED)
    for kind, values in pinned.items():
        if kind == "limits":
            assert_limits_agree(today[kind], values, pinned["names"][3:], is_bayes, is_sampled)
        elif kind in ("forecasts", "printed"):
            found, expected = np.reshape(today[kind], (-1, 4)), np.reshape(values, (-1, 4))
            error = SAMPLED_FORECAST_ERROR if is_sampled else FORECAST_ERROR
            assert (np.abs(found - expected) <= error * np.diff(expected[:, 2:])).all(), kind
        elif kind == "likelihood" and is_bayes and is_fresh and "appended" in case:
            # After new values it is the likelihood at the medians, and no longer a maximum.
            np.testing.assert_allclose(today[kind], values, 0, 0.05, err_msg=kind)
        elif kind in TOLERANCES and is_bayes and kind != "likelihood":
            # A saved fit keeps the medians of its parameters, and finds those of its terms again.
            tolerances = (0.1, 0.02) if is_fresh else (TOLERANCES[kind], 1e-4)
            np.testing.assert_allclose(today[kind], values, *tolerances, err_msg=kind)
        elif kind in TOLERANCES:
            np.testing.assert_allclose(today[kind], values, TOLERANCES[kind], 1e-6, err_msg=kind)
        else:
            assert today[kind] == values, kind


def assert_limits_agree(today, pinned, names, is_bayes, is_sampled):
    """They are the standard errors, the limits of each parameter, and the half-life with its."""
    count, allowed = len(pinned) // 3 - 1, ALLOWED_IF_SAMPLED if is_sampled else ALLOWED_MISS
    errors, limits, half_life = zip(
        *(np.split(v, [count, -3]) for v in map(np.array, (today, pinned))), strict=True
    )
    (found, expected), names = (each.reshape(-1, 2) for each in limits), np.array(names[:count])
    if is_bayes:
        # A sampled sd rests on a few nodes far out in a heavy tail.
        np.testing.assert_allclose(*errors, 0.35 if is_sampled else 0.1, 1e-6)
        # Scales and rates are compared in logarithms.
        logs = (expected > 0).all(axis=1, keepdims=True) & (names != "hurst")[:, None]
        found, expected = (np.log(v, out=v.copy(), where=logs) for v in (found, expected))
        assert (np.abs(found - expected) <= allowed * np.diff(expected) + 1e-9).all()
    else:
        np.testing.assert_allclose(*errors, TOLERANCES["limits"], 1e-6)
        mean = names == "mean"
        np.testing.assert_allclose(found[~mean], expected[~mean], TOLERANCES["limits"], 1e-6)
        assert (np.abs(found - expected)[mean] <= MEAN_ERROR * np.diff(expected[mean])).all()
    # The upper limit of a half-life may be huge or infinite, so the rates of halving are compared.
    found, expected = (1 / np.maximum(each, 1e-300) for each in half_life)
    np.testing.assert_allclose(found, expected, 0, allowed * np.ptp(expected))


@pytest.mark.parametrize(("version", "case"), FITS)
def test_a_saved_fit_opens_whole(version, case):
    today = fits.report(case, interface.saved_fit(version, case))
    assert_reports_agree(case, today, pins_of(version, case, is_fresh=False))


@pytest.mark.parametrize(("version", "case"), FITS)
def test_a_saved_fit_opens_with_its_whole_floats_written_as_integers(version, case, tmp_path):
    def as_jq_writes(number):
        return int(float(number)) if float(number).is_integer() else float(number)

    path = interface.saved_fit(version, case)
    rewritten = json.dumps(json.loads(path.read_text(), parse_float=as_jq_writes))
    assert rewritten != json.dumps(json.loads(path.read_text()))
    (tmp_path / "fit.json").write_text(rewritten)
    assert encode_state(jaxfou.load(tmp_path / "fit.json").state) == encode_state(
        jaxfou.load(path).state
    )


@pytest.mark.parametrize(("version", "case"), FITS)
def test_a_fresh_fit_gives_what_the_release_gave(version, case, tmp_path):
    fits.save(case, tmp_path / "fit.json")
    pinned = pins_of(version, case, is_fresh=True)
    if "--log" in fits.COMMANDS.get(case, ()):
        # Python's units for a new fit to logarithms are not promised, but the command's are.
        pinned = {kind: pinned[kind] for kind in ("estimates", "printed labels", "printed")}
    assert_reports_agree(case, fits.report(case, tmp_path / "fit.json"), pinned, is_fresh=True)


@pytest.mark.parametrize("number", [1, 2])
def test_a_checkpoint_opens_whole_and_resumes(number, tmp_path):
    folder = shutil.copytree(HERE / f"checkpoint-format-{number}", tmp_path / "study")
    stored = np.concatenate([np.load(path) for path in sorted(folder.glob("*.npy"))])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = jaxfou.study(**interface.STUDY, replications=8, checkpoint=folder).estimates
    rows = found.iloc[:, 2:].to_numpy().reshape(2, 8, -1).swapaxes(0, 1)
    np.testing.assert_array_equal(rows[:6], stored)
    fresh = jaxfou.study(**interface.STUDY, replications=8).estimates
    # 0.1.0 stopped short on this limit. A dense profile of the restricted likelihood has 0.70908.
    assert fresh.loc[8, "hurst_upper"] == pytest.approx(0.70908, abs=1e-4)
    found = found.copy()
    found.loc[8, "hurst_upper"] = fresh.loc[8, "hurst_upper"]
    np.testing.assert_allclose(found.iloc[:, 2:], fresh.iloc[:, 2:], rtol=5e-3, atol=2e-3)
