import os

import pytest

from jaxfou.cli._cache import _private_folder
from tests.oracles import run_python

SIMULATE = ("-m", "jaxfou", "simulate", "--lam", "0.8", "--hurst", "0.5", "--n", "50")


def test_a_cache_is_reused_and_a_damaged_or_unusable_one_costs_only_time(tmp_path):
    folder = tmp_path / "cache"

    def run(folder):
        finished = run_python(*SIMULATE, env=os.environ | {"JAXFOU_CACHE_DIR": str(folder)})
        assert (finished.returncode, finished.stderr) == (0, "")
        return finished.stdout

    def entries():
        return {path: path.stat().st_mtime_ns for path in folder.iterdir()}

    expected, written = run(folder), entries()
    assert written and folder.stat().st_mode & 0o777 == 0o700
    assert (run(folder), entries()) == (expected, written)
    for path in written:
        path.write_bytes(b"damaged")
    assert run(folder) == expected
    assert entries() and all(path.read_bytes() != b"damaged" for path in entries())
    assert run(next(iter(entries())) / "under-a-file") == expected


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXFOU_CACHE_DIR", str(tmp_path))
    assert _private_folder() == tmp_path
    tmp_path.chmod(0o777)
    assert _private_folder() is None
