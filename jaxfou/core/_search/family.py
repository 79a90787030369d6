"""The parameters that are searched: their names, their order in a vector, their range and prior.

A *position* is a vector, or an array with one on its last axis. It holds H, the logarithm of each
rate per step, a coordinate for the noise if that is estimated, and log σ. This is the only module
that knows that order. Saved fits hold positions, so a change to it needs a new format.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfou.core._process import FOU, Leaf, Process, in_order, namespace

HURST_RANGE = (0.01, 0.99)
SLOWEST, FASTEST = 0.01, 100.0  # the least λT and the greatest λΔ
_NOISIEST = 12.0  # as a coordinate: 16,000 times the variance of one step
LOG_SIGMA_REACH = 40.0  # around the series' own sd
# The noise's coordinate turns from linear to logarithmic at this share of one step's variance.
_NOISE_KNEE = 0.1
_HURST_UNIT = 0.1  # a move in H that counts as much as 1 in a logarithm
_GATHERED = 0.25  # in log λ; a climb from rates that are quite equal could not part them


class Parameters(NamedTuple):
    """The parts of a position. `log_rates` has a last axis, and `noise` is 0 for none."""

    hurst: Leaf
    log_rates: Leaf
    noise: Leaf
    log_sigma: Leaf

    @property
    def noise_share(self) -> Leaf:
        """The noise's variance, as a share of that of the signal's change over one step."""
        return _NOISE_KNEE * namespace(self.noise).expm1(self.noise)


@dataclass(frozen=True)
class Family:
    """The models to search. It is static under `jit`.

    Attributes:
        kind: The class of the process.
        counts: How often each distinct rate is applied. Empty for a process with no rates.
        noise: Whether the variance of independent noise is estimated.
        searches_sigma: Whether σ is searched like the other parameters, as known errors need.
            Otherwise it only scales Σ, and its best value has a closed form.
    """

    kind: type[Process] = FOU
    counts: tuple[int, ...] = (1,)
    noise: bool = False
    searches_sigma: bool = False

    @cached_property
    def rate_names(self) -> list[str]:
        return rate_names(len(self.counts))

    @cached_property
    def names(self) -> list[str]:
        """Of the coordinates of a position, in order."""
        return ["hurst", *self.rate_names, *["noise_sd"] * self.noise, "sigma"]

    @cached_property
    def of_process(self) -> list[str]:
        """The names of the process's own parameters, in the order in which they are reported."""
        return ["hurst", "sigma", *self.rate_names]

    @property
    def size(self) -> int:
        return 2 + len(self.counts) + self.noise

    @property
    def searched(self) -> int:
        """How many leading coordinates change Σ by more than a factor."""
        return self.size - (not self.searches_sigma)

    @property
    def order(self) -> int:
        return sum(self.counts)

    def place(self, name: str) -> int:
        return self.names.index(name)

    def mask(self, *names: str) -> np.ndarray:
        """A position that is True at these coordinates."""
        return np.array([name in names for name in self.names])

    def unpack(self, position: Leaf) -> Parameters:
        hurst, after_rates = position[..., 0], 1 + len(self.counts)
        noise = position[..., after_rates] if self.noise else 0.0 * hurst
        return Parameters(hurst, position[..., 1:after_rates], noise, position[..., -1])

    def pack(self, parameters: Parameters) -> Leaf:
        """The parts are broadcast against each other."""
        hurst, log_rates, noise, log_sigma = parameters
        xp = namespace(*parameters)
        rates = [log_rates[..., i] for i in range(len(self.counts))]
        return xp.stack(xp.broadcast_arrays(hurst, *rates, *[noise] * self.noise, log_sigma), -1)

    def replace(self, position: Leaf, **parts: Leaf) -> Leaf:
        return self.pack(self.unpack(position)._replace(**parts))

    def in_order(self, position: Leaf) -> Leaf:
        """With rates of equal multiplicity rising, which is how they are named."""
        if len(set(self.counts)) == len(self.counts):
            return position
        log_rates = in_order(self.unpack(position).log_rates, self.counts)
        return self.replace(position, log_rates=log_rates)

    def gathered(self, position: Leaf) -> Leaf:
        """For each of several rates, the position with all the rates close around that one.

        A peak often lies where the rates are equal. The screening can miss it, and a climb that has
        let one rate fall to nothing never returns. So these are starts too.
        """
        log_rates, count = self.unpack(position).log_rates, len(self.counts)
        around = log_rates[:, None] + np.linspace(-_GATHERED, _GATHERED, count)[None, :]
        return self.replace(position, log_rates=around) if count > 1 else position[None][:0]

    @cached_property
    def precedes(self) -> np.ndarray:
        """Whether the coordinate of a row must stay below that of a column, to keep that order."""
        zero = np.zeros(())
        counts = self.pack(Parameters(zero, np.array(self.counts, dtype=float), zero, zero))
        return np.triu((counts[:, None] == counts) & (counts > 0), 1)

    @cached_property
    def units(self) -> np.ndarray:
        """Moves of about equal effect on the likelihood."""
        return np.where(self.mask("hurst"), _HURST_UNIT, 1.0)

    def model(self, position: Leaf, log_dt: Leaf) -> Process:
        """The process with time counted in steps. Its σ is 1 unless σ is searched."""
        at = self.unpack(position)
        sigma = jnp.exp(at.log_sigma + at.hurst * log_dt) if self.searches_sigma else 1.0
        return self.kind.of(jnp.exp(at.log_rates), sigma, at.hurst, self.counts)

    def box(
        self, length: Leaf, short_step: Leaf, dt: Leaf, limits: Mapping[str, tuple[Leaf, Leaf]]
    ) -> Leaf:
        """The two ends of each coordinate, shape (size, 2). Equal ends hold a coordinate.

        `limits` has ends by name, in the units of the parameter, that replace the search's own.
        `length` is T / Δ, and `short_step` the step that sets the fastest rate, in steps.
        """
        xp = namespace(length, short_step, dt)
        rates = (math.log(SLOWEST) - xp.log(length), math.log(FASTEST) - xp.log(short_step))
        reach = LOG_SIGMA_REACH + xp.abs(xp.log(dt))
        own = {"hurst": HURST_RANGE, "noise_sd": (0.0, _NOISIEST), "sigma": (-reach, reach)}
        rows = []
        for name in self.names:
            ends = xp.asarray(own.get(name, rates))
            if name in limits:
                given = self.coordinate(name, xp.asarray(limits[name], dtype=float), dt)
                # A held value may lie outside the range. A bound only narrows it.
                ends = xp.where(given[0] == given[1], given, xp.clip(given, *ends))
            rows.append(ends)
        return xp.stack(rows)

    def coordinate(self, name: str, values: Leaf, dt: Leaf) -> Leaf:
        """From values of H, of σ or of a rate."""
        if name == "hurst":
            return values
        with np.errstate(divide="ignore"):
            return namespace(values).log(values if name == "sigma" else values * dt)

    def value(self, name: str, coordinates: Leaf, dt: Leaf) -> Leaf:
        """The inverse of `coordinate`. An infinite H is the end of its range."""
        xp = namespace(coordinates)
        if name == "hurst":
            return xp.clip(coordinates, 0.0, 1.0)
        return xp.exp(coordinates) / (1.0 if name == "sigma" else dt)

    def log_rate_prior(self, log_rates: np.ndarray, short_step: float) -> np.ndarray:
        """The prior for λ: each log λ has the density √(λΔ) / (1 + λΔ)."""
        log_steps = log_rates + np.log(short_step)
        return (log_steps / 2 - np.logaddexp(0.0, log_steps)).sum(axis=-1)

    def log_prior(
        self,
        positions: np.ndarray,
        short_step: float,
        variances: np.ndarray,
        step_variances: np.ndarray,
        has_errors: bool,
    ) -> np.ndarray:
        """The prior's log density in the position, given the process's own variances there.

        It is flat in H and in log σ. Estimated noise has a flat share of the variance. Known errors
        leave the likelihood level as σ → 0, so the process's sd then has a half-Cauchy law, in
        units of the series' sd. A process with no variance has that of one step in its place.
        """
        at = self.unpack(positions)
        density = self.log_rate_prior(at.log_rates, short_step)
        variances = variances if self.kind.is_stationary else step_variances
        if self.noise:
            noises = at.noise_share * step_variances
            growth = noises + _NOISE_KNEE * step_variances
            density = density + np.log(growth * variances / (noises + variances) ** 2)
        if has_errors:
            density = density + np.log(variances) / 2 - np.log1p(variances)
        return density


def rate_names(count: int) -> list[str]:
    return ["lam"] if count == 1 else [f"lam{i + 1}" for i in range(count)]
