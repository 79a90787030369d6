"""From the components' forecasts to those of the series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfou._fitting import Prediction
from jaxfou._joining.components import Outlook
from jaxfou._predicting import Mixture


class Normals(NamedTuple):
    """The mean and the standard deviation of several forecasts, with a row for each series."""

    means: np.ndarray
    sds: np.ndarray

    @staticmethod
    def of_sums(loadings: np.ndarray, laws: Sequence[Mixture]) -> "Normals":
        """Those of `loadings` @ z, for independent components with these laws."""
        means, sds = np.array([[law.mean(), law.sd()] for law in laws]).swapaxes(0, 1)
        return Normals(loadings @ means, np.sqrt(loadings**2 @ sds**2))


def turned_back(
    loadings: np.ndarray, outlooks: Sequence[Outlook], exact: Normals | None
) -> list[Prediction]:
    """The forecasts of the series that have these rows of the loadings.

    The components' forecasts take the missing cells as filled. `exact` is the series' law at the
    estimates when they are not. Each forecast is then moved and stretched as much as it takes to
    turn the filled law at the estimates into the exact one.
    """
    found = zip(*(each.prediction for each in outlooks), strict=True)
    points, spreads = (_sums(loadings, laws) for laws in found)
    if exact is not None:
        plain = Normals.of_sums(loadings, [each.known for each in outlooks])
        factors = exact.sds / plain.sds
        shifts = exact.means - factors * plain.means
        points, spreads = (list(map(_affine, laws, shifts, factors)) for laws in (points, spreads))
    return list(map(Prediction, points, spreads))


def _sums(loadings: np.ndarray, laws: Sequence[Mixture]) -> list[Mixture]:
    """The law of each row's sum of components, with its exact mean and variance.

    The component that weighs most keeps its mixture over the parameters. The others add their mean
    and variance to each of its members, since a sum of mixtures would have too many.
    """
    means, sds = np.array([[law.mean(), law.sd()] for law in laws]).swapaxes(0, 1)
    found = []
    for row in loadings:
        main = int(np.argmax(np.abs(row) * sds[:, 0])) if sds.size else 0
        law, others = laws[main], np.where(np.arange(len(row)) == main, 0.0, row)
        # A Student law's variance is its scale's square over this.
        student = 1 - 2 / law.freedom
        rest = np.sqrt(student * others**2 @ sds**2)[:, None]
        centres = row[main] * law.centres + (others @ means)[:, None]
        found.append(replace(law, centres=centres, scales=np.hypot(row[main] * law.scales, rest)))
    return found


def _affine(law: Mixture, shifts: np.ndarray, factors: np.ndarray) -> Mixture:
    centres = shifts[:, None] + factors[:, None] * law.centres
    return replace(law, centres=centres, scales=factors[:, None] * law.scales)
