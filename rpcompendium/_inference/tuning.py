"""Warwick and Jones's choice of alpha."""

import numpy as np

from .._core.arguments import Array


def warwick_jones(
    beta: Array, covariance: Array, pilot: Array, iterate: bool
) -> tuple[list[int], Array]:
    """Minimise the estimated error |beta - pilot|^2 + trace(covariance) over a path of fits.

    Returns the positions chosen, one per round, and the last round's criterion. A fit with NaN
    covariance is not a candidate. When iterating, each choice is the next pilot; a new choice has
    a smaller trace than the one before, so the rounds end.
    """
    variance = np.trace(covariance, axis1=1, axis2=2)
    choices: list[int] = []
    while True:
        criterion = ((beta - pilot) ** 2).sum(axis=1) + variance
        best = int(np.nanargmin(criterion))
        if best in choices:
            return choices, criterion
        choices.append(best)
        if not iterate:
            return choices, criterion
        pilot = beta[best]
