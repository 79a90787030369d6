"""A joint fit as one JSON file: its panel, its rotation and each component's own saved fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfou._checks import code_of, stored_doubts
from jaxfou._fitting import FilePath, decode_state, encode_state, store
from jaxfou._joining.aligning import Aligned
from jaxfou._joining.conditioning import Mixing
from jaxfou._joining.rotations import ROTATIONS
from jaxfou._joining.state import JointState
from jaxfou._series import (
    Json,
    decode_index,
    decode_observed,
    encode_array,
    encode_index,
    encode_observed,
)

KIND = "jaxfou joint fit"


def save_joint(state: JointState, path: FilePath) -> None:
    table = state.selection
    body = {
        "names": encode_index(state.panel.names),
        "values": encode_array(state.panel.values),
        "calendar": encode_observed(state.panel.calendar),
        "counts": state.counts.tolist(),
        "log": state.log,
        "rotation": state.rotation,
        "unmixing": encode_array(state.mixing.unmixing),
        "correlation": encode_array(state.mixing.correlation),
        "components": [encode_state(fit) for fit in state.fits],
        "selection": None
        if table is None
        else table.astype(object).where(table.notna(), None).reset_index().to_dict("list"),
        "warnings": state.warnings,
        "warning_codes": list(map(code_of, state.warnings)),
        "layout": state.layout,
        "reading": state.reading,
    }
    store(path, KIND, body)


def decode_joint(body: Json) -> JointState:
    names, calendar = decode_index(body["names"]), decode_observed(body["calendar"])
    values, unmixing = np.array(body["values"], float), np.array(body["unmixing"], float)
    counts, size, rotation = np.array(body["counts"], int), len(names), body["rotation"]
    correlation = np.array(body["correlation"], float) if rotation == "none" else None
    squares = {each.shape for each in (unmixing, correlation) if each is not None}
    if (
        squares != {(size, size)}
        or values.shape != (len(calendar.values), size)
        or {len(counts), len(body["components"])} != {size}
    ):
        raise ValueError("its series, values and components differ in number")
    if rotation not in ROTATIONS:
        raise ValueError(f"its rotation {rotation!r} is not known")
    fits = [decode_state(each) for each in body["components"]]
    return JointState(
        Aligned(names, values, calendar),
        counts,
        replace(fits[0].options, choose_p=fits[0].selection is not None),
        bool(body["log"]),
        rotation,
        Mixing(unmixing, correlation),
        fits,
        body["selection"] and pd.DataFrame(body["selection"]).set_index("rotation"),
        stored_doubts(body["warnings"], body["warning_codes"]),
        dict(body["layout"]),
        dict(body["reading"]),
    )
