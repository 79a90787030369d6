"""Bring text in any encoding, with any line end, to UTF-8 with line feeds."""

import codecs
import re

from jaxfou._checks import InputError
from jaxfou._reading.table import Remarks
from jaxfou._runtime import plain

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_OTHER_FORMATS = (
    (rb"%PDF", "a PDF document"),
    (rb"\x89HDF|CDF[\x01\x02]", "an HDF or NetCDF file"),
    (rb"\{\\rtf", "a rich-text document"),
    (rb"(?i)\s*<(!doctype|html|\?xml|table)", "a web page or XML"),
    (rb'\s*(\[\s*)?\{\s*"', "JSON"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5"]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_HEAD = 1 << 16
_FORMS = "Save the table as CSV, xlsx, Parquet or .npy."


def to_utf8(content: bytes, encoding: str | None, remarks: Remarks) -> bytes:
    _refuse_other_formats(content)
    encoding = encoding or _declared(content)
    if encoding is None and _CONTROL.search(content, 0, 512):
        raise InputError(f"The file is not text, nor a workbook or a NumPy array. {_FORMS}")
    if encoding or not content.isascii():
        content = _decode(content, encoding, remarks).replace("\ufeff", "").encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS ends a file with Ctrl-Z, and some loggers pad theirs with zero bytes.
    content = content.rstrip(b"\x1a\x00")
    if b"\x00" in content:
        raise InputError(
            "The file has zero bytes inside it, so it is damaged or not text. "
            "If it is text, name its encoding with encoding= (--encoding)."
        )
    return content


def _refuse_other_formats(content: bytes) -> None:
    for pattern, name in _OTHER_FORMATS:
        if re.match(pattern, content[:512].removeprefix(codecs.BOM_UTF8)):
            raise InputError(f"The file is {name}, which can't be read as a series. {_FORMS}")


def _declared(content: bytes) -> str | None:
    for encoding in _UNICODE:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = content[0:_HEAD:2], content[1:_HEAD:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.05 * len(others):
            return encoding
    return None


def _decode(content: bytes, encoding: str | None, remarks: Remarks) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise InputError(
                f"The file is not valid {plain(encoding)}. Name the right encoding with "
                "encoding= (--encoding), such as cp1252."
            ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"There is no text encoding '{plain(encoding)}'. "
            "Give encoding= (--encoding) a name such as utf-8, utf-16 or cp1252."
        ) from None
    mended = content.decode(errors="replace")
    flaws = mended.count("\ufffd")
    if len(mended) - len(mended.encode("ascii", "ignore")) > 3 * flaws:
        remarks.notes.append("The file is UTF-8 with a few stray bytes, which show as \ufffd.")
        return mended
    guess = _guess_code_page(content)
    remarks.notes.append(
        f"The file is not UTF-8, and was read as {guess}. "
        "If names look garbled, set encoding= (--encoding)."
    )
    return content.decode(guess, errors="replace")


def _guess_code_page(content: bytes) -> str:
    """The likeliest legacy encoding. All spell digits alike, so a wrong one garbles only names."""
    sample = b"\n".join(line for line in content[:_HEAD].splitlines() if not line.isascii())
    # Western text has its accents one or two at a time, which is too little for a detector.
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
