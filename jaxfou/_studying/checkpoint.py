"""A folder of finished chunks, from which a study resumes. docs/studies.md gives the format."""

import json
import os
import re
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from jaxfou._checks import Doubt, FitWarning, InputError
from jaxfou._checks.arguments import several
from jaxfou._fitting import Options
from jaxfou._runtime import atomic_write, plain, write_once
from jaxfou._studying.checkpoint_chunks import decode, decode_unsigned, encode
from jaxfou._studying.chunk import Protocol
from jaxfou._studying.paths import Design

FORMAT = 3
_READABLE = (1, 2, 3)
# A reader of format 2 would overlook these keys, so a study that has one is written as format 3.
_KEYS_OF_FORMAT_3 = {"process", "exposure", "held_lam", "bounds"}
_REREADS = 20
_MANIFEST = "study.json"
_CHUNK_NAME = re.compile(r"design(\d+)-(\d+)-(\d+)\.npy")


def describe_study(
    designs: Sequence[Design], protocols: Sequence[Protocol], seed: int
) -> dict[str, Any]:
    """Everything that a replication depends on. The keys are part of the stored format."""
    return {
        "seed": seed,
        "designs": [
            {
                "lam": list(design.rates),
                "sigma": design.model.sigma,
                "hurst": design.model.hurst,
                "p": list(several(design.p)),
                "n": design.n,
                "dt": design.dt,
                "alpha": protocol.alpha,
                "columns": protocol.columns,
                "estimators": [
                    {
                        "method": options.method,
                        "p": list(options.counts),
                        "filter": list(options.taps),
                        "hurst": options.hurst,
                        "sigma": options.sigma,
                        "mean": options.mean,
                        "frequencies": options.frequencies,
                        "weight": options.weight and list(options.weight),
                    }
                    for options in protocol.estimators
                ],
                **_of_format_3(design, protocol.estimators),
            }
            for design, protocol in zip(designs, protocols, strict=True)
        ],
    }


def _of_format_3(design: Design, estimators: Sequence[Options]) -> dict[str, Any]:
    """Only those that differ from their defaults, so that older studies are described as before."""
    options = max(estimators, key=lambda each: each.uses_likelihood)
    found = {
        "process": design.process != "fou" and design.process,
        "exposure": design.exposure,
        "held_lam": list(options.lam or ()),
        "bounds": {name: list(ends) for name, ends in options.bounds},
    }
    return {key: value for key, value in found.items() if value}


class Checkpoint:
    def __init__(self, folder: object, description: dict[str, Any]) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise InputError(f"checkpoint must be the path of a folder, not {folder!r}.")
        self._folder, self._designs = Path(folder), description["designs"]
        self._identity = json.dumps(description, sort_keys=True).encode()
        self._kept = 0
        try:
            self._format = self._open(description)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise self._refusal(getattr(error, "strerror", None) or str(error)) from None

    def saved(
        self, is_todays: Callable[[int, int, np.ndarray], bool]
    ) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each finished chunk: its design, its first replication and its rows.

        A chunk with no checksum must also pass `is_todays`, which is given the same three.
        """
        for path in sorted(self._folder.iterdir()):
            if not (name := _CHUNK_NAME.fullmatch(path.name)):
                continue
            design, start, stop = map(int, name.groups())
            rows = None
            with suppress(OSError, IndexError):
                about, content = self._designs[design], path.read_bytes()
                shape = (stop - start, len(about["estimators"]), len(about["columns"]))
                rows = decode(content, self._identity + path.name.encode(), shape)
                if rows is None and self._format == 1 and stop > start:
                    rows = decode_unsigned(content, shape, about["columns"])
                    rows = rows if rows is not None and is_todays(design, start, rows) else None
            if rows is not None:
                self._kept += len(rows)
                yield design, start, rows
                continue
            message = Doubt(
                "damaged_checkpoint",
                f"The checkpoint's file {path.name} is damaged, so its work is done again.",
            )
            warnings.warn(message, FitWarning, stacklevel=2)
            # Hidden, it warns no more, and nothing is destroyed.
            with suppress(OSError):
                path.replace(path.with_name(f".{path.name}.damaged"))

    def save(self, design: int, start: int, rows: np.ndarray) -> None:
        path = self._folder / f"design{design}-{start:010d}-{start + len(rows):010d}.npy"
        try:
            with atomic_write(path) as file:
                file.write(encode(rows, self._identity + path.name.encode()))
        except InputError as error:
            cause = str(error).removesuffix(" Choose another path.")
            raise InputError(
                f"{cause} The {self._kept:,} replications saved so far are kept: mend that, and "
                "run the study again to resume."
            ) from error
        self._kept += len(rows)

    def _open(self, description: dict[str, Any]) -> int:
        """The folder's format. Of several studies that find it new, one writes the manifest."""
        manifest = self._folder / _MANIFEST
        self._folder.mkdir(parents=True, exist_ok=True)
        # A run that was killed while writing leaves a hidden draft.
        is_empty = all(path.name.startswith(".") for path in self._folder.iterdir())
        number = 3 if any(_KEYS_OF_FORMAT_3 & each.keys() for each in self._designs) else 2
        text = json.dumps({"format": number} | description, indent=1)
        if is_empty and write_once(manifest, text.encode()):
            return number
        if not manifest.exists():
            raise self._refusal("it holds other files")
        for _ in range(_REREADS):
            if manifest.stat().st_size:
                break
            time.sleep(0.05)
        try:
            stored = json.loads(manifest.read_bytes())
            version = stored.pop("format")
        except (ValueError, TypeError, KeyError, AttributeError):
            raise self._refusal(f"its {_MANIFEST} is not one that jaxfou wrote") from None
        if version not in _READABLE:
            raise self._refusal(f"it has format {version!r}, and this version reads up to {FORMAT}")
        if difference := _first_difference(stored, description, "the study"):
            raise self._refusal(f"it belongs to another study ({difference})")
        return version

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"Can't use '{plain(self._folder)}' as the checkpoint: {reason}. "
            "It was left as it was. Choose another folder."
        )


def _first_difference(stored: object, wanted: object, name: str) -> str | None:
    if stored == wanted:
        return None
    if isinstance(stored, dict) and isinstance(wanted, dict):
        inner = [(stored.get(key), wanted.get(key), key) for key in wanted | stored]
    elif isinstance(stored, list) and isinstance(wanted, list):
        if len(stored) != len(wanted):
            return f"{name}: {len(stored)} there, {len(wanted)} here"
        inner = [(a, b, name) for a, b in zip(stored, wanted, strict=True)]
    else:
        return f"{name} is {plain(stored)} there and {wanted} here"
    return next(filter(None, (_first_difference(*triple) for triple in inner)), None)
