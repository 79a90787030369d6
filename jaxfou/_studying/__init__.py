"""Batches of simulated paths, and Monte Carlo studies of the estimators on them."""

from jaxfou._studying import paper
from jaxfou._studying.batch import simulate
from jaxfou._studying.normality import normality_test
from jaxfou._studying.result import StudyResult
from jaxfou._studying.run import study
