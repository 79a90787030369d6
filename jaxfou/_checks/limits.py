"""Sizes past which input is refused at once, set well above real use."""

from jaxfou._checks.errors import InputError

MAX_LENGTH = 10_000_000
MAX_STEPS = 5_000  # of a forecast
MAX_COLUMNS = 20_000
MAX_SHEET_CELLS = 50_000_000
# Also bounds what a compressed file or a workbook may unpack to.
MAX_FILE_BYTES = 1024**3


def check_length(length: int, what: str = "The series") -> None:
    if length > MAX_LENGTH:
        raise InputError(
            f"{what} has {length:,} values, and the limit is {MAX_LENGTH:,}. "
            "Use a part of it, or a longer step."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"The table has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Put each series in a column, or split the table."
        )


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The data is larger than the limit of {MAX_FILE_BYTES / 1024**2:,.0f} MiB. "
            "Keep only the rows and columns that you need."
        )
