import pytest

from jaxfou import InputError, datasets


@pytest.mark.parametrize(
    ("name", "years", "ends"),
    [
        ("treering", range(-6000, 1980), [1.345, 1.16]),
        ("lake_huron", range(1875, 1973), [580.38, 579.96]),
        ("nile", range(1871, 1971), [1120, 740]),
    ],
)
def test_a_dataset_is_whole_and_credited(name, years, ends):
    series = datasets.load(name)
    assert list(series.index) == list(years)
    assert series.iloc[[0, -1]].tolist() == ends
    assert series.attrs["credit"]


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="treering, lake_huron, nile"):
        datasets.load("../nile")
