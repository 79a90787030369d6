"""A checkpoint's chunk as bytes, and the checks that it must pass to be used."""

import hashlib
import io

import numpy as np

from jaxfou.core import Status

_DIGEST = hashlib.sha256().digest_size


def encode(rows: np.ndarray, identity: bytes) -> bytes:
    """An .npy file, then a checksum that also covers the study and the chunk's place in it."""
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(rows, "<f8"), allow_pickle=False)
    return file.getvalue() + hashlib.sha256(identity + file.getvalue()).digest()


def decode(content: bytes, identity: bytes, shape: tuple[int, ...]) -> np.ndarray | None:
    """None unless the checksum holds."""
    body, digest = content[:-_DIGEST], content[-_DIGEST:]
    return _array(body, shape) if hashlib.sha256(identity + body).digest() == digest else None


def decode_unsigned(
    content: bytes, shape: tuple[int, ...], columns: list[str]
) -> np.ndarray | None:
    """Format 1 has no checksum. None unless every row is one that a study could have made."""
    rows = _array(content, shape)
    if rows is None:
        return None
    place = columns.index("status")
    values, status, limits = rows[..., :place], rows[..., place], rows[..., place + 1 :]
    fitted = status == Status.OK
    in_range = (values > 1e-300) & np.isfinite(values) & (values[..., :1] < 1)
    lower, upper = limits[..., 0::2], limits[..., 1::2]
    is_sound = (
        np.isin(status, list(Status)).all()
        and np.where(fitted[..., None], in_range, np.isnan(values)).all()
        and not ((lower < 0) | (upper < lower) | (upper == 0)).any()
    )
    return rows if is_sound else None


def _array(content: bytes, shape: tuple[int, ...]) -> np.ndarray | None:
    """The header is compared, and never parsed, so no damage to it can ask for memory."""
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    start = len(content) - 8 * int(np.prod(shape, dtype=object))
    if start < 10 or content[10:start].strip() != header.getvalue()[10:].strip():
        return None
    return np.frombuffer(content, "<f8", offset=start).reshape(shape)
