"""Lay further values, or another series, on the timeline of a fit, and check them against it."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pandas.api.types import is_list_like

from jaxfou._checks import Doubt, EstimationError, InputError
from jaxfou._fitting._asking import Given, check_ties
from jaxfou._fitting._estimating import FitState, in_sample
from jaxfou._predicting import Mixture
from jaxfou._series import Observed, continued, placed, show_label

# The chance that any of the new values is called surprising if the model holds. It is this small
# because real tails are heavier than the model's: one value is named from about 6 sds on.
_FALSE_ALARM = 1e-8
_MOST_CHECKED = 10_000


class Companions(NamedTuple):
    """The arguments that have an entry for each value."""

    times: object = None
    errors: object = None
    exog: object = None

    def after(self, old: Observed) -> "Companions":
        """An error that was given for all the values of a fit goes on unless another is given."""
        return self._replace(errors=old.common_error) if self.errors is None else self


def appended(state: FitState, values: object, beside: Companions) -> Observed:
    """The fit's series, and then these values."""
    old, is_one = state.sample.given, isinstance(values, int | float | np.number)
    beside = beside.after(old)
    given = _checked(state, [values] if is_one else values, beside)
    if given.series.empty:
        raise InputError("There are no values to append.")
    times = beside.times
    if times is not None and not is_list_like(times):
        times = [times]
    times = given.times(times)
    whole = continued(old, given.series, given.is_labelled, times, beside.errors is not None)
    new = given.attach(whole[len(old.values) :], beside.errors, beside.exog, old.exog_names)
    errors, exog = (
        None if first is None or second is None else np.concatenate([first, second])
        for first, second in ((old.errors, new.errors), (old.exog, new.exog))
    )
    rows = np.append(old.rows, np.where(new.rows < 0, -1, new.rows + old.rows.max() + 1))
    whole = replace(whole, errors=errors, exog=exog, exog_names=old.exog_names, rows=rows)
    check_ties(whole)
    common = old.common_error if new.common_error == old.common_error else None
    return replace(whole, warnings=new.warnings, common_error=common)


def applied(state: FitState, values: object, beside: Companions) -> Observed:
    """Another series. Its labels say where it lies in the fit's trend and season."""
    old = state.sample.given
    beside = beside.after(old)
    given = _checked(state, values, beside)
    needs_place = state.sample.baseline.count > len(old.exog_names)
    times, ties = given.times(beside.times), beside.errors is not None
    new = placed(old, given.series, times, ties, needs_place)
    return given.attach(new, beside.errors, beside.exog, old.exog_names)


def surprises(state: FitState, data: Observed) -> tuple[str, ...]:
    """A warning if a value that the fit has not seen lies far outside its one-step forecast."""
    old, new = state.sample.given.values, data.values
    shared = min(len(old), len(new))
    differs = (old[:shared] != new[:shared]) & ~np.isnan(new[:shared])
    start = max(int(np.append(differs, True).argmax()), len(new) - _MOST_CHECKED)
    if np.isnan(new[start:]).all():
        return ()
    with suppress(EstimationError):  # a forecast will raise it, where it matters
        law = in_sample(state.on(data), 1, start)
        freedom = (state.origin or state.sample).nobs - len(state.options.names)
        return far_out(data[start:], law, freedom, state.options.log)
    return ()


def far_out(
    new: Observed, law: Mixture, freedom: int, log: bool, peers: int = 1
) -> tuple[str, ...]:
    """A warning that names the first value that is far from its `law`, if there is one.

    `peers` is the number of series that are checked together.
    """
    from scipy.special import stdtrit

    distances = np.abs(new.values - law.mean()) / law.sd()
    tests = peers * max(np.isfinite(distances).sum(), 1)
    # Student's law allows for a scale that was estimated from few values.
    far = np.flatnonzero(distances > -stdtrit(max(freedom, 1), _FALSE_ALARM / tests / 2))
    for row in far[:1]:
        pair = np.array([new.values[row], law.mean()[row]])
        value, expected = np.exp(pair) if log else pair
        owner = f" of '{new.name}'" if peers > 1 else ""
        others = f" So are {len(far) - 1:,} more after it." if len(far) > 1 else ""
        message = (
            f"The value {value:.6g}{owner} at {show_label(new.index[row])} is "
            f"{distances[row]:,.0f} standard deviations from its forecast of {expected:.6g}."
            f"{others} Forecasts follow it, so check it, and mark it as missing if it is wrong."
        )
        return (Doubt("surprising_value", message),)
    return ()


def _checked(state: FitState, values: object, beside: Companions) -> Given:
    for name, given in beside._asdict().items():
        had = getattr(state.sample.observed, name) is not None
        if given is not None and not had:
            raise InputError(f"The fit had no {name}, so leave out {name}=.")
        if given is None and had:
            raise InputError(f"The fit had {name}, so these values need {name}= too.")
    return Given.of(values, state.options.log)
