"""A folder of finished chunks, from which a study resumes. docs/studies.md gives the format."""

import json
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfou._checks import FitWarning, InputError
from jaxfou._checks.arguments import several
from jaxfou._runtime import atomic_write, plain
from jaxfou._studying.chunk import Protocol
from jaxfou._studying.paths import Design

FORMAT = 1
_MANIFEST = "study.json"
_CHUNK_NAME = re.compile(r"design(\d+)-(\d+)-(\d+)\.npy")


def describe_study(
    designs: Sequence[Design], protocols: Sequence[Protocol], seed: int
) -> dict[str, Any]:
    """Everything that a replication depends on. The keys are part of the stored format."""
    return {
        "format": FORMAT,
        "seed": seed,
        "designs": [
            {
                "lam": list(several(model.lam)),
                "sigma": model.sigma,
                "hurst": model.hurst,
                "p": list(several(model.p)),
                "n": n,
                "dt": dt,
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
            }
            for (model, n, dt), protocol in zip(designs, protocols, strict=True)
        ],
    }


class Checkpoint:
    def __init__(self, folder: object, description: dict[str, Any]) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise InputError(f"checkpoint must be the path of a folder, not {folder!r}.")
        self._folder, self._designs = Path(folder), description["designs"]
        try:
            self._open(description)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise self._refusal(getattr(error, "strerror", None) or str(error)) from None

    def saved(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each finished chunk: its design, its first replication and its rows."""
        for path in sorted(self._folder.iterdir()):
            if not (name := _CHUNK_NAME.fullmatch(path.name)):
                continue
            design, start, stop = map(int, name.groups())
            try:
                rows = np.load(path, allow_pickle=False)
                about = self._designs[design]
                shape = (stop - start, len(about["estimators"]), len(about["columns"]))
                intact = rows.shape == shape and rows.dtype == np.float64
            except (OSError, ValueError, EOFError, IndexError, AttributeError):
                intact = False
            if intact:
                yield design, start, rows
            else:
                message = f"The checkpoint's file {path.name} is damaged, so it is not used."
                warnings.warn(message, FitWarning, stacklevel=2)

    def save(self, design: int, start: int, rows: np.ndarray) -> None:
        name = f"design{design}-{start:010d}-{start + len(rows):010d}.npy"
        with atomic_write(self._folder / name) as file:
            np.save(file, rows, allow_pickle=False)

    def _open(self, description: object) -> None:
        manifest = self._folder / _MANIFEST
        if manifest.exists():
            self._compare(manifest.read_bytes(), description)
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        # A run that was killed while writing leaves a hidden draft.
        if any(not path.name.startswith(".") for path in self._folder.iterdir()):
            raise self._refusal("it holds other files")
        with atomic_write(manifest) as file:
            file.write(json.dumps(description, indent=1).encode())

    def _compare(self, stored_text: bytes, description: object) -> None:
        try:
            stored = json.loads(stored_text)
            version = stored["format"]
        except (ValueError, TypeError, KeyError):
            raise self._refusal(f"its {_MANIFEST} is not one that jaxfou wrote") from None
        if version != FORMAT:
            raise self._refusal(f"it has format {version!r}, and this version reads {FORMAT}")
        if difference := _first_difference(stored, description, "the study"):
            raise self._refusal(f"it belongs to another study ({difference})")

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"Can't use '{plain(self._folder)}' as the checkpoint: {reason}. "
            "It was left as it was. Choose another folder."
        )


def _first_difference(stored: object, wanted: object, name: str) -> str | None:
    if stored == wanted:
        return None
    if isinstance(stored, dict) and isinstance(wanted, dict):
        inner = [(stored.get(key), wanted[key], key) for key in wanted]
    elif isinstance(stored, list) and isinstance(wanted, list):
        if len(stored) != len(wanted):
            return f"{name}: {len(stored)} there, {len(wanted)} here"
        inner = [(a, b, name) for a, b in zip(stored, wanted, strict=True)]
    else:
        return f"{name} is {plain(stored)} there and {wanted} here"
    return next(filter(None, (_first_difference(*triple) for triple in inner)), None)
