"""Open, unpickle, fit and forecast on several threads at once, in an order that a seed chooses.

Run as `python stress.py FOLDER SEED`. It fails if any answer differs from the one given alone, and
prints every thread's stack and exits if no call finishes for a long time.
"""

import faulthandler
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np

import jaxfou

PATIENCE = 120  # seconds, far more than any one call takes
THREADS = range(2, 9)
CALLS = ("load", "unpickle", "fit", "fit_many", "forecast")
# Work that series of one length share is kept for a while, so every call has a length of its own.
LENGTHS = np.arange(130, 130 + 2 * len(CALLS) * len(THREADS))


def panel(length):
    noise = np.random.default_rng(length).normal(size=(length + 5, 4))
    return sum(0.7**lag * noise[lag : lag + length] for lag in range(6))


def call(name, length, folder):
    """Two estimates, or two forecasts, of the first series of the panel of this length."""
    values = panel(length)
    if name == "load":
        return jaxfou.load(folder / f"{length}.json").forecast(2)["mean"].to_numpy()
    if name == "unpickle":
        result = pickle.loads((folder / f"{length}.pickle").read_bytes())
        return result.forecast(2)["mean"].to_numpy()
    if name == "fit":
        return jaxfou.fit(values[:, 0]).params.to_numpy()[:2]
    if name == "fit_many":
        return jaxfou.fit_many(values)[["hurst", "sigma"]].to_numpy()[0]
    return jaxfou.fit(values[:, 0]).forecast(2)["mean"].to_numpy()


def alone(name, length, folder):
    """The answer from one thread. It also stores the fit that the call will open."""
    result = jaxfou.fit(panel(length)[:, 0])
    result.save(folder / f"{length}.json")
    (folder / f"{length}.pickle").write_bytes(pickle.dumps(result))
    return (result.params[:2] if name.startswith("fit") else result.forecast(2)["mean"]).to_numpy()


def main(folder, seed):
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    random = np.random.default_rng(seed)
    lengths = random.permutation(LENGTHS).reshape(len(THREADS), -1).tolist()
    rounds = [list(zip(random.permutation(2 * CALLS), own, strict=True)) for own in lengths]
    expected = {job: alone(*job, folder) for jobs in rounds for job in jobs}
    for threads, jobs in zip(THREADS, rounds, strict=True):
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        with ThreadPoolExecutor(threads) as pool:
            running = {pool.submit(call, *job, folder): job for job in jobs}
            for done in as_completed(running):
                np.testing.assert_allclose(done.result(), expected[running[done]], 1e-4, 1e-5)
                faulthandler.dump_traceback_later(PATIENCE, exit=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{len(expected)} calls agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
