"""The running totals of a Monte Carlo study, and the summaries made from them."""

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing, one_of
from .._core.estimator import Estimates, concatenate
from .scenario import Scenario


class Study:
    """The result of :func:`simulate`.

    Averages are over the replications in which *every* alpha converged, so that all alphas are
    compared on the same data sets. :meth:`summary` counts the others.

    "rmse" is the root of the mean squared error over replications and coefficients. "mae" is the
    mean absolute error of the fitted probabilities, over replications, rows and categories.
    "rejection" is the share of Wald tests that reject, when a hypothesis was given.
    """

    def __init__(self, scenario: Scenario, alphas: list[float], measures: list[str]) -> None:
        self.scenario = scenario  #: what was simulated
        self.alphas = pd.Index(alphas, name="alpha")  #: the tuning values
        self.replications = 0  #: data sets drawn
        self.used = 0  #: data sets in the averages
        self._measures = measures
        self._failures = {status: np.zeros(len(alphas), int) for status in ("diverged", "max_iter")}
        self._sums = np.zeros((len(measures), len(alphas)))
        self._products = np.zeros((len(measures), len(alphas), len(alphas)))
        self._kept: list[Estimates] = []

    def __repr__(self) -> str:
        return f"<Study at n={self.scenario.n}: {self.used} of {self.replications} data sets used>"

    def _add(self, values: Array, status: np.ndarray, estimates: Estimates | None) -> None:
        """Take in a batch: values is (B, measures, alphas)."""
        for name, count in self._failures.items():
            count += (status == name).sum(axis=0)
        values = values[(status == "converged").all(axis=1)]
        for row in values:  # one at a time, so that the rounding does not depend on the batches
            self._sums += row
            self._products += row[:, :, None] * row[:, None, :]
        self.replications += len(status)
        self.used += len(values)
        if estimates is not None:
            self._kept.append(estimates)

    @property
    def estimates(self) -> Estimates:
        """Every fit, by replication and alpha. Needs ``keep=True``."""
        if not self._kept:
            raise ValueError("the fits were not kept; pass keep=True")
        return concatenate(self._kept)

    def _moments(self, measure: str) -> tuple[Array, Array]:
        """A measure at each alpha, and the Monte Carlo covariance of those values."""
        i = self._measures.index(one_of(measure, "measure", self._measures))
        count = self.used if self.used > 0 else np.nan
        degrees_of_freedom = self.used - 1 if self.used > 1 else np.nan
        mean = self._sums[i] / count
        spread = self._products[i] / count - np.outer(mean, mean)
        covariance = spread / degrees_of_freedom
        if measure != "rmse":
            return mean, covariance
        root = np.sqrt(mean)
        return root, covariance / (4 * np.outer(root, root))  # the delta method

    def summary(self) -> pd.DataFrame:
        """By alpha: each measure, its Monte Carlo standard error, and the fits that failed."""
        columns: dict[str, np.ndarray] = {}
        for measure in self._measures:
            values, covariance = self._moments(measure)
            columns[measure] = values
            columns[f"{measure}_se"] = _standard_error(np.diag(covariance))
        columns.update(self._failures)
        return pd.DataFrame(columns, self.alphas).assign(used=self.used)

    def difference(self, measure: str, baseline: float = 0.0) -> pd.DataFrame:
        """By alpha: the measure minus its value at `baseline`, with the paired standard error."""
        if baseline not in self.alphas:
            raise ValueError(f"baseline {baseline} is not among the alphas: {listing(self.alphas)}")
        mean, covariance = self._moments(measure)
        b = self.alphas.tolist().index(baseline)
        variance = np.diag(covariance) - 2 * covariance[b] + covariance[b, b]
        columns = {"difference": mean - mean[b], "se": _standard_error(variance)}
        return pd.DataFrame(columns, self.alphas)


def _standard_error(variance: Array) -> Array:
    """Rounding can leave a variance of zero slightly negative."""
    return np.sqrt(np.maximum(variance, 0))
