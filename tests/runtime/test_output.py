import csv
import io
import os

import pandas as pd
import pytest

from jaxfou import InputError
from jaxfou._runtime.output import atomic_write, check_output, csv_text, plain


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/out.csv", "does not exist"),
        (".", "is a folder"),
        ("in.csv", "input file"),
        ("soft.csv", "input file"),
        ("hard.csv", "input file"),
        ("in.csv/out.csv", "not a directory"),
        ("x" * 300, "too long"),
        ("nul\0.csv", "null"),
    ],
)
def test_a_bad_output_path_is_refused(tmp_path, name, message):
    source = tmp_path / "in.csv"
    source.write_text("1")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, inputs=["-", "dataset:nile", source])


def test_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(InputError, match="read-only"):
        check_output(tmp_path / "out.csv")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="no space"), atomic_write(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_permissions_are_the_usual_ones_or_the_old_ones(tmp_path):
    usual, new, private = (tmp_path / name for name in ("usual", "new", "private"))
    usual.touch()
    private.touch(0o600)
    for path in (new, private):
        with atomic_write(path) as file:
            file.write(b"done")
        assert path.read_bytes() == b"done"
    assert (new.stat().st_mode, private.stat().st_mode & 0o777) == (usual.stat().st_mode, 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with atomic_write(pipe) as file:
            file.write(b"done")
        assert reader.read() == b"done"


def test_csv_keeps_numbers_exact_and_formulas_inert():
    frame = pd.DataFrame(
        {"=name": [-0.1 - 0.2, 1e-300], "status": ["@cmd", "ok\r=1"]},
        index=pd.Index(["+SUM(A1)", "-5"], name="-series"),
    )
    assert list(csv.reader(io.StringIO(csv_text(frame)))) == [
        ["'-series", "'=name", "status"],
        ["'+SUM(A1)", "-0.30000000000000004", "'@cmd"],
        ["-5", "1e-300", "ok =1"],
    ]
    assert frame["status"].iloc[0] == "@cmd"
    assert csv_text(frame, index=False).startswith("'=name,status\n")


def test_plain_text_has_no_control_characters():
    assert plain("\x1b[31mnível\n\u202e°C\x07") == "[31mnível °C"
