"""A plug-in study and plain simulation, against NumPy, stochastic-rs and the FFTs alone."""

from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
from peers import numpy_plugin
from scipy import fft
from timing import CORES, Job, heading, peak_gib, race, ratio

import jaxfou
from jaxfou import FOU, core

MODEL, N, DT, PATHS = FOU(0.8, 1.0, 0.7), 10_000, 0.01, 1000
BATCH = 4  # transforms at once: what fills the SIMD lanes and stays in cache


def numpy_study(root: np.ndarray) -> np.ndarray:
    """The same exact method: circulant embedding, two paths for each complex FFT, in chunks."""
    generator, estimates = np.random.default_rng(0), []
    for _ in range(PATHS // (2 * BATCH)):
        normals = generator.standard_normal((BATCH, 2 * root.size)).view(complex)
        both = fft.fft(normals * root, overwrite_x=True, workers=-1)[:, :N]
        estimates.append(numpy_plugin(np.vstack([both.real, both.imag]), DT))
    return np.hstack(estimates)


def ffts_alone() -> Job:
    """The study's 500 transforms of length 2n on the same cores, and nothing else."""
    data = jnp.ones((BATCH, 2 * N), complex)
    shares = [len(share) for share in np.array_split(range(PATHS // (2 * BATCH)), CORES)]

    @jax.jit
    def transforms(data: jax.Array, count: int) -> jax.Array:
        # Each input differs, or the compiler would transform it once.
        return jax.lax.fori_loop(0, count, lambda k, sum: sum + jnp.fft.fft(data * k)[0, 1], 0j)

    def job() -> None:
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(lambda count: np.asarray(transforms(data, count)), shares))

    return job


def rust_jobs() -> dict[str, Job]:
    try:
        from stochastic_rs import FouEstimate, PyFou
    except ImportError:
        print('  stochastic-rs is not installed: pip install "jaxfou[bench]"')
        return {}
    process = PyFou(MODEL.hurst, MODEL.lam, 0.0, MODEL.sigma, N, x0=0.0, t=N * DT, seed=0)
    return {
        "stochastic-rs study": lambda: [FouEstimate.v1(x, DT) for x in process.sample_par(PATHS)],
        "stochastic-rs simulation": lambda: process.sample_par(PATHS),
    }


def speed() -> None:
    heading(f"{PATHS:,} paths of {N:,} points")
    gamma = np.asarray(core.autocovariance(MODEL, DT * np.arange(N + 1)))
    root = np.sqrt(fft.irfft(gamma))
    best = race(
        {
            "jaxfou.study": lambda: jaxfou.study(MODEL, N, DT, PATHS, progress=False),
            "jaxfou.simulate": lambda: jaxfou.simulate(MODEL, N, DT, PATHS),
            "FFTs alone": ffts_alone(),
            "NumPy and SciPy study": lambda: numpy_study(root),
        }
        | rust_jobs(),
        rounds=15,
    )
    ours = jaxfou.study(MODEL, N, DT, PATHS, progress=False).estimates["lam"].mean()
    print(f"  mean estimate of lam: jaxfou {ours:.3f}, NumPy {numpy_study(root)[2].mean():.3f}")
    ratio(
        "NumPy and SciPy / study", best["NumPy and SciPy study"] / best["jaxfou.study"], "3 or more"
    )
    if "stochastic-rs study" in best:
        ratio(
            "stochastic-rs / study", best["stochastic-rs study"] / best["jaxfou.study"], "5 or more"
        )
        simulation = best["stochastic-rs simulation"] / best["jaxfou.simulate"]
        ratio("stochastic-rs / simulate", simulation, "2 or more")
    ratio("study / FFTs alone", best["jaxfou.study"] / best["FFTs alone"], "1.5 or less")


def scaling() -> None:
    heading("A million replications of 1,000 points")
    best = race(
        {
            f"{count:,}": lambda count=count: jaxfou.study(MODEL, 1000, 0.1, count, progress=False)
            for count in (100_000, 1_000_000)
        },
        rounds=3,
    )
    ratio("1,000,000 / 100,000", best["1,000,000"] / best["100,000"], "11 or less")
    script = f"r = jaxfou.study(jaxfou.{MODEL}, 1000, 0.1, 10**6); r.estimates; r.summary()"
    ratio("peak GiB, with the table and its summary", peak_gib(script), "below 1")


def searches() -> None:
    heading("Whittle with distinct rates: 1,000 replications with intervals")
    model = FOU((0.3, 0.8), 1.0, 0.7)
    script = f"jaxfou.study(jaxfou.{model}, 1000, 0.1, 1000, 'whittle', coverage=True)"
    ratio("peak GiB", peak_gib(script), "below 1")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    speed()
    scaling()
    searches()
