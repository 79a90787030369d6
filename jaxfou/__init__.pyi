# The names that the package offers. lazy_loader reads this list, and so do type checkers.
from . import core as core
from . import datasets as datasets
from . import plots as plots
from ._checks import EstimationError as EstimationError
from ._checks import FitWarning as FitWarning
from ._checks import InputError as InputError
from ._comparing import compare as compare
from ._comparing import scan as scan
from ._fitting import FitResult as FitResult
from ._fitting import fit as fit
from ._fitting import fit_many as fit_many
from ._fitting import forecast_many as forecast_many
from ._fitting import rolling as rolling
from ._joining import JointResult as JointResult
from ._joining import fit_joint as fit_joint
from ._joining import load as load
from ._reading import read_series as read_series
from ._runtime import use_cache as use_cache
from ._studying import StudyResult as StudyResult
from ._studying import normality_test as normality_test
from ._studying import simulate as simulate
from ._studying import study as study
from .core import FBM as FBM
from .core import FGN as FGN
from .core import FOU as FOU

__version__: str
