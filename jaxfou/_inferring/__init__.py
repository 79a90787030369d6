"""From a record to its likelihood's peaks, its profile limits and its posterior."""

from jaxfou._inferring.analysis import Analysis, analyse, average, mean_law
from jaxfou._inferring.half_life import log_half_lives
from jaxfou._inferring.landscape import likelihood_grid
from jaxfou._inferring.likelihood import Family, Likelihood, bytes_of_fit
from jaxfou._inferring.posterior import Posterior, noise_variances
from jaxfou._inferring.search import Peak, find_peaks
from jaxfou._inferring.tasks import Task, run, together
