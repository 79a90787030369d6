"""A file that is being written survives a loss of power, and leaves nothing after a signal."""

import os
import signal
import sys

import pytest

from jaxfou._runtime import atomic_write
from tests.oracles import run_python

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fcntl")

# The signal arrives when the draft has been written, and has not yet taken its name.
SIGNAL_WHILE_WRITING = """
import os, signal, sys, time
signal.signal(signal.{name}, signal.SIG_DFL)

def signal_now(*_):
    os.kill(os.getpid(), signal.{name})
    time.sleep(60)

os.replace = signal_now
"""
WRITERS = {
    "python": """
from jaxfou._runtime import atomic_write
with atomic_write(sys.argv[1]) as file:
    file.write(b"new")
""",
    "command": """
from jaxfou.cli import run
sys.argv[1:] = [*"simulate --lam 0.2 --hurst 0.5 --n 200 --output".split(), sys.argv[1]]
run()
""",
}


@pytest.mark.parametrize(
    ("writer", "name"),
    [
        ("python", "SIGTERM"),
        ("python", "SIGHUP"),
        pytest.param("command", "SIGTERM", marks=pytest.mark.slow),
    ],
)
def test_a_signal_leaves_the_old_file_and_no_other(writer, name, tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    finished = run_python("-c", SIGNAL_WHILE_WRITING.format(name=name) + WRITERS[writer], path)
    assert finished.returncode == -getattr(signal, name), finished.stderr
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_a_programs_own_handling_of_signals_stands(handler, tmp_path):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with atomic_write(tmp_path / "out.csv"):
            assert handler is signal.SIG_DFL or signal.getsignal(signal.SIGTERM) is handler
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize("is_supported", [True, False])
def test_macos_is_asked_to_empty_the_drives_cache(is_supported, tmp_path, monkeypatch):
    import fcntl

    calls = []

    def control(_, command):
        if not is_supported:
            raise OSError(45, "Operation not supported")
        calls.append(command)

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    with atomic_write(tmp_path / "out.csv") as file:
        file.write(b"new")
    assert calls == 2 * [51 if is_supported else "fsync"]  # for the file, and for its folder
