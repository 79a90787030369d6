"""What a fit says beyond its parameters: the coefficients, the half-life and joint draws."""

from functools import partial

import numpy as np
import pandas as pd

from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting._estimating.by_posterior import draw_members, member_parameters
from jaxfou._fitting._estimating.robust import stretched_alpha
from jaxfou._fitting._estimating.state import FitState
from jaxfou._inferring import Analysis, log_half_lives

_NUDGE = 1e-4
_CLEAR_DROP = 8.0  # a second peak this far down has no weight in the half-life
_NARROW = 0.1  # a standard error of the log half-life at which every method agrees


def coefficient_table(state: FitState, alpha: float, last_phase: bool = False) -> pd.DataFrame:
    """The mean and each term, with its uncertainty unless least squares fitted it.

    The effects of a season's phases sum to zero, so the last is no term. `last_phase` adds its row.
    """
    sample, analysis = state.sample, state.solution.analysis
    baseline, (origins, rows) = sample.baseline, _in_data_units(state)
    names, terms = ["mean", *baseline.terms.names], baseline.terms
    averaged = np.append(
        sample.has_mean and state.options.method == "bayes", baseline.in_likelihood
    )
    stretches = state.solution.stretches
    if stretches is not None:
        own = dict(zip(state.options.names, stretches, strict=False))
        stretches = np.append(own.get("mean", 1.0), stretches[len(own) :])
    if last_phase and terms.seasonal and terms.harmonics is None:
        end = 1 + state.options.detrend + terms.seasonal
        others = slice(end - terms.seasonal, end)
        origins, rows = (np.insert(v, end, -v[others].sum(axis=0), axis=0) for v in (origins, rows))
        averaged = np.insert(averaged, end, averaged[end - 1])
        if stretches is not None:
            # It has no robust error of its own, and takes the widest of the other phases'.
            stretches = np.insert(stretches, end, stretches[others].max())
        names.insert(end, f"season{terms.seasonal + 1}")
    table = np.full((len(names), 5), np.nan)
    table[:, 0] = origins + sample.scale * rows @ state.coefficients
    has_level = "mean" in state.options.names
    if has_level:
        table[0, :4] = state.parameter_table(alpha)[state.options.names.index("mean")]
    if stretches is not None:
        # Each law is widened about its estimate.
        rows = rows * np.sqrt(stretches)[:, None]
        origins = table[:, 0] - sample.scale * rows @ state.coefficients
    if analysis is not None and averaged.any():
        law = analysis.posterior.ensemble.combinations(rows[averaged])
        law = law.moved(origins[averaged], sample.scale)
        table[averaged, 1:] = np.column_stack([law.sd(), *law.interval(alpha), law.two_sided_p()])
        if state.options.method == "bayes":
            table[averaged, 0] = law.quantile(0.5)
    if analysis is not None and sample.has_mean and not averaged[0]:
        law = analysis.mean_law(analysis.covariance)
        law = law.moved(origins[:1], sample.scale * rows[0, 0])
        table[0, 4] = law.two_sided_p()[0]
    # A season too long to be among the terms.
    phases = np.full((len(baseline.seasonal) - 1, 5), np.nan)
    phases[:, 0], place = baseline.seasonal[:-1], 1 + state.options.detrend
    names[place:place] = [f"season{i + 1}" for i in range(len(phases))]
    table = np.insert(table, place, phases, axis=0) if len(phases) else table
    return pd.DataFrame(table, names, ["estimate", "se", "lower", "upper", "pvalue"]).iloc[
        int(not has_level) :
    ]


def estimated_half_life(state: FitState) -> float:
    """That of the estimates, which needs no posterior."""
    options, hurst = state.options, np.array([state.scaled["hurst"]])
    if not options.counts:
        return np.nan
    log_rates = np.log([[state.scaled[name] for name in options.rate_names]])
    return float(np.exp(log_half_lives(options.kind, options.counts, hurst, log_rates))[0])


def half_life(state: FitState, alpha: float) -> np.ndarray:
    """Its estimate and limits. A process with no rate has none."""
    if not state.options.counts:
        return np.full(3, np.nan)
    limits = state.parameter_table(alpha)[:, 2:]
    options, analysis, dt = state.options, state.solution.analysis, state.sample.dt
    places = [options.names.index(name) for name in ("hurst", *options.rate_names)]
    log_lives = partial(log_half_lives, options.kind, options.counts)
    values = np.array([state.scaled[options.names[i]] for i in places])
    working = np.append(values[0], np.log(values[1:]))
    nudges = _NUDGE * np.eye(len(working)) * np.where(values[0] > 0.5, -1, 1)
    hursts, *log_rates = np.vstack([working, working + nudges]).T
    centre, *moved = log_lives(hursts, np.transpose(log_rates))
    if options.hurst is not None and len(options.counts) == 1:
        with np.errstate(divide="ignore"):
            return np.exp(centre) * values[1] / np.append(values[1], limits[places[1], ::-1])

    slope = (np.array(moved) - centre) / np.diag(nudges) / np.append(1.0, values[1:])
    error = np.sqrt(slope @ state.solution.covariance[np.ix_(places, places)] @ slope)
    is_narrow = options.method == "mle" and error < _NARROW and _has_one_peak(analysis)
    if analysis is None or options.holds_standardized_sigma or is_narrow:
        # As for λ, the delta method on the scale of a square root.
        roots = np.maximum(1 + normal_quantile(alpha) * error / 2 * np.array([0, 1, -1]), 0.0)
        with np.errstate(divide="ignore"):
            return np.exp(centre) / np.where(np.isnan(roots), [1, np.inf, 0], roots) ** 2
    if (stretches := state.solution.stretches) is not None:
        alpha = stretched_alpha(alpha, stretches[places].max())
    posterior = analysis.posterior
    nodes = analysis.likelihood.family.unpack(posterior.positions)
    logs = log_lives(nodes.hurst, nodes.log_rates)
    found = dt * np.exp(posterior.quantile_of(logs, np.array([0.5, alpha / 2, 1 - alpha / 2])))
    if options.method == "bayes":
        return found
    estimate, rates = np.exp(centre), limits[places[1:]]
    lower = 0.0 if np.isinf(rates[:, 1]).any() and len(rates) == 1 else min(found[1], estimate)
    return np.array([estimate, lower, max(found[2], estimate) if rates[:, 0].any() else np.inf])


def joint_draws(state: FitState, analysis: Analysis, count: int, seed: int) -> pd.DataFrame:
    sample, options = state.sample, state.options
    members = draw_members(analysis, count, np.random.default_rng(seed))
    table = pd.DataFrame(member_parameters(members, sample.dt))
    table[["sigma", "noise_sd"]] *= sample.unit
    origins, rows = _in_data_units(state)
    terms = ["mean", *sample.baseline.terms.names]
    table[terms] = origins + sample.scale * members.coefficients @ rows.T
    return table.assign(**options.held)[[*options.names, *terms[1:]]].rename_axis("draw")


def _in_data_units(state: FitState) -> tuple[np.ndarray, np.ndarray]:
    """The mean and each term are origin + scale × row @ the record's coefficients."""
    baseline, first = state.sample.baseline, int(state.sample.has_mean)
    rows = np.zeros((1 + len(baseline.coefficients), len(state.coefficients)))
    rows[0, :first], rows[1:, first:] = 1.0, baseline.transform
    return np.append(baseline.level, baseline.coefficients), rows


def _has_one_peak(analysis: Analysis | None) -> bool:
    return analysis is not None and all(
        p.value < analysis.peaks[0].value - _CLEAR_DROP for p in analysis.peaks[1:]
    )
