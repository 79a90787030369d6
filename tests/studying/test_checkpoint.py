"""Damage, races and a full disk."""

import errno
import multiprocessing
import os
import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfou
from jaxfou import FOU, FitWarning, InputError
from jaxfou._studying.checkpoint import Checkpoint
from tests.oracles import ROOT

DESIGN = {"model": FOU(0.8, 1.0, 0.7, 2), "n": 1000, "dt": 0.1}
STUDY = DESIGN | {"replications": 600, "chunk_size": 200}
RACES = 200


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    own, other = tmp_path_factory.mktemp("own"), tmp_path_factory.mktemp("other")
    jaxfou.study(**STUDY, seed=1, checkpoint=other)
    return own, other, jaxfou.study(**STUDY, checkpoint=own).estimates


def damage(kind, chunks, other, place, chosen):
    path, content = chunks[chosen], bytearray(chunks[chosen].read_bytes())
    at = int(place * (len(content) - 1))
    if kind == "a flipped bit":
        content[at] ^= 1 << at % 8
    elif kind == "a zeroed block":
        content[at : at + 4096] = bytes(len(content[at : at + 4096]))
        content[-1] ^= content == path.read_bytes()
    elif kind == "truncation":
        del content[at:]
    elif kind == "a lost checksum":
        del content[-32:]
    elif kind == "two chunks swapped":
        content, _ = chunks[chosen - 1].read_bytes(), chunks[chosen - 1].write_bytes(content)
    else:
        content = (other / path.name).read_bytes()
    path.write_bytes(content)


KINDS = [
    "a flipped bit",
    "a zeroed block",
    "truncation",
    "a lost checksum",
    "two chunks swapped",
    "another study's",
]


@settings(max_examples=100)
@given(st.sampled_from(KINDS), st.floats(0, 1), st.integers(0, 2))
def test_after_any_damage_the_resumed_study_is_the_undamaged_one(
    folders, tmp_path_factory, kind, place, chosen
):
    own, other, expected = folders
    folder = shutil.copytree(own, tmp_path_factory.mktemp("copy") / "study")
    damage(kind, sorted(folder.glob("*.npy")), other, place, chosen)
    with pytest.warns(FitWarning, match="damaged"):
        found = jaxfou.study(**STUDY, checkpoint=folder).estimates
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("kind", ["zeroed", "another path's", "truncated"])
def test_format_1_is_checked_as_far_as_its_content_allows(tmp_path, kind):
    folder = shutil.copytree(
        ROOT / "tests" / "reference" / "checkpoint-format-1", tmp_path / "study"
    )
    rows = np.load(path := next(folder.glob("*.npy")))
    if kind == "zeroed":
        rows[4, 0, 1:] = 0
    np.save(path, rows[::-1] if kind == "another path's" else rows)
    path.write_bytes(path.read_bytes()[: -8 if kind == "truncated" else None])
    with pytest.warns(FitWarning, match="damaged"):
        found = jaxfou.study(**DESIGN, replications=10, checkpoint=folder).estimates
    pd.testing.assert_frame_equal(found, jaxfou.study(**DESIGN, replications=10).estimates)


def race(root, seed, barrier, results):
    wins = []
    for number in range(RACES):
        barrier.wait(60)
        try:
            Checkpoint(root / str(number), {"seed": seed, "designs": []})
            wins.append(True)
        except InputError as error:
            wins.append(False if "another study" in str(error) else None)
    results.put(wins)


@pytest.mark.parametrize("kind", ["threads", pytest.param("processes", marks=pytest.mark.slow)])
def test_of_two_studies_that_race_for_a_folder_one_wins(tmp_path, kind):
    context = multiprocessing.get_context("spawn")
    barrier, results = context.Barrier(2), context.Queue()
    runner = threading.Thread if kind == "threads" else context.Process
    racers = [runner(target=race, args=(tmp_path, seed, barrier, results)) for seed in (0, 1)]
    for racer in racers:
        racer.start()
    first, second = results.get(timeout=200), results.get(timeout=200)
    for racer in racers:
        racer.join()
    assert [{*pair} for pair in zip(first, second, strict=True)] == [{True, False}] * RACES


def test_two_runs_of_one_study_do_not_harm_each_other(folders, tmp_path):
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("error", FitWarning)
        options = [
            STUDY | {"chunk_size": size, "checkpoint": tmp_path} for size in (70, 70, 110, 200)
        ]
        for found in pool.map(lambda each: jaxfou.study(**each), options):
            pd.testing.assert_frame_equal(found.estimates, folders[2], check_exact=True)


def test_each_file_and_its_folder_reach_the_disk(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    jaxfou.study(**STUDY, checkpoint=tmp_path)
    assert {path.stat().st_ino for path in [tmp_path, *tmp_path.iterdir()]} <= synced


def test_a_full_disk_is_named_with_what_is_kept(folders, tmp_path, monkeypatch):
    def fill_up(_):
        if any(tmp_path.glob("*.npy")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", fill_up)
        with pytest.raises(InputError, match=r"0000000400\.npy'.*no space.*200 replications.*kept"):
            jaxfou.study(**STUDY, checkpoint=tmp_path)
    assert len(list(tmp_path.iterdir())) == 2
    pd.testing.assert_frame_equal(jaxfou.study(**STUDY, checkpoint=tmp_path).estimates, folders[2])
