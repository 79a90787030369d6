"""The fits behind `check()`: the same series again, under one other assumption at a time."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from jaxfou._checks import EstimationError, InputError, code_of
from jaxfou._diagnosing import rounding_unit, thinning_for
from jaxfou._fitting._asking import OPTIONS, Options, check_options
from jaxfou._fitting._doubting import given_values, rounding_error
from jaxfou._fitting._estimating import FitState, estimated_half_life, half_life
from jaxfou._fitting.events import with_events
from jaxfou._fitting.pipeline import solve
from jaxfou._series import Observed

AS_FITTED, MEANS, INSTANTS = "as fitted", "means over the step", "instants"
NOISE, EVENTS, ROBUST = "noise", "events allowed for", "robust"


@dataclass(frozen=True)
class Assumption:
    """A row of the check, and what to pass to `fit` for it beside the fit's own arguments.

    `error` is that of rounding, for every value. Only one value in `every` is then used.
    """

    name: str
    changes: Mapping[str, object] = field(default_factory=dict)
    error: float | None = None
    every: int = 1

    @property
    def arguments(self) -> str:
        given = {**self.changes} | ({} if self.error is None else {"errors": self.error})
        text = ", ".join(f"{name}={value!r}".replace("'", '"') for name, value in given.items())
        return text + f" on one value in {self.every}" * (self.every > 1)


# Each assumption with its fit, or with the reason that it has none.
Refits = list[tuple[Assumption, FitState | str]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an assumption gives. Without a fit the numbers are NaN, and `status` says why.

    `pieces` are the separate intervals for H, which `lower` and `upper` span.
    `aic` is NaN when the fit uses other values than the first one did.
    """

    assumption: Assumption
    state: FitState | None = None
    status: str = "ok"
    hurst: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    half_life: float = np.nan
    aic: float = np.nan
    pieces: Sequence[Sequence[float]] = ()


def refits(state: FitState) -> Refits:
    """Under each assumption that applies, starting with the fit's own."""
    if state.origin is not None:
        # The estimates stand from the series before it was appended to, so that is the one to vary.
        state = replace(state, sample=state.origin, origin=None)
    found: Refits = [(Assumption(AS_FITTED), state)]
    for assumption in _alternatives(state):
        try:
            data, options = _data_for(assumption, state), _options_for(assumption, state)
            found.append((assumption, with_events(solve(data, options))))
        except (InputError, EstimationError) as error:
            found.append((assumption, str(error)))
    return found


def outcomes(fits: Refits, alpha: float) -> dict[str, Outcome]:
    first, found = cast(FitState, fits[0][1]), {}
    for assumption, state in fits:
        if isinstance(state, str):
            found[assumption.name] = Outcome(assumption, status=state)
            continue
        hurst, _, lower, upper = state.parameter_table(alpha)[0].tolist()
        is_bayes, aic = state.options.method == "bayes", np.nan
        life = float(half_life(state, alpha)[0]) if is_bayes else estimated_half_life(state)
        if np.array_equal(state.sample.record.seen, first.sample.record.seen):
            # The paper's methods can stand where the likelihood is singular to rounding.
            with suppress(EstimationError):
                aic = state.criteria["aic"]
        numbers = (hurst, lower, upper, life, aic, state.pieces(alpha)["hurst"].tolist())
        found[assumption.name] = Outcome(assumption, state, "ok", *numbers)
    return found


def _alternatives(state: FitState) -> list[Assumption]:
    options, sample = state.options, state.sample
    own = options.as_arguments()
    method = {} if options.uses_likelihood else {"method": "mle"}
    found = []
    if options.exposure:
        found.append(Assumption(INSTANTS, {"exposure": None}))
    elif sample.observed.times is None and options.process != "fgn":
        found.append(Assumption(MEANS, method | {"exposure": "step"}))
    if "rounding" in map(code_of, state.warnings) and sample.observed.errors is None:
        unit = rounding_unit(values := given_values(sample, options))
        found.append(Assumption(NOISE, method, rounding_error(unit), thinning_for(values, unit)))
    elif not options.noise:
        found.append(Assumption(NOISE, method | {"noise": True}))
    # Labels that were given stay as they are.
    if searches := {name: "auto" for name in ("outliers", "shifts") if name not in own}:
        found.append(Assumption(EVENTS, method | searches))
    if options.cov_type != "robust":
        by_maximum = {} if options.method == "mle" else {"method": "mle"}
        found.append(Assumption(ROBUST, by_maximum | {"cov_type": "robust"}))
    return found


def _options_for(assumption: Assumption, state: FitState) -> Options:
    given: dict[str, Any] = {**state.options.as_arguments(), **assumption.changes}
    if given["method"] != state.options.method:
        foreign = [name for name, f in OPTIONS.items() if "mle" not in f.metadata["methods"]]
        given = {name: given[name] for name in given.keys() - {*foreign, "cov_type"}}
    return replace(check_options(**given | dict(assumption.changes)), screens=False)


def _data_for(assumption: Assumption, state: FitState) -> Observed:
    data = state.sample.given
    if assumption.error is None:
        return data
    values = np.full(len(data.values), np.nan)
    kept = np.flatnonzero(~np.isnan(data.values))[:: assumption.every]
    values[kept] = data.values[kept]
    # To first order, the error of a logarithm is the error over the value.
    errors = assumption.error * (np.exp(-values) if state.options.log else np.ones(len(values)))
    return replace(data, values=values, errors=errors, common_error=assumption.error).trimmed()
