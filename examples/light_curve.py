"""A light curve with error bars. H = ½ is the damped random walk, as celerite2 confirms."""

import numpy as np
from celerite2 import GaussianProcess, terms

import jaxfou

random = np.random.default_rng(0)
days = np.sort(365.25 * random.integers(0, 12, 200) + random.uniform(0, 200, 200))
errors = random.uniform(0.005, 0.02, 200)
quasar = jaxfou.FOU(lam=1 / 300, sigma=0.03, hurst=0.3)
magnitudes = 18 + jaxfou.simulate(quasar, times=days) + errors * random.normal(size=200)

free = jaxfou.fit(magnitudes, times=days, errors=errors)
walk = jaxfou.fit(magnitudes, times=days, errors=errors, hurst=0.5)
print(free.summary())

rate, sigma, mean = walk.params[["lam", "sigma", "mean"]]
peer = GaussianProcess(
    terms.RealTerm(a=sigma**2 / (2 * rate), c=rate), days, mean=mean, yerr=errors
)
peer_llf = peer.log_likelihood(magnitudes)
print(f"Damped random walk: llf {walk.llf:.6f}, and by celerite2 {peer_llf:.6f}")
print(f"Freeing H gains {free.llf - walk.llf:.1f}")
