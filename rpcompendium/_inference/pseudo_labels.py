"""Labels that are right on average, from a checked random sample. Chapter 11 derives them."""

import numpy as np

from .._core.arguments import Array
from .._core.divergences import member
from .._core.model import linear_predictors, softmax
from .._core.sample import Sample
from .._core.solver import maximum_likelihood
from .._core.steps import shortened

FOLDS = 5  # so that each guess is learnt from four fifths of the checked rows
ROUGH_STEPS = 10  # near enough to a finite MLE for a guess, and not far towards an infinite one

# The guessing model's prior. Any guess gives a valid estimate, so these affect only its precision.
TRUST = 3.0  # the guess starts from these log-odds in favour of the recorded label
NAIVE_MULTIPLE = 0.7  # and from this multiple of the fit to the recorded labels
MULTIPLE_VARIANCE = 0.1  # of that multiple
SLOPES_VARIANCE = 0.5  # shared among the whitened predictors, however many there are
LABEL_VARIANCE = 2.0  # of each recorded label's coefficient

# Newton's method for the guessing model. A guess need not be exact, so it may stop unconverged.
NEWTON_STEPS = 30
LONGEST_STEP = 0.25  # relative to theta's size, since no line search guards against overshooting
SETTLED = 1e-6  # a step too small to change a guess

CERTAIN = 1 - 1e-9  # a chance that is 1 but for rounding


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
    K, R = same.shape
    n = len(checked)
    fold = np.argsort(order) % FOLDS
    features = np.concatenate([sample.design[0, 1:], sample.y[0]])  # predictors and recorded label
    elsewhere = fold[checked] != np.arange(FOLDS)[:, None]  # (FOLDS, checked rows)
    naive = _for_true_categories(_rough_fit(sample).reshape(R - 1, -1), same)
    theta = _guessing_model(features[:, checked], truth, elsewhere, naive, same)

    labels = np.empty((n, K))
    for f in range(FOLDS):
        in_fold = fold == f
        eta = linear_predictors(theta[[f]], features[None, :, in_fold])
        [guesses], _ = softmax(eta)
        labels[in_fold] = guesses.T

    # Scaling the weights to add up to n also makes up for answers left blank at random.
    weights = n / np.sum(1 / chance) / chance
    true_labels = np.eye(K)[truth]
    labels[checked] = weights[:, None] * true_labels + (1 - weights[:, None]) * labels[checked]
    return labels


def _rough_fit(sample: Sample) -> Array:
    """The MLE for the recorded labels; or, if they are separated, a finite point on the way."""
    theta, _ = maximum_likelihood(sample, ROUGH_STEPS)
    return theta


def _for_true_categories(coefficients: Array, same: Array) -> Array:
    """From the recorded labels' coefficients. A category never recorded gets their average."""
    recorded = np.vstack([coefficients, np.zeros(coefficients.shape[1])])
    true = same @ (recorded - recorded.mean(axis=0))
    return true[:-1] - true[-1]


def _guessing_model(
    features: Array, truth: np.ndarray, used: np.ndarray, naive: Array, same: Array
) -> Array:
    """Ridge fits of the true label on the predictors and the recorded label, one for each fold.

    `used` says which of the checked rows each fold learns from. Any guess gives a valid estimate,
    and a good one a precise estimate. So the ridge is fixed.
    """
    K = len(same)
    y = truth == np.arange(K)[:, None]
    design_by_fold = np.broadcast_to(features, (FOLDS, *features.shape))
    y_by_fold = np.broadcast_to(y, (FOLDS, *y.shape))
    weights = used[:, None] * float(len(truth))  # these turn the sample's means into sums
    no_basis = np.empty(0)  # theta is never turned back into the user's units
    folds = Sample(design_by_fold, y_by_fold, weights, no_basis)

    prior, ridge = _prior(naive, same)
    likelihood = member("rp", 0)
    theta = np.tile(prior, (FOLDS, 1))
    for _ in range(NEWTON_STEPS):
        _, score, curvature = folds.average(likelihood.derivatives, theta)
        penalised_score = score - (theta - prior) @ ridge
        step = np.linalg.solve(curvature + ridge, penalised_score[..., None])[..., 0]
        theta += shortened(step, theta, LONGEST_STEP)
        if np.abs(step).max() < SETTLED:
            break
    return theta


