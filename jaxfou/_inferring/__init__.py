"""From records to their likelihoods' peaks, their profile limits and their posteriors."""

from jaxfou._inferring.analysis import Analysis, analyse
from jaxfou._inferring.batch import JOBS_PER_SERIES, SERIES_AT_ONCE
from jaxfou._inferring.half_life import log_half_lives
from jaxfou._inferring.landscape import likelihood_grid
from jaxfou._inferring.likelihood import Likelihood, Question, bytes_of_fit, likelihoods_of
from jaxfou._inferring.peaks import Peak, find_peaks, highest
from jaxfou._inferring.posterior import Posterior
from jaxfou._inferring.profile import Profile, find_limits, find_maxima
