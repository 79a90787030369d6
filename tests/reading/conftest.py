import io
import warnings

import pytest

from jaxfou import read_series


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.fixture(scope="session")
def read():
    """`read_series` on text or bytes."""

    def read(content, *args, **options):
        content = content.encode() if isinstance(content, str) else content
        return read_series(io.BytesIO(content), *args, **options)

    return read
