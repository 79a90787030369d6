"""The law of what was not observed, given some models and what was."""

from jaxfou._predicting.curves import Curves
from jaxfou._predicting.ensemble import Ensemble
from jaxfou._predicting.mixture import Mixture
from jaxfou._predicting.predictor import Predictor, paths_at
from jaxfou._predicting.record import Record, pad_to
