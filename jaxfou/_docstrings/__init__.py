"""The text of arguments that several public functions take, and the decorator that fills it in."""

from jaxfou._docstrings.sharing import described_arguments, shares_arguments
from jaxfou._docstrings.texts import OF_BATCHES, OF_PICTURES, OF_RESULTS, OF_THE_CORE
