"""Every warning has a code, which survives saving, and the manual lists them all."""

import ast
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou._checks import CODES, stored_doubts
from tests.oracles import ROOT

WALK = np.random.default_rng(5).normal(size=100).cumsum() + np.arange(100)


def test_codes_go_with_the_warnings_and_are_saved(tmp_path):
    series = pd.Series(WALK, pd.date_range("2020", periods=100))
    with pytest.warns(jaxfou.FitWarning) as caught:
        result = jaxfou.fit(series.drop(series.index[40:43]))
    assert [warning.message.code for warning in caught] == result.warning_codes
    assert [str(warning.message) for warning in caught] == result.warnings
    assert result.warning_codes[:2] == ["hole", "trend"]
    assert pickle.loads(pickle.dumps(caught[0].message)).code == "hole"
    result.save(tmp_path / "fit.json")
    for copy in (jaxfou.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert (copy.warning_codes, copy.warnings) == (result.warning_codes, result.warnings)
    assert [d.code for d in stored_doubts(result.warnings[:2], None)] == ["hole", "trend"]


def test_the_warnings_that_the_release_saved_get_codes():
    files = (ROOT / "tests" / "release" / "fits-0.2.0").glob("*.json")
    texts = [text for path in files for text in json.loads(path.read_text())["fit"]["warnings"]]
    codes = {doubt.code for doubt in stored_doubts(texts, None)}
    assert {"hole", "sessions_joined"} <= codes and "other" not in codes


def test_the_source_and_the_manual_use_the_codes_of_the_table():
    trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "jaxfou").rglob("*.py"))
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    firsts = [call.args[0] for call in calls if getattr(call.func, "id", "") == "Doubt"]
    used = {first.value for first in firsts if isinstance(first, ast.Constant)}
    assert len(used) > 30 and used <= set(CODES)
    manual = (ROOT / "docs" / "troubleshooting.md").read_text("utf-8")
    assert [code for code in CODES if f"`{code}`" not in manual] == []
