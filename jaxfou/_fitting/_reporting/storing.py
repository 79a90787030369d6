"""A fit as one JSON file: its data, its options and the peaks that its search found."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TypeVar

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, code_of, stored_doubts
from jaxfou._events import Event, Events, Kind
from jaxfou._fitting._asking import OPTIONS, Options, check_options, rows_named
from jaxfou._fitting._estimating import FitState
from jaxfou._fitting.pipeline import checked_sample, solution_of
from jaxfou._inferring import Peak
from jaxfou._runtime import atomic_write, check_memory, float64
from jaxfou._series import Json, Observed, decode_observed, encode_observed

FORMAT = 2
FilePath = str | os.PathLike[str]
R = TypeVar("R")

FIT_KIND = "jaxfou fit"
_PARSED_BYTES_PER_BYTE = 30
# What a reader of format 1 knows. A fit with any other option or calendar is written as format 2.
_OPTIONS_OF_FORMAT_1 = (
    *("filter", "hurst", "sigma", "mean", "noise", "frequencies", "weight", "cov_type"),
    *("standardize", "dt", "T", "detrend", "season", "harmonics"),
)
_CALENDARS_OF_FORMAT_2 = {"local", "model_dates"}
# In format 1, the keys under which every number is a float, and those where all are or none is.
_FLOATS = {"params", "peaks", "values", "errors", "exog", "times", "first_place", "aic", "bic"}
_FLOATS |= {
    "llf",
    "hurst",
    "sigma",
    "mean",
    "weight",
    "dt",
    "T",
    "season",
    "filter",
    "common_error",
}
_MAY_BE_FLOATS = ("labels", "size", "name")


@dataclass(frozen=True, eq=False)
class Essentials:
    """What is kept of a fit that is saved or pickled. All else follows from it with no search.

    `current` is the series after `append` or `apply`. `events` are those allowed for, at rows of
    `fitted`. Both series still have their outliers.
    """

    fitted: Observed
    current: Observed | None
    options: Options
    peaks: list[Peak]
    warnings: tuple[str, ...]
    selection: pd.DataFrame | None
    reading: Mapping[str, Json] = field(default_factory=dict)
    events: Events = frozenset()

    @staticmethod
    def of(state: FitState) -> "Essentials":
        analysis, current = state.solution.analysis, state.sample.given if state.origin else None
        fitted, peaks = (state.origin or state.sample).given, analysis.peaks if analysis else []
        rest = state.warnings, state.selection, state.reading, state.sample.allowance.events
        return Essentials(fitted, current, state.options, peaks, *rest)

    @float64
    def restore(self, params: Mapping[str, float] | None = None) -> FitState:
        """`params` are the estimates that were reported when the fit was saved."""
        sample = checked_sample(self.fitted, replace(self.options, events=self.events))
        solution = solution_of(sample, self.options, self.peaks)
        state = FitState(
            sample, self.options, solution, self.warnings, self.selection, reading=self.reading
        )
        if params is not None and self.options.method == "bayes":
            state = _with_medians(state, params)
        return state if self.current is None else state.on(self.current)


def _with_medians(state: FitState, params: Mapping[str, float]) -> FitState:
    """Another release may sum the posterior a little differently. The saved medians stand."""
    solution, names = state.solution, state.options.names
    changes = ([params[name] for name in names] - state.reported(solution.values)) / state.units
    coefficients = state.coefficients.copy()
    if state.sample.has_mean:
        coefficients[0] += changes[names.index("mean")]
    moved = replace(solution, values=solution.values + changes, coefficients=coefficients)
    return replace(state, solution=moved)


def encode_state(state: FitState) -> Json:
    """A fit as plain JSON values, which `decode_state` turns back."""
    kept, options = Essentials.of(state), state.options
    # Format 1 spells out the defaults too. It has no frequencies but Whittle's.
    given = {name: getattr(options, OPTIONS[name].name) for name in _OPTIONS_OF_FORMAT_1}
    given |= {"frequencies": None} | options.as_arguments()
    # Labels can be of any type, so the file has their rows.
    for name in _named_by_label(given):
        given[name] = rows_named(kept.fitted, name, given[name]).tolist()
    events = [[row, kind.name.lower()] for row, kind in sorted(kept.events)]
    table = kept.selection
    return {
        "params": dict(
            zip(options.names, state.reported(state.solution.values).tolist(), strict=True)
        ),
        "options": given,
        "peaks": [
            {
                "position": p.position.tolist(),
                "value": float(p.value),
                "converged": bool(p.converged),
            }
            for p in kept.peaks
        ],
        "warnings": kept.warnings,
        "warning_codes": list(map(code_of, kept.warnings)),
        "selection": None
        if table is None
        else table.astype(object).where(table.notna(), None).reset_index().to_dict("list"),
        "reading": dict(kept.reading),
        "fitted": encode_observed(kept.fitted),
        "current": None if kept.current is None else encode_observed(kept.current),
    } | ({"events": events} if events else {})


def save_state(state: FitState, path: FilePath) -> None:
    body = encode_state(state)
    series = filter(None, (body["fitted"], body["current"]))
    kinds = {(each[key] or {}).get("kind") for each in series for key in ("index", "stride")}
    new_options = body["options"].keys() - {"p", "method", *_OPTIONS_OF_FORMAT_1}
    store(path, FIT_KIND, body, 2 if new_options or kinds & _CALENDARS_OF_FORMAT_2 else 1)


def store(path: FilePath, kind: str, body: Json, number: int = FORMAT) -> None:
    """Write a result's `body` with its kind, the number of its format and a checksum."""
    head = {"kind": kind, "format": number}
    text = json.dumps(head | {"sha256": _checksum(body, number), "fit": body}, allow_nan=False)
    with atomic_write(path) as file:
        file.write(f"{text}\n".encode())


