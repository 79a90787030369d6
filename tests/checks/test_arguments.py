"""Each shared check gives back a plain value, or refuses by the argument's name and the cause."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, strategies
from scipy import stats

from jaxfou import FOU, InputError
from jaxfou._checks import arguments


@pytest.mark.parametrize("wrap", [int, float, np.int32, np.float32, np.array, jnp.array])
def test_any_scalar_becomes_a_plain_number(wrap):
    found = arguments.number("x", wrap(3)), arguments.count("x", wrap(3))
    assert found == (3, 3) and tuple(map(type, found)) == (float, int)


@pytest.mark.parametrize("check", [arguments.number, arguments.positive, arguments.count])
@pytest.mark.parametrize("value", [True, np.True_, None, "3", 1j, [3], math.nan, math.inf])
def test_what_is_not_one_finite_number_is_refused(check, value):
    with pytest.raises(InputError, match=r"^width must be a (finite|whole) number"):
        check("width", value)


@given(strategies.floats(allow_nan=False, allow_infinity=False))
def test_a_number_comes_back_unchanged_or_is_refused(value):
    if 0 < value < 1:
        assert arguments.number("hurst", value, 0, 1) == value
    else:
        with pytest.raises(InputError, match="hurst must be strictly between 0 and 1"):
            arguments.number("hurst", value, 0, 1)


@pytest.mark.parametrize(
    ("check", "given", "cause"),
    [
        (arguments.number, ("hurst", 1, 0, 1), "strictly between 0 and 1, not 1"),
        (arguments.positive, ("dt", 0), "dt must be above 0, not 0"),
        (arguments.positive, ("dt", 1e-101), "between 1e-100 and 1e[+]100"),
        (arguments.positive, ("dt", 1e101), "between 1e-100 and 1e[+]100"),
        (arguments.count, ("steps", 2.5), "whole number, not 2.5"),
        (arguments.count, ("steps", 0), "at least 1, not 0"),
        (arguments.count, ("steps", 5001, 1, 5000), "is 5,001, and the limit is 5,000"),
        (arguments.flag, ("noise", 1), "noise must be True or False, not 1"),
        (arguments.choice, ("method", "MLE", ("mle", "bayes")), "one of mle, bayes; not 'MLE'"),
        (arguments.choice, ("method", np.array(["mle"]), ("mle",)), "one of mle"),
        (arguments.normal_quantile, (95,), "alpha must be strictly between 0 and 1"),
        (arguments.order, (21,), "p is 21, and the limit is 20"),
        (arguments.order, ((1, 0),), "p must be at least 1"),
        (arguments.order, ((),), "distinct rates must be at least 1"),
        (arguments.order, ((1,) * 5,), "distinct rates is 5"),
        (arguments.order, ((10, 11),), "total order p is 21"),
        (arguments.step, (0.1, 10, 100), "dt or T, not both"),
        (arguments.step, (None, -1, 100), "T must be above 0"),
        (arguments.model, ((0.8, 1.0, 0.7),), "model must be a FOU"),
    ],
)
def test_a_refusal_names_its_cause(check, given, cause):
    with pytest.raises(InputError, match=cause):
        check(*given)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ((0.0, 1.0, 0.5), "lam must be above 0"),
        ((0.5, -1.0, 0.5), "sigma must be above 0"),
        ((0.5, 1.0, 1.0), "hurst must be strictly between"),
        (((0.3, 0.8), 1.0, 0.5, (1, 1, 1)), "one multiplicity for each rate"),
    ],
)
def test_a_model_out_of_range_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        arguments.model(FOU(*fields))


def test_the_ends_of_a_count_are_allowed():
    assert [arguments.count("steps", k, 2, 5) for k in (2, 5)] == [2, 5]


def test_orders_steps_and_models_take_their_plain_forms():
    orders = [arguments.order(p) for p in (2, [2], np.array([1, 2]), range(1, 3))]
    assert orders == [2, 2, (1, 2), (1, 2)]
    steps = [arguments.step(*given, 50) for given in [(None, None), (0.5, None), (None, 10)]]
    assert steps == [1.0, 0.5, 0.2]
    model = arguments.model(FOU(np.array([0.25, 0.5]), np.float32(2), np.array(0.5)))
    assert (model.lam, model.sigma, model.hurst, model.p) == ((0.25, 0.5), 2.0, 0.5, (1, 1))
    assert arguments.flag("noise", np.True_) is True
    assert arguments.several("mle") == ("mle",)


@pytest.mark.parametrize("alpha", [1e-20, 0.05, 0.999])
def test_the_normal_quantile_is_scipys(alpha):
    assert arguments.normal_quantile(alpha) == pytest.approx(stats.norm.isf(alpha / 2), rel=1e-12)
