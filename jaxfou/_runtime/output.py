"""Write results without harming the input, a spreadsheet or a terminal."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from jaxfou._checks import InputError
from jaxfou._runtime.drafts import close_on_disk, draft_beside, flush_folder

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]

# Control characters, line separators, the marks that reorder text, and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]+")
_CELLS_PER_PIECE = 500_000
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def plain(text: object) -> str:
    """The text on one line, with nothing that a terminal would act on."""
    return _UNPRINTABLE.sub(" ", str(text)).strip()


def check_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse an output path that can't be written, before any long work starts."""
    try:
        problem = _problem_with(os.fspath(path), inputs)
    except (OSError, ValueError) as error:
        problem = _reason(error)
    if problem:
        raise InputError(f"Can't write to '{plain(path)}': {problem}. Choose another path.")


@contextmanager
def atomic_write(path: FilePath, inputs: Iterable[FilePath] = ()) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only once it is complete."""
    check_output(path, inputs)
    try:
        if _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with draft_beside(target) as (draft, file):
            yield file
            close_on_disk(file)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        flush_folder(target.parent)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Can't write to '{plain(path)}': {_reason(error)}.") from error


def write_once(path: Path, content: bytes) -> bool:
    """Create the file, whole and on the disk. False if another writer was first."""
    try:
        with draft_beside(path) as (draft, file):
            file.write(content)
            close_on_disk(file)
            try:
                os.link(draft, path)
            except FileExistsError:
                raise
            except OSError:
                # A file system with no hard links. Here a reader may find the file unfinished.
                with open(path, "xb") as direct:
                    direct.write(content)
                    close_on_disk(direct)
    except FileExistsError:
        return False
    flush_folder(path.parent)
    flush_folder(path.parent.parent)
    return True


def csv_text(frame: "pd.DataFrame", index: bool = True) -> str:
    """The table as CSV at full precision, with no cell that a spreadsheet runs as a formula."""
    table = frame.rename(columns=_inert).rename_axis(
        index=[_inert(name) for name in frame.index.names]
    )
    if table.index.dtype.kind == "O":
        table = table.rename(index=_inert)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(position, table.iloc[:, position].map(_inert))
    return table.to_csv(index=index, lineterminator="\n")


def csv_pieces(frame: "pd.DataFrame", index: bool = True) -> Iterator[str]:
    """`csv_text` a few rows at a time, so that a large table is never held as text."""
    rows = max(_CELLS_PER_PIECE // max(frame.shape[1], 1), 1)
    for start in range(0, max(len(frame), 1), rows):
        text = csv_text(frame.iloc[start : start + rows], index)
        yield text.partition("\n")[2] if start else text


def save_csv(frame: "pd.DataFrame", path: FilePath, index: bool = True) -> None:
    with atomic_write(path) as file:
        file.writelines(piece.encode() for piece in csv_pieces(frame, index))


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        cell = "'" + cell
    # A bare carriage return would start a new row, and so a new cell.
    return plain(cell)


def _is_stream(path: FilePath) -> bool:
    """Devices and pipes, such as /dev/null, are written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _problem_with(path: str, inputs: Iterable[FilePath]) -> str | None:
    if not path:
        return "the name is empty"
    if os.path.isdir(path) or path.endswith(("/", os.sep)):
        return "it is a folder"
    try:
        os.stat(path)
    except FileNotFoundError:
        pass
    else:
        if any(os.path.exists(source) and os.path.samefile(path, source) for source in inputs):
            return "it is the input file"
        if not os.access(path, os.W_OK):
            return "it is read-only"
        if _is_stream(path):
            return None
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        return f"the folder '{plain(folder)}' does not exist"
    if not os.access(folder, os.W_OK | os.X_OK):
        return f"the folder '{plain(folder)}' is read-only"
    return None


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