def decode_state(body: Json) -> FitState:
    given = dict(body["options"])
    options = replace(check_options(**given), taps=tuple(map(float, given["filter"])))
    peaks = [
        Peak(np.array(p["position"], dtype=float), float(p["value"]), bool(p["converged"]))
        for p in body["peaks"]
    ]
    if options.uses_likelihood and not peaks:
        raise ValueError("it has no estimates")
    table = body["selection"] and pd.DataFrame(body["selection"]).set_index("p")
    fitted, current = (body[key] and decode_observed(body[key]) for key in ("fitted", "current"))
    warnings = stored_doubts(body["warnings"], body.get("warning_codes"))
    labels: Json = {name: tuple(fitted.index[given[name]]) for name in _named_by_label(given)}
    events = frozenset(Event(row, Kind[kind.upper()]) for row, kind in body.get("events", ()))
    rest = warnings, table, dict(body["reading"]), events
    return Essentials(fitted, current, replace(options, **labels), peaks, *rest).restore(
        body["params"]
    )


def _named_by_label(arguments: Json) -> list[str]:
    return [name for name in ("outliers", "shifts") if arguments.get(name, "auto") != "auto"]


def load_stored(path: FilePath, openers: Mapping[str, Callable[[Json], R]]) -> R:
    """What `store` wrote, opened by the function for its kind."""
    kind, body = _contents(path, tuple(openers))
    try:
        return openers[kind](body)
    except ImportError as error:
        raise InputError(f"The dates in {path} need the package {error.name}.") from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"The saved fit {path} can't be used: {cause}.") from None


def _contents(path: FilePath, kinds: tuple[str, ...]) -> tuple[str, Json]:
    try:
        size = os.path.getsize(path)
        check_memory(_PARSED_BYTES_PER_BYTE * size, f"Opening {path}")
        with open(path, "rb") as file:
            content = file.read(size)
    except (OSError, TypeError) as error:
        raise InputError(f"Can't read {path}: {getattr(error, 'strerror', error)}.") from None
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not a saved fit: it is not whole JSON."
        ) from None
    if not isinstance(stored, dict) or stored.get("kind") not in kinds:
        raise InputError(f"{path} is not a saved fit. Those come from save, or fit --save.")
    if isinstance(stored.get("format"), int) and stored["format"] > FORMAT:
        raise InputError(
            f"{path} has format {stored['format']}, from a newer jaxfou. This one reads up to "
            f"format {FORMAT}: upgrade it."
        )
    if (number := stored.get("format")) in (1, 2):
        for body in _spellings(stored.get("fit")):
            if _checksum(body, number) == stored.get("sha256"):
                return stored["kind"], body
    raise InputError(f"{path} is damaged: its contents don't match its checksum.")


def _checksum(body: Json, number: int) -> str:
    """Of the values and not their layout, so that reformatting the file does no harm.

    Tools such as jq write 1.0 as 1, so format 2 sums every number as a float.
    """
    body = body if number == 1 else _with_floats(body, set(), True)
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _spellings(body: Json) -> Iterator[Json]:
    """The body, and then the ways in which it may have stood before a tool wrote 1.0 as 1."""
    yield body
    for count in range(len(_MAY_BE_FLOATS) + 1):
        for more in combinations(_MAY_BE_FLOATS, count):
            yield _with_floats(body, _FLOATS | set(more))


def _with_floats(part: Json, keys: set[str], is_float: bool = False) -> Json:
    if isinstance(part, dict):
        return {k: _with_floats(each, keys, is_float or k in keys) for k, each in part.items()}
    if isinstance(part, list | tuple):
        return [_with_floats(each, keys, is_float) for each in part]
    return float(part) if is_float and type(part) is int and abs(part) < 1e300 else part
