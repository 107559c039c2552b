"""Labels that are right on average, from a checked random sample. Chapter 11 derives them."""

import numpy as np

from .._core.arguments import Array
from .._core.divergences import member
from .._core.model import linear_predictors, softmax
from .._core.sample import Sample
from .._core.solver import maximum_likelihood, shortened

FOLDS = 5
TRUST = 3.0  # the guess starts from these log-odds in favour of the recorded label


def pseudo_labels(
    sample: Sample,
    checked: np.ndarray,
    truth: np.ndarray,
    chance: Array,
    order: np.ndarray,
    same: Array,
) -> Array:
    """h + (checked / chance)(truth - h), as (n, K), where h guesses a row's true label.

    `truth` and `chance` are for the checked rows. A row's guess is learnt from the other folds, so
    it does not depend on whether that row was checked. Folds are dealt out in the given `order`.
    `sample` has the R recorded labels, and `same`, (K, R), is 1 where one is a true category.
    """
    K, n = len(same), len(checked)
    fold = np.argsort(order) % FOLDS
    features = np.concatenate([sample.design[0, 1:], sample.y[0]])
    elsewhere = fold[checked] != np.arange(FOLDS)[:, None]
    naive = _rough_fit(sample).reshape(same.shape[1] - 1, -1)
    naive = _for_true_categories(naive, same)
    theta = _guessing_model(features[:, checked], truth, elsewhere, naive, same)
    labels = np.empty((n, K))
    for f in range(FOLDS):
        eta = linear_predictors(theta[[f]], features[None, :, fold == f])
        labels[fold == f] = softmax(eta)[0][0].T
    # Scaling the weights to add up to n also makes up for answers left blank at random.
    weights = n / np.sum(1 / chance) / chance
    labels[checked] = weights[:, None] * np.eye(K)[truth] + (1 - weights[:, None]) * labels[checked]
    return labels


def _rough_fit(sample: Sample) -> Array:
    """The MLE for the recorded labels; or, if they are separated, a finite point on the way."""
    return maximum_likelihood(sample, 10)[0]


def _for_true_categories(coefficients: Array, same: Array) -> Array:
    """From the recorded labels' coefficients. A category never recorded gets their average."""
    recorded = np.vstack([coefficients, np.zeros(coefficients.shape[1])])
    true = same @ (recorded - recorded.mean(axis=0))
    return true[:-1] - true[-1]


def _guessing_model(
    features: Array, truth: np.ndarray, used: np.ndarray, naive: Array, same: Array
) -> Array:
    """Ridge fits of the true label on the predictors and the recorded label, one for each fold.

    Any guess gives a valid estimate, and a good one a precise estimate. So the ridge is fixed. It
    pulls towards a multiple of the `naive` fit to the recorded labels, plus trust in each label.
    """
    (K, R), n = same.shape, len(truth)
    k = len(features) - R
    y = truth == np.arange(K)[:, None]
    stack = [np.broadcast_to(a, (FOLDS, *a.shape)) for a in (features, y)]
    folds = Sample(stack[0], stack[1], used[:, None] * float(n), np.empty(0))  # sums, not means
    fitted = np.hstack([naive[:, 1:], naive[:, :1].repeat(R, axis=1)]).ravel()
    trust = np.hstack([np.zeros((K - 1, k)), TRUST * (same[:-1] - same[-1])]).ravel()
    spread = np.kron(np.eye(K - 1) + 1, np.diag([0.5 / max(k, 1)] * k + [2.0] * R))
    prior, ridge = 0.7 * fitted + trust, np.linalg.inv(spread + 0.1 * np.outer(fitted, fitted))
    theta = np.tile(prior, (FOLDS, 1))
    for _ in range(30):
        _, score, curvature = folds.average(member("rp", 0).derivatives, theta)
        step = np.linalg.solve(curvature + ridge, (score - (theta - prior) @ ridge)[..., None])
        theta += shortened(step[..., 0], theta, 0.25)
        if np.abs(step).max() < 1e-6:
            break
    return theta


def imbalance(X: Array, sample: Sample, checked: np.ndarray, chance: Array) -> Array:
    """How far the checked rows are from a draw with these chances, in standard errors.

    The entries are for their number; for how plausible their recorded labels are; for each recorded
    category; and for each column of X. `chance` is for every row, and can be NaN if unchecked.
    """
    theta = _rough_fit(sample)
    plausible = (softmax(linear_predictors(theta, sample.design))[0] * sample.y).sum(axis=1)
    traits = np.array([_ranks(trait) for trait in np.vstack([plausible, sample.y[0], X.T])])
    traits = np.vstack([np.ones(len(X)), traits - traits.mean(axis=1, keepdims=True)])

    weights = np.where(checked, 1 / chance, 0)
    noise = np.where(np.isnan(chance), weights @ (weights - 1) / weights.sum(), 1 / chance - 1)
    # The expected variance or the observed one, whichever is larger: a rare trait skews either.
    variance = np.maximum(traits**2 @ noise, traits**2 @ (weights * (weights - 1)))
    return traits @ (weights - 1) / np.sqrt(np.maximum(variance, 1))


def _ranks(values: Array) -> Array:
    _, codes, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - ties / 2)[codes]


def draw(priority: Array, size: int, rng: np.random.Generator) -> tuple[np.ndarray, Array]:
    """`size` different rows, with chances in proportion to `priority`; and every row's chance."""
    chance = priority / priority.sum() * size
    while (chance > 1).any():  # those rows are certain, and the rest share what is left
        certain = chance > 1 - 1e-9
        rest = priority * ~certain
        chance = np.where(certain, 1, rest * (size - certain.sum()) / (rest.sum() or 1))
    order = rng.permutation(len(chance))  # then a systematic sample, which keeps those chances
    ends = np.cumsum(chance[order])
    return np.sort(
        order[np.searchsorted(ends * size / ends[-1], rng.random() + np.arange(size))]
    ), chance
