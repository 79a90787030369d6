"""A checked series and its calendar as plain JSON values, and back."""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, code_of, stored_doubts
from jaxfou._series.observed import Observed
from jaxfou._series.order import is_dated
from jaxfou._series.steps import Days, Fixed, Local, MonthParts, Months, Periods, Sessions

Json = Any

# These names, and the names of the steps' fields, are part of the format.
_STEPS = {
    "fixed": Fixed,
    "local": Local,
    "days": Days,
    "months": Months,
    "month_parts": MonthParts,
    "sessions": Sessions,
    "periods": Periods,
}


def encode_array(values: np.ndarray | None) -> Json:
    """A missing value is null."""
    return None if values is None else np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def encode_observed(observed: Observed) -> Json:
    is_in_order = (observed.rows == np.arange(len(observed.rows))).all()
    return {
        "values": encode_array(observed.values),
        "index": encode_index(observed.index),
        "name": observed.name,
        "step": observed.step,
        "notes": observed.notes,
        "warnings": observed.warnings,
        "warning_codes": list(map(code_of, observed.warnings)),
        "times": encode_array(observed.times),
        "stride": _encode_part(observed.stride),
        "rows": [] if is_in_order else observed.rows.tolist(),
        "errors": encode_array(observed.errors),
        "exog": encode_array(observed.exog),
        "exog_names": observed.exog_names,
        "first_place": float(observed.first_place),
        "common_error": observed.common_error,
    }


def decode_observed(stored: Json) -> Observed:
    values, times, errors, exog = (
        None if stored[key] is None else np.array(stored[key], dtype=float)
        for key in ("values", "times", "errors", "exog")
    )
    index, names = decode_index(stored["index"]), tuple(map(str, stored["exog_names"]))
    rows, size = np.array(stored["rows"], dtype=np.int64), len(index)
    shapes = {
        part.shape for part in (times, errors, rows if len(rows) else None) if part is not None
    }
    is_table = ((size, 0) if exog is None else exog.shape) == (size, len(names))
    if values is None or shapes | {values.shape} != {(size,)} or not is_table:
        raise ValueError("its values, labels, times, errors and regressors differ in number")
    return Observed(
        values,
        stored["name"],
        tuple(map(str, stored["notes"])),
        stored_doubts(stored["warnings"], stored.get("warning_codes")),
        *(rows, errors, exog, names),
        None if stored.get("common_error") is None else float(stored["common_error"]),
        index=index,
        step=stored["step"],
        stride=_decode_part(stored["stride"]),
        times=times,
        first_place=float(stored["first_place"]),
    )


def encode_index(index: pd.Index) -> Json:
    if isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(i)) for i in range(index.nlevels)]
        return {"kind": "levels", "levels": levels}
    stored: dict[str, Json] = {"name": None if index.name is None else _label(index.name)}
    if isinstance(index, pd.RangeIndex):
        return stored | {"kind": "range", "range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.PeriodIndex):
        return stored | {"kind": "periods", "freq": index.freqstr, "labels": index.asi8.tolist()}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        stored |= {"kind": "durations", "unit": index.unit, "labels": index.asi8.tolist()}
        return stored | (
            {"kind": "dates", "zone": _zone_of(index)} if index.dtype.kind == "M" else {}
        )
    if is_dated(index):
        dates = [[*date.timetuple()[:6], date.microsecond] for date in index]
        return stored | {"kind": "model_dates", "calendar": index[0].calendar, "labels": dates}
    return stored | {"kind": "plain", "labels": [_label(label) for label in index.tolist()]}


def _label(label: object) -> Json:
    label = label.item() if isinstance(label, np.number) else label
    if isinstance(label, tuple):
        return [_label(part) for part in label]
    if label is None or label is pd.NA or label != label:
        return None
    if not isinstance(label, str | int | float):
        raise InputError(f"The label {label!r} can't be saved. Use dates, numbers or text.")
    return label


def _zone_of(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    offset = index.tz.utcoffset(None)
    if offset is not None and not hasattr(index.tz, "key"):
        return index[0].isoformat()[-6:] if offset else "UTC"
    # dateutil names a zone by its file.
    name = str(index.tz).rpartition("zoneinfo/")[2].removesuffix("')")
    try:
        index[:1].tz_convert(name)
    except (KeyError, ValueError):
        raise InputError(f"The time zone {index.tz} has no name to save it by.") from None
    return name


def decode_index(stored: Json) -> pd.Index:
    kind = stored["kind"]
    if kind == "levels":
        return pd.MultiIndex.from_arrays([decode_index(level) for level in stored["levels"]])
    name = _decode_part(stored["name"])
    if kind == "range":
        return pd.RangeIndex(*stored["range"], name=name)
    if kind == "plain":
        return pd.Index(list(map(_decode_part, stored["labels"])), name=name, tupleize_cols=False)
    if kind == "model_dates":
        import cftime  # which made these dates

        dated = partial(cftime.datetime, calendar=stored["calendar"])
        dates = [dated(*date) for date in stored["labels"]]
        return pd.Index(dates, dtype=object, name=name)
    counts = np.array(stored["labels"], dtype=np.int64)
    if kind == "periods":
        return pd.PeriodIndex.from_ordinals(counts, freq=stored["freq"], name=name)
    if kind == "durations":
        return pd.TimedeltaIndex(counts.view(f"m8[{stored['unit']}]"), name=name)
    dates, zone = pd.DatetimeIndex(counts.view(f"M8[{stored['unit']}]"), name=name), stored["zone"]
    if zone is not None and zone.startswith("dateutil/"):  # which would open any path
        raise ValueError("its time zone is not a name")
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)


def _encode_part(part: Json) -> Json:
    for kind, step in _STEPS.items():
        if type(part) is step:
            return {"kind": kind} | {
                f.name: _encode_part(getattr(part, f.name)) for f in fields(step)
            }
    if isinstance(part, np.ndarray | np.timedelta64 | np.datetime64):
        return {"dtype": part.dtype.name, "counts": np.asarray(part).astype(np.int64).tolist()}
    if isinstance(part, tuple):
        return [_encode_part(each) for each in part]
    return part.item() if isinstance(part, np.generic) else part


def _decode_part(stored: Json) -> Json:
    if isinstance(stored, list):
        return tuple(map(_decode_part, stored))
    if not isinstance(stored, dict):
        return stored
    if "dtype" in stored:
        if not stored["dtype"].startswith(("timedelta64", "datetime64")):
            raise ValueError("its calendar has a step that is not a time")
        return np.array(stored["counts"], dtype=np.int64).view(stored["dtype"])[()]
    parts = {name: _decode_part(part) for name, part in stored.items() if name != "kind"}
    return _STEPS[stored["kind"]](**parts)
