import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfou._runtime import compiling
from tests.oracles import run_python


def row_sums(x):
    return jnp.sum(x * x + x, axis=1), x @ x.T


def test_the_fusions_that_pile_up_memory_are_off():
    x = np.ones((640, 500), np.float32)
    assert "__ynn" not in compiling.compiled(row_sums).jitted.lower(x).compile().as_text()


def test_an_untried_release_keeps_only_the_options_that_it_has(monkeypatch):
    assert not compiling.is_known("xla_cpu_no_such_option", True)
    monkeypatch.setattr(compiling, "_NEWEST_TRIED", (0, 0))
    assert compiling._options.__wrapped__()["xla_cpu_prefer_vector_width"] == 512


def halve_until_small(x, unread, empty):
    return jax.lax.while_loop(lambda x: x.sum() > 1, lambda x: x / 2, x + 0 * empty.size)


def as_program(function):
    return compiling.compiled(partial(compiling.as_one_kernel, function), small=True)


def is_one_kernel(program, *arguments):
    text = program.jitted.lower(*arguments).as_text()
    return 'xla_cpu_small_call = "true"' in text


def test_one_kernel_takes_arguments_that_it_does_not_read():
    program, arguments = as_program(halve_until_small), (np.arange(4.0), np.ones(3), np.ones(0))
    assert is_one_kernel(program, *arguments)
    np.testing.assert_array_equal(program(*arguments), np.arange(4.0) / 8)


def test_a_call_that_needs_a_library_is_not_made_one_kernel():
    program = as_program(lambda x: jax.lax.map(jnp.linalg.cholesky, x))
    matrices = 4 * np.eye(2)[None]
    assert not is_one_kernel(program, matrices)
    np.testing.assert_array_equal(program(matrices), matrices / 2)


def test_an_untried_release_is_asked_for_no_kernel(monkeypatch):
    monkeypatch.setattr(compiling, "_NEWEST_TRIED", (0, 0))
    assert not is_one_kernel(as_program(halve_until_small), np.ones(4), np.ones(3), np.ones(0))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the regions of memory")
def test_programs_are_dropped_before_they_use_up_the_regions_of_memory():
    script = """
import numpy as np
from jaxfou._runtime import compiling
from jaxfou._runtime.machine import share_of_mappings_used as used

program = compiling.compiled(lambda x: np.sqrt(2.0) * x.cumsum())

def growth(sizes):
    before = used()
    for size in sizes:
        assert np.isclose(program(np.ones(size))[-1], 2**0.5 * size)
    return used() - before

growth([1])
taken = growth(range(2, 22))
compiling._MOST_MAPPED = 0.0
assert taken > 0 and growth([22]) < -taken / 2
assert growth(range(2, 22)) > taken / 2  # they are not dropped again at once
"""
    finished = run_python("-c", script)
    assert finished.returncode == 0, finished.stderr
