"""From a user's observations and options to the weighted rows that the solver takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.arguments import Array
from .._core.covariance import Weighting, unit_influences
from .._core.divergences import member
from .._core.estimator import Estimates, estimate, penalised
from .._core.sample import Sample
from .._core.solver import CONVERGED, MAX_ITER, maximum_likelihood
from .._inference.leverage import leverage_weights
from .._input.observations import Observations
from .failures import explain
from .true_labels import NO_SOLUTION, corrected_labels, recorded_sample, unconfirmed


@dataclass(frozen=True)
class Method:
    """The options that say how to fit, as against what to fit."""

    divergence: str
    cov_type: str
    max_iter: int = MAX_ITER
    penalty: str | None = None
    bounded_influence: bool = False


@dataclass(frozen=True)
class Problem:
    data: Observations
    method: Method
    sample: Sample
    total: float  # of the weights
    weighting: Weighting
    leverage: Array | None
    doubt: str = ""  # about a checked sample; it stays with the fits as a caution

    @classmethod
    def of(cls, data: Observations, method: Method, leverage: Array | None = None) -> "Problem":
        """`leverage` is given for a finished fit, which keeps the weights that it had."""
        if not isinstance(method.bounded_influence, bool | np.bool_):
            raise ValueError(
                f"bounded_influence is True or False, not {method.bounded_influence!r}"
            )
        if method.penalty is not None and (data.checked or data.clusters):
            raise ValueError(
                f"{'verified=' if data.checked else 'survey='} cannot be combined with penalty=, "
                "which is derived for independent labels that are taken as they are"
            )
        weights = data.weights
        if method.bounded_influence and leverage is None:
            from .changes import measurements  # formulaic is slow to import

            counts = np.ones(len(data.X)) if weights is None else weights
            if data.clusters is not None:
                # The centre and scatter are the population's, so the target is the same under
                # any allocation of the sample.
                counts = counts / counts.mean()
            leverage = leverage_weights(measurements(data), counts)
        if leverage is not None:
            weights = leverage if weights is None else weights * leverage
        weighting, doubt = Weighting(leverage), ""
        total = len(data.X) if weights is None else float(weights.sum())
        if data.clusters is not None:
            weighting = Weighting(unit=data.clusters.unit, stratum=data.clusters.stratum)
        if data.checked is None:
            sample = _whitened(data, data.X, data.codes, weights)
        else:
            # The score is linear in the label, so a pseudo-label is a weighted row for each label.
            labels, doubt = corrected_labels(data, weights)
            if weights is not None:
                labels = labels * weights[:, None]
            if not doubt:  # rows that were not drawn at random are the cause to mend first
                doubt = unconfirmed(data)
            rows, codes = np.nonzero(labels)
            sample = _whitened(data, data.X[rows], codes, labels[rows, codes])
            weighting = Weighting(unit=rows)
        sample = penalised(sample, method.penalty, total)
        return cls(data, method, sample, total, weighting, leverage, doubt)

    def estimate(self, alphas: Sequence[float]) -> Estimates:
        how = self.method.divergence, self.method.cov_type, self.method.max_iter
        return estimate(self.sample, self.total, alphas, *how, self.weighting)[0]

    def linearised_errors(self, beta: Array, alpha: float) -> Callable[[Array, Array], Array]:
        """Errors of weighted means over the rows, which vary with the rows drawn and with beta."""
        theta, by = np.linalg.solve(self.sample.basis[0], beta)[None], self.weighting
        influences = unit_influences(self.sample, member(self.method.divergence, alpha), theta, by)

        def errors(parts: Array, jacobian: Array) -> Array:
            own = parts - parts.sum(axis=1, keepdims=True) * self.data.shares
            if (clusters := self.data.clusters) is not None:
                own = np.array([np.bincount(clusters.unit, row, len(influences)) for row in own])
            return np.sqrt(np.diag(by.variance(influences @ jacobian.T + own.T)))

        return errors

    def explain(self, status: str) -> str:
        from .changes import cells

        sample, data, labels = self.sample, self.data, self.data.order
        if data.checked is not None:
            sample, labels = recorded_sample(data, None)
            exists = [
                maximum_likelihood(s, MAX_ITER)[1][0] == CONVERGED for s in (sample, self.sample)
            ]
            if exists == [True, False]:
                return NO_SOLUTION
        names = labels, data.encoder.names
        advice = explain(sample, status, self.method.max_iter, *names, cells(data))
        barred = " (The penalty is not available with verified= or survey=.)"
        return advice + barred * bool(data.checked or data.clusters)


def _whitened(data: Observations, X: Array, codes: np.ndarray, weights: Array | None) -> Sample:
    batch = None if weights is None else weights[None]
    return Sample.whitened(X[None], codes[None], len(data.order), batch, data.encoder.names)
