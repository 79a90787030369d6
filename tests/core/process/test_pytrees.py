"""Processes and windows that look alike never share a compiled program."""

import jax
import pytest

from jaxfou import FBM, FGN


@pytest.mark.parametrize(
    ("first", "second"), [(FBM(1.0, 0.3), FGN(1.0, 0.3)), (FBM.window(0.0), FGN.window(0.0))]
)
def test_their_structures_differ(first, second):
    assert jax.tree.structure(first) != jax.tree.structure(second)
    assert jax.tree.map(lambda leaf: leaf, first) == first
