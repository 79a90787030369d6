"""The maxima and interval limits of 500 mixed series, against those of the last release.

JAXFOU_RELEASE_PYTHON names the release's interpreter. The exit status is 1 if a maximum is more
than 0.01 below the release's, or if a series that the release fitted is now refused.
"""

import argparse
import json
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from processes import RELEASE, other_process

import jaxfou

COUNT, LONGEST = 500, 3000
ALLOWED_LOSS = 0.01  # of log-likelihood
NOTABLE_SHIFT = 0.05  # of an interval's width
LIMITS_EVERY = 3
# The chance of each feature, independently of the others.
CHANCES = {"gaps": 0.3, "noise": 0.2, "errors": 0.15, "irregular": 0.25, "trend": 0.2}


def make_case(number: int) -> tuple[str, np.ndarray, dict]:
    """A description, the values and the arguments of `fit`, from the number alone."""
    random = np.random.default_rng([2024, number])
    # The square makes most series short: half have under 100 points, and a fifth over 500.
    n = round(30 * (LONGEST / 30) ** (random.uniform() ** 2))
    p = [1, 1, 1, 1, 2, 2, (1, 1)][random.integers(7)]
    hurst, lam = random.uniform(0.05, 0.95), np.exp(random.uniform(np.log(0.003), np.log(3)))
    model = jaxfou.FOU((lam, lam * random.uniform(3, 30)) if p == (1, 1) else lam, 1.0, hurst, p)
    features = [name for name, chance in CHANCES.items() if random.uniform() < chance]
    options = {"p": p, "noise": "noise" in features, "detrend": "trend" in features}
    times = np.arange(float(n))
    if "irregular" in features:
        # Steps that are nearly even, as random as a Poisson process's, or in bursts.
        shape = random.choice([8, 1, 0.4])
        times = options["times"] = np.cumsum(0.01 + random.gamma(shape, 1 / shape, n))
        x = jaxfou.simulate(model, times=times, seed=number)
    else:
        x = jaxfou.simulate(model, LONGEST, seed=number)[:n]
    step_sd = np.diff(x).std()
    if "noise" in features:
        x = x + random.uniform(0.1, 1) * step_sd * random.normal(size=n)
    if "errors" in features:
        options["errors"] = random.uniform(0.1, 0.8) * step_sd * random.uniform(0.5, 1.5, n)
        x = x + options["errors"] * random.normal(size=n)
    if "trend" in features:
        x = x + 2 * random.normal() * x.std() * times / times[-1]
    x = 10 ** random.uniform(-2, 2) * random.normal() + x
    if "gaps" in features:
        absent = max(1, round(n * random.choice([0.01, 0.05, 0.25])))
        in_a_run = random.integers(1, n - absent) + np.arange(absent)
        scattered = 1 + random.choice(n - 2, absent, replace=False)
        x[in_a_run if random.uniform() < 0.3 else scattered] = np.nan
    return f"n={n} p={p} H={hurst:.2f} λ={lam:.3g} {' '.join(features)}", x, options


def answer(x: np.ndarray, options: dict, with_limits: bool) -> dict:
    found = {"sum": float(np.nansum(x))}
    try:
        result = jaxfou.fit(x, **options)
    except (jaxfou.InputError, jaxfou.EstimationError) as error:
        return found | {"refused": str(error)}
    found |= {"llf": float(result.llf), "params": result.params.to_dict()}
    if with_limits:
        found["limits"] = result.conf_int().T.to_dict("list")
    return found


def shifts_of_limits(old: dict, new: dict, n: int) -> dict[str, float]:
    """How far each interval's limits moved, as a share of its width; for scales, in logarithms."""
    shifts = {}
    for name in old.keys() & new.keys():
        limits = np.array([old[name], new[name]])
        if name.startswith(("lam", "sigma")):
            # A rate's limit of 0 or infinity stands for the end of the search.
            ends = (0.01 / n, 100) if name.startswith("lam") else (1e-9, 1e9)
            limits = np.log(limits.clip(*ends))
        same = (limits[0] == limits[1]) | np.isnan(limits).all(axis=0)
        moved = np.where(same, 0, np.abs(limits[1] - limits[0])).max()
        shifts[name] = float(np.nan_to_num(moved and moved / np.ptp(limits), nan=1.0))
    return shifts


def compare(label: str, old: dict, new: dict, n: int) -> tuple[float, float]:
    """The gain in log-likelihood and the greatest shift of a limit. Prints what is notable."""
    if "refused" in old or "refused" in new:
        print(f"{label}: refused by the release: {old.get('refused')}; now: {new.get('refused')}")
        return (0.0 if "refused" in old else -np.inf), np.nan
    gain = float(np.nan_to_num(new["llf"] - old["llf"], nan=-np.inf))
    if abs(gain) > ALLOWED_LOSS:
        before, now = (np.round(list(each["params"].values()), 4) for each in (old, new))
        print(f"{label}: llf {gain:+.3f}, from {before} to {now}", flush=True)
    if "limits" not in new:
        return gain, np.nan
    shifts = shifts_of_limits(old["limits"], new["limits"], n)
    for name, shift in shifts.items():
        if shift > NOTABLE_SHIFT:
            before, now = (np.round(each["limits"][name], 4) for each in (old, new))
            print(f"{label}: limits of {name} from {before} to {now}", flush=True)
    return gain, max(shifts.values())


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="only the series with these numbers")
    parser.add_argument("--first", type=int, default=COUNT, help="only the first so many series")
    parser.add_argument("--having", default="", help="only those described so, as 'noise' or 'p=2'")
    parser.add_argument("--answers", type=Path, help="a JSON file that keeps the release's answers")
    parser.add_argument("--release-only", action="store_true", help="fill that file, and stop")
    return parser.parse_args()


def main() -> int:
    arguments, outcomes = parse_arguments(), []
    path = arguments.answers
    kept = json.loads(path.read_text()) if path and path.exists() else {}
    if not (RELEASE or kept):
        print("JAXFOU_RELEASE_PYTHON is not set, and no answers are kept: nothing to compare with.")
        return 0
    with ExitStack() as stack:
        in_release = RELEASE and stack.enter_context(other_process(RELEASE))
        for number in arguments.numbers or range(arguments.first):
            description, x, options = make_case(number)
            if arguments.having not in description:
                continue
            job, old = (x, options, number % LIMITS_EVERY == 0), kept.get(str(number))
            if old is None or abs(old["sum"] - np.nansum(x)) > 1e-6 * np.nanstd(x) * len(x):
                if not in_release:
                    sys.exit(f"No answer is kept for series {number}: set JAXFOU_RELEASE_PYTHON.")
                old = kept[str(number)] = in_release(answer, *job)
                if path:
                    path.with_suffix(".part").write_text(json.dumps(kept))
                    path.with_suffix(".part").replace(path)
            if not arguments.release_only:
                outcomes.append(compare(f"{number} ({description})", old, answer(*job), len(x)))
    if not outcomes:
        return 0
    gains, shifts = np.transpose(outcomes)
    lower, shifts = np.sum(gains < -ALLOWED_LOSS), shifts[np.isfinite(shifts)]
    print(
        f"> {len(gains)} maxima: {lower} more than {ALLOWED_LOSS} below the release's (target: 0)"
    )
    print(f"  {np.sum(gains > ALLOWED_LOSS)} as far above; the least gain is {gains.min():.5f}")
    moved = np.sum(shifts > NOTABLE_SHIFT)
    print(f"  a limit moved by over {NOTABLE_SHIFT:.0%} of a width in {moved} of {len(shifts)}")
    return int(lower > 0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    sys.exit(main())
