"""`fit_joint` and its result, as they are used."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import jaxfou
from jaxfou import InputError, fit_joint
from tests.joining.panels import dense_future, dense_panel_covariance, mixture, quietly, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")

WHOLE = mixture(110, 1)
GAPPY = with_gaps(WHOLE)
NUMBERS = ["mean", "se", "lower", "upper"]


@pytest.fixture(scope="module")
def joint():
    return quietly(fit_joint, GAPPY)


def assert_same(one, other, rel=1e-6):
    assert one.index.equals(other.index)
    assert one[NUMBERS].to_numpy() == pytest.approx(other[NUMBERS].to_numpy(), rel=rel)


def test_the_rotations_are_what_they_are_said_to_be():
    changes, values = WHOLE.diff().cov().to_numpy(), WHOLE.cov().to_numpy()
    slow, principal = (fit_joint(WHOLE, rotation=name).loadings for name in ("slow", "principal"))
    rows = np.linalg.inv(slow)
    ratios = np.sort(np.linalg.eigvals(np.linalg.solve(changes, values)))[::-1]
    assert rows @ changes @ rows.T == pytest.approx(np.eye(3))
    assert rows @ values @ rows.T == pytest.approx(np.diag(ratios), abs=1e-9)
    standard = principal.to_numpy() / np.sqrt(changes.diagonal())[:, None]
    variances = np.linalg.eigvalsh(WHOLE.diff().corr())[::-1]
    assert WHOLE.diff().corr().to_numpy() @ standard == pytest.approx(standard * variances)


def test_a_rotations_score_is_the_panels_penalised_likelihood():
    table, plain = fit_joint(WHOLE).selection, fit_joint(WHOLE, rotation="none")
    levels = [each.params["mean"] for each in plain.components]
    law = multivariate_normal(np.repeat(levels, 110), dense_panel_covariance(plain, 110))
    # The fit's correlations are about the innovations' means, which costs a little likelihood.
    assert table.loc["none", "llf"] == pytest.approx(law.logpdf(WHOLE.T.values.ravel()), abs=0.05)
    assert table["penalty"].tolist() == pytest.approx([0, 0, 3 * 2 / 4 * np.log(110)])


@pytest.mark.parametrize("method", ["mle", "bayes"])
@pytest.mark.slow
def test_with_no_rotation_each_series_is_forecast_as_it_is_alone(method):
    together = fit_joint(WHOLE, method=method, rotation="none").forecast(3)
    alone = jaxfou.forecast_many(WHOLE, 3, method=method)
    assert list(together.columns) == list(alone.columns)
    assert together.index.names == alone.index.names
    assert_same(together, alone, 1e-5)


def test_the_components_turn_back_into_the_series(joint):
    z = np.array([each.state.sample.observed.values for each in joint.components])
    seen = GAPPY.notna().to_numpy()
    assert (joint.loadings.to_numpy() @ z).T[seen] == pytest.approx(GAPPY.to_numpy()[seen])
    means = joint.loadings.to_numpy() @ [each.forecast(2)["mean"] for each in joint.components]
    assert joint.forecast(2)["mean"].to_numpy() == pytest.approx(means.ravel())
    assert joint.nobs == seen.sum()


@settings(max_examples=3)
@given(st.permutations("abc"), st.lists(st.sampled_from([1e-9, -3.0, 1e7]), min_size=3, max_size=3))
def test_reordering_or_rescaling_the_series_changes_nothing_else(joint, order, factors):
    factors = pd.Series(factors, list("abc"))
    other = fit_joint((GAPPY * factors + 5 * factors)[order])
    assert other.rotation == joint.rotation
    for one, two in zip(joint.components, other.components, strict=True):
        assert one.params["hurst"] == pytest.approx(two.params["hurst"], abs=1e-5)
    table, expected = other.forecast(3), joint.forecast(3)
    for name, factor in factors.items():
        own = table.loc[name]
        assert (own["mean"] / factor - 5).tolist() == pytest.approx(
            expected.loc[name, "mean"].tolist(), abs=1e-5
        )
        assert ((own["upper"] - own["lower"]) / abs(factor)).tolist() == pytest.approx(
            (expected["upper"] - expected["lower"])[name].tolist(), rel=1e-5
        )


def test_a_long_table_with_absent_rows_is_the_wide_one(joint):
    long = GAPPY.stack().dropna().rename_axis(["date", "id"]).rename("x").reset_index()
    fitted = fit_joint(long.sample(frac=1, random_state=0), by="id", column="x", time_column="date")
    assert fitted.forecast(2)[NUMBERS].to_numpy() == pytest.approx(
        joint.forecast(2)[NUMBERS].to_numpy()
    )
    row = pd.DataFrame({"date": [pd.Timestamp("2020-04-21")], "id": "b", "x": GAPPY["b"].iloc[-2]})
    assert fitted.append(row).forecast(1).index[0] == ("a", pd.Timestamp("2020-04-22"))


@pytest.mark.slow
def test_logarithms_are_forecast_in_the_datas_units():
    logs, levels = fit_joint(GAPPY / 10), fit_joint(np.exp(GAPPY / 10), log=True)
    plain, table = (each.forecast(2, known_parameters=True) for each in (logs, levels))
    assert table["mean"].tolist() == pytest.approx(np.exp(plain["mean"] + plain["se"] ** 2 / 2))
    assert table["upper"].tolist() == pytest.approx(np.exp(plain["upper"]).tolist())
    assert levels.simulate(2, 3).to_numpy() == pytest.approx(np.exp(logs.simulate(2, 3).to_numpy()))
    row = GAPPY.iloc[-5].to_numpy() / 10
    assert_same(
        levels.append(np.exp(row)).forecast(1), logs.append(row).forecast(1, back_transform=True)
    )


@pytest.mark.slow
def test_a_shared_regressor_and_a_trend_move_each_series_by_its_own_effect():
    u = pd.Series(np.random.default_rng(1).standard_normal(113), mixture(113, 1).index, name="u")
    moved = GAPPY + np.outer(u[:110], [3.0, -2.0, 0.5]) + np.outer(np.arange(110), [0.1, 0, -0.2])
    one, other = (fit_joint(each, exog=u[:110], detrend=True) for each in (GAPPY, moved))
    effects = np.outer([3.0, -2.0, 0.5], u[110:]) + np.outer([0.1, 0, -0.2], [110, 111, 112])
    change = other.forecast(3, exog=u[110:])["mean"] - one.forecast(3, exog=u[110:])["mean"]
    assert change.to_numpy() == pytest.approx(effects.ravel(), abs=1e-4)
    row = pd.DataFrame([[np.nan] * 3], u.index[110:111], list("abc"))
    longer = other.append(row, exog=u).forecast(2, exog=u[111:])["mean"]
    assert longer.tolist() == pytest.approx(
        other.forecast(3, exog=u)["mean"][longer.index].tolist()
    )


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"noise": True}, {"p": 2}, {"p": "auto"}, {"hurst": 0.3}])
def test_the_options_of_a_fit_keep_the_forecasts_exact(options):
    fitted = fit_joint(GAPPY, rotation="principal", **options)
    mean, covariance = dense_future(fitted, GAPPY.to_numpy(), 2)
    table = fitted.forecast(2, known_parameters=True)
    assert table["mean"].to_numpy() == pytest.approx(mean, abs=1e-6)
    assert table["se"].to_numpy() ** 2 == pytest.approx(covariance.diagonal(), abs=1e-6)
    assert "hurst" in fitted.summary()


@pytest.mark.slow
def test_appended_rows_are_conditioned_on_however_they_come(joint):
    later = mixture(110, 1).iloc[-3:].shift(3, freq="D")
    later.iloc[1] = later.iloc[2, 0] = np.nan
    longer = joint.append(later)
    mean = dense_future(joint, pd.concat([GAPPY, later]).to_numpy(), 2)[0]
    assert longer.forecast(2)["mean"].to_numpy() == pytest.approx(mean, abs=1e-8)
    for other in (
        joint.append(later.dropna(how="all").iloc[::-1, ::-1]),
        joint.append(later.to_numpy()),
        joint.append(later.stack().dropna().rename_axis(["date", "id"]).swaplevel()),
        joint.append(later.iloc[0]).append([np.nan] * 3).append(later.iloc[2].dropna().to_dict()),
        joint.append(later[["a", "b"]]).append(later[["c"]]),
    ):
        assert_same(other.forecast(2), longer.forecast(2))
    assert_same(
        joint.append(later, refit=True).forecast(2),
        fit_joint(pd.concat([GAPPY, later])).forecast(2),
    )


def test_append_refuses_or_names_what_does_not_belong(joint):
    with pytest.raises(InputError, match="'a' already has a value at 2020-04-19"):
        joint.append(GAPPY[-1:])
    with pytest.raises(InputError, match="'z' is not among"):
        joint.append({"a": 1.0, "z": 2.0})
    with pytest.raises(InputError, match="no rows to append"):
        joint.append(GAPPY[:0])
    with pytest.raises(InputError, match="each of the 3 series"):
        joint.append([1.0, 2.0])
    with pytest.warns(jaxfou.FitWarning, match="value 500 of 'b' at 2020-04-20"):
        assert "surprising_value" in joint.append({"b": 500.0}).warning_codes


@pytest.mark.parametrize("rotation", ["auto", "none"])
@pytest.mark.slow
def test_a_saved_or_pickled_fit_opens_whole(tmp_path, rotation):
    fitted = fit_joint(GAPPY, rotation=rotation).append(GAPPY.iloc[-5].to_numpy())
    fitted.save(path := tmp_path / "joint.json")
    for opened in (jaxfou.load(path), pickle.loads(pickle.dumps(fitted))):
        assert_same(opened.forecast(2), fitted.forecast(2), 1e-12)
        assert opened.summary() == fitted.summary()
    stored = json.loads(path.read_text())
    stored["fit"]["unmixing"][0][0] += 1
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match="damaged"):
        jaxfou.load(path)


@pytest.mark.slow
def test_the_summary_and_the_picture_say_what_the_components_are(joint):
    text = " ".join(joint.summary().split())
    assert "rotation is taken as known" in text and f"Rotation {joint.rotation}" in text
    assert f"{GAPPY.isna().sum().sum()} of the 330 values are missing" in text
    assert "'b' and 'c' have no value at the last step" in text
    assert all(f"{each.params['hurst']:.3f}" in text for each in joint.components)
    drawn = joint.plot(steps=3, series=["c"]).axes[-1].lines[-1].get_ydata()
    assert drawn == pytest.approx(joint.forecast(3).loc["c", "mean"].to_numpy())


@pytest.mark.slow
def test_a_long_hole_is_named():
    holed = WHOLE.copy()
    holed.iloc[40:75, 1] = np.nan
    with pytest.warns(jaxfou.FitWarning, match="'b' has a hole, for 35 steps"):
        assert "hole" in fit_joint(holed).warning_codes


UNEVEN = pd.Timestamp("2020") + pd.to_timedelta(
    np.random.default_rng(0).exponential(size=110).cumsum(), "D"
)
STEP = np.arange(110)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (WHOLE.assign(d=3 - 2 * GAPPY["b"]), {}, "'b' and 'd' are identical.*Leave one out"),
        (GAPPY.assign(d=WHOLE["a"] + WHOLE["c"]), {}, "'a', 'c' and 'd' are collinear"),
        (WHOLE.assign(d=1.0), {}, "'d' is constant"),
        (WHOLE.assign(d=WHOLE["a"] ** 2 * 1e200), {}, "'d' has values of about"),
        (WHOLE.assign(d=np.nan), {}, "Series 'd' has only 0: leave it out"),
        (WHOLE.assign(d="x"), {}, "Series 'd'"),
        (WHOLE.assign(c=WHOLE["c"][::2]), {}, "'c' seldom has values at two steps in a row"),
        (WHOLE.assign(a=WHOLE["a"][:50], b=WHOLE["b"][50:]), {}, "'a' and 'b' share 0 changes"),
        (np.random.default_rng(0).random((50, 40)), {}, "40 series needs at least 80.*at most 25"),
        (np.zeros((3, 501)), {}, "at most 500"),
        (WHOLE[["a"]], {}, "two or more series"),
        (WHOLE[["a", "b", "a"]], {}, "both named 'a'"),
        (WHOLE.set_axis(UNEVEN), {}, "needs equal steps.*fit_many"),
        (WHOLE.set_axis(STEP**1.1), {}, "unevenly spaced.*needs equal steps"),
        (WHOLE, {"times": STEP**1.1}, "irregular.*needs equal steps"),
        (WHOLE, {"errors": 0.1}, "can't take errors"),
        (WHOLE, {"mean": 0}, 'rotation="none"'),
        (WHOLE, {"rotation": "pca"}, "rotation"),
        (GAPPY, {"method": "plugin"}, "'a' has no value at 2020-01-01.*unbroken"),
        (WHOLE - 1e3, {"log": True}, "'a' has .* only positive"),
    ],
)
def test_what_has_no_joint_fit_is_refused_by_name(frame, options, words):
    with pytest.raises(InputError, match=words):
        fit_joint(frame, **options)
