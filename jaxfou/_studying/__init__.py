"""Batches of simulated paths, and Monte Carlo studies of the estimators on them."""

from jaxfou._studying.batch import simulate
from jaxfou._studying.normality import normality_test
from jaxfou._studying.result import StudyResult
from jaxfou._studying.run import study

__all__ = ["StudyResult", "normality_test", "simulate", "study"]
