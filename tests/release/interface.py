"""What a release offers, gathered through public names alone.

`python -m tests.release.interface`, run on a release, writes the file that pins it.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import jax
import numpy as np

import jaxfou
from jaxfou import FOU, core
from jaxfou.cli import main

COMMANDS = ("fit", "forecast", "compare", "simulate", "study", "reproduce")
STUDY = {
    "model": FOU(0.8, 1.0, 0.5),
    "n": 200,
    "dt": 0.2,
    "seed": 3,
    "mean": None,
    "coverage": True,
}
STUDY |= {"methods": ("plugin", "mle")}


def run(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        assert main([str(argument) for argument in arguments]) == 0
    return out.getvalue()


def signatures():
    """Each public callable's arguments: name, whether it may come by position, and default."""
    found = {}
    owners = [jaxfou, core, jaxfou.plots, jaxfou.datasets, jaxfou.FitResult, jaxfou.StudyResult]
    for owner in owners:
        for name in getattr(owner, "__all__", [n for n in vars(owner) if not n.startswith("_")]):
            value, arguments = getattr(owner, name), None
            if inspect.isfunction(value) or value in (FOU, core.Estimate):
                arguments = [
                    [
                        p.name,
                        p.kind is p.POSITIONAL_OR_KEYWORD,
                        None if p.default is p.empty else repr(p.default),
                    ]
                    for p in inspect.signature(value).parameters.values()
                    if p.kind is not p.VAR_KEYWORD
                ]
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
    }
    found |= {name: [*table.index.names, *table.columns] for name, table in tables.items()}
    found["statuses"] = [f"{status.name}={status.value}" for status in core.Status]
    found["result attributes"] = [name for name in dir(result) if not name.startswith("_")]
    found["study attributes"] = [name for name in dir(study) if not name.startswith("_")]
    found["fit keys"] = list(json.loads(run("fit", "dataset:nile", "--json")))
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

if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    pinned = {
        "signatures": signatures(),
        "names": names(),
        "numbers": {c: numbers(c) for c in CASES},
    }
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in pinned.items()
    ]
    Path(__file__).with_name(f"{jaxfou.__version__}.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n"
    )
