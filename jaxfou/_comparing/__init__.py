"""Out-of-sample comparisons of FOU models with each other and with baselines."""

from jaxfou._comparing.backtest import compare
from jaxfou._comparing.choices import DEFAULT_VALUES, scan
