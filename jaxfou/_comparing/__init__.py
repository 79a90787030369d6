"""Out-of-sample comparisons of FOU models with each other and with baselines."""

from jaxfou._comparing.choices import scan
from jaxfou._comparing.contest import compare

__all__ = ["compare", "scan"]
