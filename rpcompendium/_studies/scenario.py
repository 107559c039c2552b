"""How data is generated: the model, the sample size and the wrong labels."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._core import arguments as check
from .._core.arguments import Array
from .._core.model import design_of, linear_predictors, softmax


def relabelling(recorded: Sequence[int]) -> Array:
    """The misclassification matrix that records category j as ``recorded[j]``.

    >>> np.array([0.5, 0.3, 0.2]) @ relabelling([1, 2, 0])
    array([0.2, 0.5, 0.3])
    """
    K = len(recorded)
    return np.eye(K)[check.label_codes(recorded, (K,), K)]


@dataclass(frozen=True, eq=False)
class Scenario:
    """n rows of standard normal predictors, with labels from the model and a share of them wrong.

    The first ``round(contamination * n)`` rows are contaminated: a true label j is recorded as l
    with probability ``misclassification[j, l]``. Rows are exchangeable, so it does not matter
    which are chosen, unless `design` fixes the predictors, (n, k), for all replications.
    """

    beta: Any  #: flat, in the paper's order
    n: int
    _: KW_ONLY
    predictors: int = 2  #: k; read from `design` when that is given
    contamination: float = 0.0
    misclassification: Any = None
    design: Any = None

    def __post_init__(self) -> None:
        def keep(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if self.design is not None:
            keep("design", check.predictors(self.design).copy())
            keep("predictors", self.design.shape[1])
            if len(self.design) != self.n:
                raise ValueError(f"design has {len(self.design)} rows, but n is {self.n}")
        k = check.whole_number(self.predictors, "predictors", least=0)
        check.whole_number(self.n, "n", least=k + 1)
        keep("beta", check.coefficients(self.beta, k).flatten())
        if check.tuning_value(self.contamination, "contamination") > 1:
            raise ValueError(f"contamination is a share between 0 and 1, not {self.contamination}")
        if self.misclassification is None and self.contamination > 0:
            raise ValueError("contamination needs a misclassification matrix; see relabelling")
        K = self.categories
        matrix = np.eye(K) if self.misclassification is None else self.misclassification
        keep("misclassification", check.distributions(matrix, "misclassification", K).copy())
        if self.misclassification.shape != (K, K):
            raise ValueError(f"misclassification must be {K} by {K}, for beta's {K} categories")

    @property
    def categories(self) -> int:
        """K, the number of categories."""
        return len(self.beta) // (self.predictors + 1) + 1

    def draw(self, seed: int, replications: Sequence[int]) -> tuple[Array, np.ndarray]:
        """The numbered replications: predictors (B, n, k) and labels (B, n).

        Each has its own random stream, set by the seed, n and its number. Scenarios with the same
        n and number of predictors therefore share their random numbers.
        """
        check.whole_number(seed, "seed", least=0)
        B, n = len(replications), self.n
        X, uniform = np.empty((B, n, self.predictors)), np.empty((B, 1, n))
        for b, number in enumerate(replications):
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(n, number)))
            X[b] = rng.standard_normal(X.shape[1:]) if self.design is None else self.design
            uniform[b] = rng.random(n)
        pi = softmax(linear_predictors(np.tile(self.beta, (B, 1)), design_of(X)))[0]
        wrong = round(self.contamination * n)
        pi[..., :wrong] = self.misclassification.T @ pi[..., :wrong]
        return X, (uniform > pi[:, :-1].cumsum(axis=1)).sum(axis=1)
