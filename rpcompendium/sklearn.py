"""The estimator as a scikit-learn classifier. Needs the `sklearn` extra."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._core import arguments as check
from ._core.arguments import Array
from ._core.estimator import estimate, penalised
from ._core.model import softmax
from ._core.sample import Sample
from ._core.solver import MAX_ITER
from ._fits.failures import explain

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "RPClassifier needs scikit-learn 1.6 or later: install rpcompendium's 'sklearn' extra"
    ) from error

__all__ = ["RPClassifier"]


class RPClassifier(ClassifierMixin, BaseEstimator):
    """Multinomial logit by minimum RP or DPD, for pipelines and grid searches.

    Unlike :func:`rpcompendium.fit` it accepts redundant columns, such as a full one-hot encoding,
    and gives zero coefficients to those that depend on earlier ones. After fitting it has
    `classes_`, `status_`, and `coef_` and `intercept_` with a row per class, the last being zero.
    So with two classes ``coef_[0]`` is for the first class against the second: its sign is
    opposite to that of scikit-learn's `LogisticRegression`. Sparse input is made dense.
    A fit that did not converge warns, and predicts from the last point reached;
    ``penalty="firth"`` keeps the fit finite when classes are separated.
    """

    penalty: str | None = None  # for classifiers that were pickled without one

    def __init__(
        self, alpha: float = 0.4, divergence: str = "rp", penalty: str | None = None
    ) -> None:
        self.penalty = penalty
        self.alpha = alpha
        self.divergence = divergence

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit, with `sample_weight` as frequencies."""
        alpha = check.tuning_value(self.alpha)
        X, y = validate_data(self, X, y, dtype=np.float64, accept_sparse="csr")
        X = check.dense(X)
        check_classification_targets(y)
        w = check.row_weights(sample_weight, (len(X),))
        X, y, w = X[w > 0], y[w > 0], w[w > 0]
        self.classes_, codes = np.unique(y, return_inverse=True)
        K = len(self.classes_)
        if not 2 <= K <= check.MAX_CATEGORIES:
            found = "one class" if K == 1 else f"{K} classes (an ID column is the usual cause)"
            raise ValueError(f"y has {found}; it needs from 2 to {check.MAX_CATEGORIES}")
        check.model_size(X.shape[1] + 1, K)
        used = _independent_columns(X)
        sample = Sample.whitened(X[None, :, used], codes[None], K, w[None])
        sample = penalised(sample, self.penalty, w.sum())
        found_at = estimate(sample, w.sum(), [alpha], self.divergence)[0, 0]
        self.status_ = str(found_at.status)
        if not found_at.converged:
            names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(X.shape[1])])
            kept = np.array(names)[used].tolist()
            cause = explain(sample, self.status_, MAX_ITER, self.classes_.tolist(), kept)
            warnings.warn(f"at alpha = {alpha:g}, {cause}", ConvergenceWarning, stacklevel=2)
        beta = np.vstack([found_at.beta.reshape(K - 1, -1), np.zeros(used.sum() + 1)])
        self.intercept_, self.coef_ = beta[:, 0], np.zeros((K, X.shape[1]))
        self.coef_[:, used] = beta[:, 1:]
        return self

    def predict_proba(self, X: Any) -> Array:
        """Probabilities, with a column for each of `classes_`."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, accept_sparse="csr", reset=False)
        return softmax(X @ self.coef_.T + self.intercept_)[0]

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def _independent_columns(X: Array) -> np.ndarray:
    """Which columns add something to the intercept and the columns before them."""
    centred = X - X.mean(axis=0)
    basis = np.empty((min(X.shape), len(X)))
    used = np.zeros(X.shape[1], dtype=bool)
    for j in np.flatnonzero(np.ptp(X, axis=0) > 1e-12 * np.abs(X).max(axis=0)):
        rest, known = centred[:, j] / np.linalg.norm(centred[:, j]), basis[: used.sum()]
        for _ in range(2):  # Gram-Schmidt needs a second pass to be accurate
            rest = rest - (known @ rest) @ known
        if (size := np.linalg.norm(rest)) > 1e-5:
            basis[len(known)], used[j] = rest / size, True
    return used
