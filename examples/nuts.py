"""FOU(1) inside a NumPyro model, with the prior of method="bayes", and chains from its draws."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_value
from numpyro.infer.util import unconstrain_fn

import jaxfou
from jaxfou.numpyro import FOUProcess

jax.config.update("jax_enable_x64", True)
x = jaxfou.simulate(jaxfou.FOU(lam=0.1, sigma=1.0, hurst=0.5), 150, seed=1)
result = jaxfou.fit(x, method="bayes")
flat = dist.ImproperUniform(dist.constraints.real, (), ())


def model():
    hurst = numpyro.sample("hurst", dist.Uniform(0.01, 0.99))
    # The prior of λ is uniform in arctan √λ.
    angle = numpyro.sample("angle", dist.Uniform(*np.arctan(np.sqrt([0.01 / len(x), 100]))))
    lam = numpyro.deterministic("lam", jnp.tan(angle) ** 2)
    sigma, mean = jnp.exp(numpyro.sample("log_sigma", flat)), numpyro.sample("mean", flat)
    numpyro.sample("x", FOUProcess(jaxfou.FOU(lam, sigma, hurst), n=len(x)), obs=x - mean)


def start_at(draw):
    angle, log_sigma = np.arctan(np.sqrt(draw.lam)), np.log(draw.sigma)
    return {"hurst": draw.hurst, "angle": angle, "log_sigma": log_sigma, "mean": draw.mean}


starts = [start_at(draw) for draw in result.draws(2).itertuples()]
kernel = NUTS(model, init_strategy=init_to_value(values=starts[0]), dense_mass=True)
sampler = MCMC(kernel, num_warmup=150, num_samples=400, progress_bar=False)
chains = []
for seed, start in enumerate(starts):
    sampler.run(jax.random.key(seed), init_params=unconstrain_fn(model, (), {}, start))
    chains.append(sampler.get_samples())

samples = {name: np.stack([each[name] for each in chains]) for name in ("hurst", "lam")}
for name, values in samples.items():
    print(name, "quartiles by NUTS", np.quantile(values, [0.25, 0.75]).round(3), end=" ")
    print("and by quadrature", result.conf_int(0.5).loc[name].to_numpy().round(3))