def _prior(naive: Array, same: Array) -> tuple[Array, Array]:
    """Where the ridge pulls the guessing model, and the matrix that says how hard.

    It pulls towards a multiple of the `naive` fit to the recorded labels, plus trust in each label.
    Each category has k slopes, then a coefficient for each of the R recorded labels.
    """
    K, R = same.shape
    intercepts, slopes = naive[:, :1], naive[:, 1:]
    k = slopes.shape[1]
    # The labels' indicators add up to 1, so together they stand in for the intercept.
    fitted = np.hstack([slopes, intercepts.repeat(R, axis=1)]).ravel()
    trust = np.hstack([np.zeros((K - 1, k)), TRUST * (same[:-1] - same[-1])]).ravel()
    centre = NAIVE_MULTIPLE * fitted + trust

    variances = [SLOPES_VARIANCE / max(k, 1)] * k + [LABEL_VARIANCE] * R
    # The categories' own coefficients are independent. Those against the reference share its part.
    against_reference = np.eye(K - 1) + 1
    covariance = np.kron(against_reference, np.diag(variances))
    covariance += MULTIPLE_VARIANCE * np.outer(fitted, fitted)
    return centre, np.linalg.inv(covariance)


def imbalance(X: Array, sample: Sample, checked: np.ndarray, chance: Array) -> Array:
    """How far the checked rows are from a draw with these chances, in standard errors.

    The entries are for their number; for how plausible their recorded labels are; for each recorded
    category; and for each column of X. `chance` is for every row, and can be NaN if unchecked.
    """
    pi, _ = softmax(linear_predictors(_rough_fit(sample), sample.design))
    plausible = (pi * sample.y).sum(axis=1)
    measured = np.vstack([plausible, sample.y[0], X.T])
    ranks = np.array([_ranks(values) for values in measured])
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    traits = np.vstack([np.ones(len(X)), centred])

    weights = np.where(checked, 1 / chance, 0)
    gaps = traits @ (weights - 1)  # the weighted total of the checked rows, less that of all rows

    # A row's weight has variance 1 / chance - 1. Where the chance is unknown, the average stands.
    average_noise = weights @ (weights - 1) / weights.sum()
    noise = np.where(np.isnan(chance), average_noise, 1 / chance - 1)
    expected_variance = traits**2 @ noise
    observed_variance = traits**2 @ (weights * (weights - 1))
    variance = np.maximum(expected_variance, observed_variance)  # a rare trait skews either
    return gaps / np.sqrt(np.maximum(variance, 1))  # the variance is 0 if every row is checked


def _ranks(values: Array) -> Array:
    """Equal values share the middle of their ranks."""
    _, codes, ties = np.unique(values, return_inverse=True, return_counts=True)
    middles = np.cumsum(ties) - ties / 2
    return middles[codes]


def draw(priority: Array, size: int, rng: np.random.Generator) -> tuple[np.ndarray, Array]:
    """`size` different rows, with chances in proportion to `priority`; and every row's chance."""
    chance = _chances(priority, size)
    # A systematic sample keeps those chances. Lay the rows end to end in random order, each as long
    # as its chance, and take those that lie under points one unit apart.
    order = rng.permutation(len(chance))
    ends = np.cumsum(chance[order])
    ends = ends * size / ends[-1]  # rounding leaves the total a little off
    points = rng.random() + np.arange(size)
    rows = order[np.searchsorted(ends, points)]
    return np.sort(rows), chance


def _chances(priority: Array, size: int) -> Array:
    """They add up to `size`. Rows that would pass 1 are certain; the rest share what is left."""
    chance = priority / priority.sum() * size
    while (chance > 1).any():
        certain = chance > CERTAIN
        rest = np.where(certain, 0, priority)
        if not rest.any():
            return certain.astype(float)
        places_left = size - certain.sum()
        chance = np.where(certain, 1, rest * places_left / rest.sum())
    return chance
