"""Fetch and unpack the bytes of a file or a stream, and hand them to the loader of their form."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from dataclasses import replace
from types import ModuleType
from typing import IO, cast

from jaxfou import datasets
from jaxfou._checks import InputError, check_file_size
from jaxfou._reading._loading import arrays
from jaxfou._reading._loading.decoding import to_utf8
from jaxfou._reading._loading.sheets import table_from_workbook
from jaxfou._reading._loading.text import table_from_text
from jaxfou._reading.options import Options
from jaxfou._reading.table import Column, Remarks, Table
from jaxfou._runtime import plain

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

_COMPRESSED: dict[bytes, ModuleType] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)
_CHUNK = 1 << 24


def load_table(path: Source, options: Options) -> Table:
    """The cells of a file of any form, which its first bytes tell, or of a bundled series."""
    remarks = Remarks()
    if isinstance(path, str) and path.startswith("dataset:"):
        series = datasets.load(path.removeprefix("dataset:"))
        years = Column(1, series.index.to_numpy(), "year")
        table = Table([years, Column(2, series.to_numpy(), series.name)])
    elif (content := _fetch(path)).startswith((_ZIP, _OLD_EXCEL)):
        table = table_from_workbook(content, options, remarks)
    elif options.sheet is not None:
        raise InputError("The file is not a workbook, so leave out sheet= (--sheet).")
    elif content.startswith(arrays.NPY_MAGIC):
        table = arrays.table_from_array(content, options)
    elif arrays.is_columnar(content):
        table = arrays.table_from_columnar(content, options)
    else:
        content = to_utf8(content, options.encoding, remarks)
        table = table_from_text(content, options, remarks)
    return replace(table, options=options, remarks=remarks)


def _fetch(path: object) -> bytes:
    """The content of a path, of "-" (standard input) or of an open file, decompressed."""
    content = _raw(path)
    try:
        for magic, codec in _COMPRESSED.items():
            if content.startswith(magic):
                with codec.open(io.BytesIO(content)) as stream:
                    return _read_all(stream)
        return _unzip(content) if content.startswith(_ZIP) else content
    except InputError:
        raise
    except (*_DAMAGE, lzma.LZMAError) as error:
        raise InputError(
            f"The file is damaged or incomplete ({plain(error)}). Download or save it again."
        ) from error


def _raw(path: object) -> bytes:
    if isinstance(path, str) and path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe data in, or name a file.")
        path = getattr(sys.stdin, "buffer", sys.stdin)
    is_open = hasattr(path, "read")
    if not is_open and not isinstance(path, str | os.PathLike):
        raise InputError(f"A path or an open file is needed, not {type(path).__name__}.")
    name = "the input" if is_open else f"'{plain(path)}'"
    try:
        if not isinstance(path, str | os.PathLike):
            return _read_all(cast("IO[bytes]", path))
        with open(os.path.expanduser(path), "rb") as file:
            check_file_size(os.fstat(file.fileno()).st_size)
            return _read_all(file)
    except InputError:
        raise
    except FileNotFoundError:
        advice = "Download it first." if "://" in name else "Check the name and the folder."
        raise InputError(f"The file {name} does not exist. {advice}") from None
    except IsADirectoryError:
        raise InputError(f"{name} is a folder. Name a file inside it.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Can't read {name}: {plain(reason)}.") from error


def _read_all(stream: IO[str] | IO[bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
        check_file_size(size)
    return b"".join(chunks)


def _unzip(content: bytes) -> bytes:
    """The one file in an archive, or the archive itself when it is a workbook."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_file_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return content
        names = [name for name in names if not name.startswith("__MACOSX/")]
        if len(names) != 1:
            raise InputError(f"The archive holds {len(names)} files. Unpack it, and name one.")
        with archive.open(names[0]) as stream:
            return _read_all(stream)
