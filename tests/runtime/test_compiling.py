import jax.numpy as jnp
import numpy as np

from jaxfou._runtime import compiling


def row_sums(x):
    return jnp.sum(x * x + x, axis=1), x @ x.T


def test_the_fusions_that_pile_up_memory_are_off():
    x = np.ones((640, 500), np.float32)
    assert "__ynn" not in compiling.compiled(row_sums).jitted.lower(x).compile().as_text()


def test_an_untried_release_keeps_only_the_options_that_it_has(monkeypatch):
    assert not compiling.is_known("xla_cpu_no_such_option", True)
    monkeypatch.setattr(compiling, "_NEWEST_TRIED", (0, 0))
    assert compiling._options.__wrapped__()["xla_cpu_prefer_vector_width"] == 512
