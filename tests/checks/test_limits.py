"""The size limits, the kinds of error, and the message for a missing extra."""

import pickle

import pytest

import jaxfou
from jaxfou import _checks


@pytest.mark.parametrize(
    ("check", "limit", "message"),
    [
        (_checks.check_length, 10_000_000, "10,000,001 values, and the limit is 10,000,000"),
        (_checks.check_columns, 20_000, "20,001 columns, and the limit is 20,000"),
        (_checks.check_file_size, 2**30, "limit of 1,024 MiB"),
    ],
)
def test_a_limit_is_allowed_and_one_more_is_refused(check, limit, message):
    check(limit)
    with pytest.raises(jaxfou.InputError, match=message):
        check(limit + 1)


@pytest.mark.parametrize(
    ("name", "base"),
    [("InputError", ValueError), ("EstimationError", ValueError), ("FitWarning", UserWarning)],
)
def test_an_error_is_of_its_documented_kind_and_crosses_processes(name, base):
    kind = getattr(jaxfou, name)
    copy = pickle.loads(pickle.dumps(kind("the cause")))
    assert type(copy) is kind and isinstance(copy, base) and str(copy) == "the cause"


def test_a_missing_extra_says_how_to_install_it():
    _checks.require_extra("numpy")
    with pytest.raises(ModuleNotFoundError, match=r'pip install "jaxfou\[not_installed\]"'):
        _checks.require_extra("not_installed")
