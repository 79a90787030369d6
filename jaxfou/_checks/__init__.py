"""Errors, limits, and the checks of `arguments`, which is imported by name since it needs JAX."""

from jaxfou._checks.doubts import CODES, Doubt, code_of, stored_doubts
from jaxfou._checks.errors import EstimationError, FitWarning, InputError
from jaxfou._checks.extras import require_extra
from jaxfou._checks.limits import (
    MAX_LENGTH,
    MAX_SHEET_CELLS,
    MAX_STEPS,
    check_columns,
    check_file_size,
    check_length,
)
from jaxfou._checks.screen import shares_output, warns_on_screen
