"""A fit as one JSON file: its data, its options and the peaks that its search found."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, code_of, stored_doubts
from jaxfou._fitting.data import Data
from jaxfou._fitting.options import Options, check_options
from jaxfou._fitting.solving import checked_sample, solution_of
from jaxfou._fitting.state import FitState
from jaxfou._inferring import Peak, run
from jaxfou._runtime import atomic_write, check_memory, float64
from jaxfou._series import Json, decode_array, decode_observed, encode_array, encode_observed

FORMAT = 1
FilePath = str | os.PathLike[str]

_KIND = "jaxfou fit"
_PARSED_BYTES_PER_BYTE = 30
_PLAIN_OPTIONS = (
    *("p", "method", "hurst", "sigma", "mean", "noise", "weight", "cov_type", "standardize"),
    *("dt", "detrend", "season", "harmonics"),
)


@dataclass(frozen=True, eq=False)
class Essentials:
    """All else follows from these with no search. `current` is the data after append or apply."""

    fitted: Data
    current: Data | None
    options: Options
    peaks: list[Peak]
    warnings: tuple[str, ...]
    selection: pd.DataFrame | None

    @staticmethod
    def of(state: FitState) -> "Essentials":
        analysis, current = state.solution.analysis, state.sample.data if state.origin else None
        fitted, peaks = (state.origin or state.sample).data, analysis.peaks if analysis else []
        return Essentials(fitted, current, state.options, peaks, state.warnings, state.selection)

    @float64
    def restore(self) -> FitState:
        sample = checked_sample(self.fitted, self.options)
        solution = run(solution_of(sample, self.options, peaks=self.peaks))
        state = FitState(sample, self.options, solution, self.warnings, self.selection)
        return state if self.current is None else state.on(self.current)


def save_state(
    state: FitState, path: FilePath, reading: Mapping[str, object] | None = None
) -> None:
    """`reading` is how the command line read the data."""
    kept, options = Essentials.of(state), state.options
    table = kept.selection
    body = {
        "params": dict(
            zip(options.names, state.reported(state.solution.values).tolist(), strict=True)
        ),
        "options": {name: getattr(options, name) for name in _PLAIN_OPTIONS}
        | {"T": options.span, "filter": options.taps}
        | {"frequencies": options.frequencies if options.method == "whittle" else None},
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
        "reading": reading or {},
        "fitted": _encode_data(kept.fitted),
        "current": kept.current and _encode_data(kept.current),
    }
    head = {"kind": _KIND, "format": FORMAT}
    text = json.dumps(head | {"sha256": _checksum(body), "fit": body}, allow_nan=False)
    with atomic_write(path) as file:
        file.write(f"{text}\n".encode())


def load_state(path: FilePath) -> tuple[FitState, Json]:
    """And how the command line read the data."""
    body = _body_of(path)
    try:
        given = dict(body["options"])
        options = replace(check_options(**given), taps=tuple(map(float, given["filter"])))
        peaks = [
            Peak(np.array(p["position"], dtype=float), float(p["value"]), bool(p["converged"]))
            for p in body["peaks"]
        ]
        if options.uses_likelihood and not peaks:
            raise ValueError("it has no estimates")
        table = body["selection"] and pd.DataFrame(body["selection"]).set_index("p")
        fitted, current = (
            _decode_data(body["fitted"]),
            body["current"] and _decode_data(body["current"]),
        )
        warnings = stored_doubts(body["warnings"], body.get("warning_codes"))
        return Essentials(fitted, current, options, peaks, warnings, table).restore(), dict(
            body["reading"]
        )
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"The saved fit {path} can't be used: {cause}.") from None


def _body_of(path: FilePath) -> Json:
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
    if not isinstance(stored, dict) or stored.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved fit. Those come from save, or fit --save.")
    if isinstance(stored.get("format"), int) and stored["format"] > FORMAT:
        raise InputError(
            f"{path} has format {stored['format']}, from a newer jaxfou. This one reads up to "
            f"format {FORMAT}: upgrade it."
        )
    if stored.get("format") != FORMAT or stored.get("sha256") != _checksum(stored.get("fit")):
        raise InputError(f"{path} is damaged: its contents don't match its checksum.")
    return stored["fit"]


def _checksum(body: Json) -> str:
    """Of the values and not their layout, so that reformatting the file does no harm."""
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _encode_data(data: Data) -> Json:
    return encode_observed(data.observed) | {
        "errors": encode_array(data.errors),
        "exog": encode_array(data.exog),
        "exog_names": data.exog_names,
        "first_place": float(data.first_place),
    }


def _decode_data(stored: Json) -> Data:
    observed, names = decode_observed(stored), tuple(map(str, stored["exog_names"]))
    errors, exog, size = (
        decode_array(stored["errors"]),
        decode_array(stored["exog"]),
        len(observed.values),
    )
    if (errors is not None and errors.shape != (size,)) or (
        ((size, 0) if exog is None else exog.shape) != (size, len(names))
    ):
        raise ValueError("its values, errors and regressors differ in number")
    return Data(observed, errors, exog, names, float(stored["first_place"]))
