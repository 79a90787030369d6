"""Notice a value that stands for a missing one, such as -999."""

import re

import numpy as np

_NINES = re.compile(r"-?9{2,}(\.9+)?|-9\.9+|-?9\.9+e\+\d+|-?1e\+[23]\d|-3276[78]|32767|65535")
_MOST_CODES = 3
_SAMPLE = 20_000
_FEW_LEVELS, _FEW_STEPS = 10, 3.5


def likely_codes(values: np.ndarray) -> list[tuple[float, int]]:
    """Each value that stands apart and is repeated, or is spelled like -999, with its count."""
    codes: list[tuple[float, int]] = []
    while len(values) >= 5 and len(codes) < _MOST_CODES:
        code = next((value for value in _suspects(values) if _is_code(value, values)), None)
        if code is None:
            break
        codes.append((code, int(np.count_nonzero(values == code))))
        values = values[values != code]
    return codes


def _suspects(values: np.ndarray) -> list[float]:
    """The extremes; and the commonest value, which may have a few strays beyond it."""
    distinct, counts = np.unique(values[:: 1 + len(values) // _SAMPLE], return_counts=True)
    position = counts.argmax()
    beyond = min(counts[:position].sum(), counts[position + 1 :].sum())
    is_outer = 0 < beyond <= 0.1 * min(counts[position], counts.sum() - counts[position])
    return [values.min(), values.max(), *([distinct[position]] if is_outer else [])]


def _is_code(suspect: float, values: np.ndarray) -> bool:
    """Whether the gap from the suspect to the other values is wide beside their own spread."""
    count = int(np.count_nonzero(values == suspect))
    is_nines = bool(_NINES.fullmatch(f"{suspect:.15g}"))
    if count == len(values) or (count < 2 and not is_nines):
        return False
    others = values[values != suspect]
    distances = np.abs(others / 2 - suspect / 2)
    nearest, near, far = np.quantile(distances, [0, 0.05, 0.95])
    if not is_nines and suspect > 0 and _is_next_on_lattice(distances):
        return False
    # A few stray values may lie near a code that is common, as when a sensor drops out.
    apart = near if count >= max(3, 0.01 * len(values)) else nearest
    if far > near and apart > (0.5 if is_nines and count > 1 else 1) * (far - near):
        return True
    if count < 3 and not is_nines:
        return False
    # A long tail on the far side hides nothing: only the values on the near side count.
    distinct = np.unique(distances)
    if len(distinct) < 10:
        return suspect < 0 <= others.min() and nearest > 3 * np.ptp(distinct) > 0
    edge = distinct[: max(5, len(distinct) // 10)]
    if suspect < 0 <= others.min():
        return bool(nearest > 5 * np.median(np.diff(edge)) and -suspect / 2 > np.ptp(edge[:5]))
    return bool(
        count >= 3
        and nearest > 3 * np.ptp(edge)
        and nearest > np.ptp(distinct[: len(distinct) // 4])
    )


def _is_next_on_lattice(distances: np.ndarray) -> bool:
    """Values of one digit, such as error bars, may skip a level or two by chance."""
    levels = np.unique(distances)
    return bool(1 < len(levels) < _FEW_LEVELS and levels[0] < _FEW_STEPS * np.diff(levels).min())
