"""What a release offers, gathered through public names alone.

`python -m tests.release.interface`, run with a release installed and this folder outside any
checkout, writes what pins it: one JSON file, a folder of saved fits and a study's checkpoint.
"""

import inspect
import json
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import jax
import numpy as np

import jaxfou
from jaxfou import FOU, core
from tests.release import fits
from tests.release.command import run

HERE = Path(__file__).parent
COMMANDS = ("fit", "forecast", "rolling", "compare", "simulate", "study", "reproduce")
STUDY = {
    "model": FOU(0.8, 1.0, 0.5),
    "n": 200,
    "dt": 0.2,
    "seed": 3,
    "mean": None,
    "coverage": True,
}
STUDY |= {"methods": ("plugin", "mle")}


def arguments_of(function):
    """For each argument its name, whether it may come by position, and its default."""
    return [
        [
            p.name,
            p.kind is p.POSITIONAL_OR_KEYWORD,
            None if p.default is p.empty else repr(p.default),
        ]
        for p in inspect.signature(function).parameters.values()
        if p.kind is not p.VAR_KEYWORD
    ]


def signatures():
    """Each public name, with its arguments if it is a function."""
    from jaxfou.numpyro import FOUProcess
    from jaxfou.sktime import FOUForecaster

    found = {extra.__name__: arguments_of(extra.__init__) for extra in (FOUProcess, FOUForecaster)}
    owners = [jaxfou, core, jaxfou.plots, jaxfou.datasets, jaxfou.FitResult, jaxfou.StudyResult]
    for owner in owners:
        for name in getattr(owner, "__all__", [n for n in vars(owner) if not n.startswith("_")]):
            value, arguments = getattr(owner, name), None
            if inspect.isfunction(value) or value in (FOU, core.Estimate):
                arguments = arguments_of(value)
            if owner is not jaxfou.datasets or getattr(value, "__module__", "") == owner.__name__:
                found[f"{owner.__name__}.{name}"] = arguments
    return found


def names():
    """Flags, JSON keys, columns and attributes, each in their order."""
    nile = jaxfou.datasets.load("nile")
    found = {
        f"{name} flags": re.findall(r"(?<![\w-])--?[A-Za-z][\w-]*", run(name, "--help"))
        for name in COMMANDS
    }
    result, study = jaxfou.fit(nile), jaxfou.study(**STUDY, replications=6)
    compared = jaxfou.compare(nile, 20, p=1, arma=(1, 0), details=True)
    tables = {
        "conf_int": result.conf_int(),
        "cov_params": result.cov_params(),
        "forecast": result.forecast(2),
        "predict": result.predict(),
        "smooth": result.smooth(),
        "fit_many": jaxfou.fit_many(nile.to_frame()),
        "compare": compared.scores,
        "compare models": compared.scores.T,
        "compare predictions": compared.predictions,
        "compare parameters": compared.parameters,
        "scan": jaxfou.scan(nile, values=[2], p=1),
        "estimates": study.estimates,
        "designs": study.designs,
        "study summary": study.summary(),
        "coefficients": result.coefficients(),
        "half_life": result.half_life().to_frame().T,
        "draws": result.draws(2),
        "forecast_many": jaxfou.forecast_many(nile.to_frame(), 2),
        "rolling": jaxfou.rolling(nile, len(nile)),
    }
    found |= {name: [*table.index.names, *table.columns] for name, table in tables.items()}
    found["statuses"] = [f"{status.name}={status.value}" for status in core.Status]
    found["result attributes"] = [name for name in dir(result) if not name.startswith("_")]
    found["study attributes"] = [name for name in dir(study) if not name.startswith("_")]
    printed = json.loads(run("fit", "dataset:nile", "--json"))
    found["fit keys"], found["half-life keys"] = list(printed), list(printed["half_life"])
    found["coefficient keys"] = list(printed["coefficients"]["mean"])
    with tempfile.TemporaryDirectory() as folder:
        nile.to_frame().assign(again=nile).to_csv(path := Path(folder, "panel.csv"))
        found["panel keys"] = list(json.loads(run("fit", path, "--all-columns", "--json"))[0])
    found["forecast header"] = run("forecast", "dataset:nile").splitlines()[0].split(",")
    return found


def numbers(case):
    lake = jaxfou.datasets.load("lake_huron")
    x = 10 + jaxfou.simulate(FOU(0.2, 2.0, 0.45), 250, seed=4)
    if case == "core":
        with jax.enable_x64(True):
            model = FOU(0.2, 2.0, 0.45)
            found = jax.jit(
                lambda v: (core.log_likelihood(model, v, 1.0), *core.forecast(model, v, 1.0, 2))
            )
            return {"paths": x[:5].tolist(), "values": np.hstack(found(x - 10)).tolist()}
    gappy = np.where(np.arange(250) % 17 == 5, np.nan, x)
    data, options = {
        "mle": (lake, {"p": 2}),
        "mle with gaps": (gappy, {"dt": 0.5}),
        "mle at times": (x, {"times": np.arange(250) ** 1.1}),
        "mle standardised": (x, {"standardize": True, "sigma": 1, "T": 50}),
        "plugin": (x, {"method": "plugin"}),
        "whittle": (x, {"method": "whittle"}),
    }[case]
    result = jaxfou.fit(data, **options)
    return {
        "values": [*result.params, result.llf, result.aic, *result.forecast(3)["mean"]],
        "predictions": result.predict().iloc[-2:].to_numpy().ravel().tolist(),
        "limits": [*result.bse, *result.conf_int().to_numpy().ravel()],
    }


CASES = ("core", "mle", "mle with gaps", "mle at times", "mle standardised", "plugin", "whittle")


def saved_fit(version, case):
    return HERE / f"fits-{version}" / f"{case.replace(',', '').replace(' ', '-')}.json"


def save_and_report(case):
    path = saved_fit(jaxfou.__version__, case)
    path.parent.mkdir(exist_ok=True)
    fits.save(case, path)
    return fits.report(case, path)


def write_checkpoint():
    """The folder is named after its format, and stays as the first release of that wrote it."""
    with tempfile.TemporaryDirectory() as folder:
        jaxfou.study(**STUDY, replications=6, chunk_size=4, checkpoint=folder)
        number = json.loads(Path(folder, "study.json").read_text())["format"]
        if not (kept := HERE / f"checkpoint-format-{number}").exists():
            shutil.copytree(folder, kept)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    pinned = {
        "signatures": signatures(),
        "names": names(),
        "numbers": {c: numbers(c) for c in CASES},
        "fits": {case: save_and_report(case) for case in fits.CASES},
    }
    write_checkpoint()
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in pinned.items()
    ]
    Path(__file__).with_name(f"{jaxfou.__version__}.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n"
    )
