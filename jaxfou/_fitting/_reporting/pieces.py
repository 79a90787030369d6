"""The pieces of an interval, in words: what each one says, and the bounds that would choose it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxfou._checks.arguments import EXTREME
from jaxfou._fitting._estimating import FitState, parameters_at

_Range = tuple[float | None, float | None]  # None is an open end


class Piece(NamedTuple):
    """One piece of a parameter's interval. Only a posterior gives it a `probability`."""

    parameter: str
    lower: float
    upper: float
    meaning: str
    bounds: dict[str, _Range]
    probability: float | None

    @property
    def choice(self) -> str:
        """The argument that keeps this piece alone, and its flag."""
        pairs, flags = [], []
        for name, ends in self.bounds.items():
            low, high = ("" if end is None else f"{end:.12g}" for end in ends)
            pairs.append(f'"{name}": ({low or None}, {high or None})')
            flags.append(f"{name}={low}:{high}")
        return f"bounds={{{', '.join(pairs)}}} (--bounds {','.join(flags)})"


def explained_pieces(state: FitState, alpha: float) -> list[Piece]:
    """Those of H. If its interval is whole, those of the rate, or else of σ.

    The pieces of the other parameters belong to the same peaks, so one choice settles them all.
    """
    pieces = state.pieces(alpha)
    split = [name for name in ("hurst", "lam", "sigma") if len(pieces.get(name, ())) > 1]
    if not split or (analysis := state.solution.analysis) is None:
        return []
    name, own = split[0], pieces[split[0]].tolist()
    given: dict[str, _Range] = {
        key: (low, None if high == EXTREME else high) for key, (low, high) in state.options.bounds
    }
    first, last = given.get(name, (0.0, 1.0 if name == "hurst" else None))
    cuts = [first, *(_between(name, a[1], b[0]) for a, b in pairwise(own)), last]
    chances = [None] * len(own)
    if state.options.method == "bayes":
        chances = analysis.posterior.pieces(name, alpha)[:, -1].tolist()
    peaks = [
        parameters_at(analysis.likelihood, end.point.position)
        for end in sorted(analysis.profile.maxima, key=lambda end: -end.height)
    ]
    for peak in peaks:
        peak["sigma"] *= state.sample.unit

    def peak_in(low: float | None, high: float | None) -> dict[str, float]:
        return next((p for p in peaks if (low or 0) <= p[name] <= (high or np.inf)), {})

    tops = [peak_in(*ends) for ends in pairwise(cuts)]
    return [
        Piece(name, low, high, _meaning(state, name, low, high, top, tops), given | {name: ends}, p)
        for (low, high), top, ends, p in zip(own, tops, pairwise(cuts), chances, strict=True)
    ]


def _between(name: str, low: float, high: float) -> float:
    """A round number in the gap between two pieces."""
    if name == "hurst" and low <= 0.5 <= high:
        return 0.5
    middle = (low + high) / 2 if name == "hurst" else np.sqrt(low * high)
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 12))
    return next((value for value in rounded if low <= value <= high), middle)


def _meaning(
    state: FitState,
    name: str,
    low: float,
    high: float,
    peak: dict[str, float],
    peaks: list[dict[str, float]],
) -> str:
    """`peak` has the parameters at the top of this piece, and is empty if none was found."""
    if name != "hurst":
        low = high = peak.get("hurst", 0.5)
    noun = "noise" if state.options.process == "fgn" else "process"
    if high < 0.5:
        text = f"a rough {noun}"
    elif low > 0.5:
        text = f"a smooth {noun}" + " with long memory" * (sum(state.options.counts) <= 1)
    else:
        text = f"a {noun} of middling roughness"
    if name != "hurst" and peak:
        text += f" (H near {peak['hurst']:.2f})"
    rates = [each["lam"] for each in peaks if "lam" in each]
    if "lam" not in peak or state.options.lam:
        return text
    pace = " more slowly" if peak["lam"] == min(rates) else " more quickly"
    return f"{text}, which reverts{pace * (len(rates) > 1)} (λ near {peak['lam']:.2g})"
