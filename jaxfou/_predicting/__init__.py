"""The law of what was not observed, given a model and what was."""

from jaxfou._predicting.future import MAX_STEPS, future_places
from jaxfou._predicting.predictor import Law, Predictor, cholesky
