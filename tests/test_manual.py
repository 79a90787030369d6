"""The examples, and the code blocks of the README and the docs."""

import doctest
import os
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou._checks import CODES
from jaxfou.cli import main
from tests.oracles import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """An empty folder with the files that the manual imagines, and JAX's mode put back after."""
    monkeypatch.chdir(tmp_path)
    variance = np.exp(2 * jaxfou.simulate(jaxfou.FOU(0.05, 0.3, 0.15), 250, paths=2).T - 10)
    days = pd.bdate_range("2023-01-02", periods=250, name="date")
    pd.DataFrame(variance, days, ["rv5", "rk"]).to_csv("volatility.csv")
    yield
    plt.close("all")
    jax.config.update("jax_enable_x64", False)


def run_example(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


@pytest.mark.slow
def test_delta_method(monkeypatch):
    found = run_example("delta_method", monkeypatch)
    np.testing.assert_allclose(found["errors"].mean(), found["estimates"].std(), rtol=0.08)


def test_batched_study(monkeypatch):
    errors = run_example("batched_study", monkeypatch)["rates"]["rmse"].unstack("method")
    assert (errors["whittle"] < errors["plugin"]).all()


@pytest.mark.slow
def test_paper_workflow(monkeypatch, tmp_path):
    scores = run_example("paper_workflow", monkeypatch)["scores"]
    assert scores.loc["FOU(2)", "mae"] < scores.loc["mean", "mae"]
    assert (tmp_path / "autocorrelation.png").exists()


@pytest.mark.slow
def test_jax_loss(monkeypatch):
    found = run_example("jax_loss", monkeypatch)
    # Three standard errors: the slope's is √(4π f(1) / T) = 0.07, and H's is 0.017.
    assert found["slope"] == pytest.approx(1.5, abs=0.21)
    assert found["errors"].hurst == pytest.approx(0.3, abs=0.05)


@pytest.mark.slow
def test_trend(monkeypatch):
    least_squares, fou = run_example("trend", monkeypatch)["false_alarms"]
    assert fou < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 40) < least_squares


@pytest.mark.slow
def test_light_curve(monkeypatch):
    found = run_example("light_curve", monkeypatch)
    assert found["walk"].llf == pytest.approx(found["peer_llf"], abs=1e-6)


@pytest.mark.slow
def test_nuts_agrees_with_the_quadrature(monkeypatch):
    from numpyro.diagnostics import effective_sample_size

    found = run_example("nuts", monkeypatch)
    for name, values in found["samples"].items():
        for level, limit in zip((0.25, 0.75), found["result"].conf_int(0.5).loc[name], strict=True):
            below = 1.0 * (values < limit)
            error = np.sqrt(level * (1 - level) / effective_sample_size(below))
            assert below.mean() == pytest.approx(level, abs=3.5 * error)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.parent.name == "docs"))
        for page in PAGES
        if blocks(page)
    ],
)
def test_code_blocks(page, capsys):
    """Python runs, and must print any `text` block that follows it. So must `jaxfou` commands.

    They must also draw each picture that the page shows.
    """
    names, printed = {}, ""
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            for command in code.replace("\\\n", " ").splitlines():
                # A scheduler would be someone else's machine.
                if command.startswith("jaxfou ") and "--scheduler" not in command:
                    assert main(shlex.split(command, comments=True)[1:]) == 0, command
            printed = capsys.readouterr().out
        elif language == "text":
            assert doctest.OutputChecker().check_output(code, printed, doctest.ELLIPSIS), printed
    for picture in re.findall(r"!\[.*\]\((.+)\)", page.read_text(encoding="utf-8")):
        drawn = Path(Path(picture).name)
        assert drawn.exists(), picture
        if os.environ.get("JAXFOU_REDRAW"):
            shutil.copy(drawn, page.parent / picture)


def test_links_lead_somewhere_and_every_public_name_is_documented():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in (*jaxfou.__all__, *jaxfou.core.__all__, *jaxfou.plots.__all__):
        assert re.search(rf"[`.]{name}\b", manual), name
    reference = (ROOT / "docs" / "reference.rst").read_text(encoding="utf-8")
    listed = re.findall(r"^\.\. auto\w+:: (?:jaxfou\.)?(\w+)", reference, re.M)
    assert set(listed) == {*jaxfou.__all__, "sktime", "numpyro"}


def test_every_warning_has_a_meaning_and_a_remedy():
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    explained = re.findall(r"^\| `(\w+)` \| [^|]+\. \| [^|]+\. \|$", page, re.M)
    assert sorted(explained) == sorted(CODES)


def test_the_citation_has_the_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {jaxfou.__version__}\n" in citation
