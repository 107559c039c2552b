"""Weights that fall as a row's predictors get far from the rest. Chapter 10 builds them.

The distance starts from medians, and then uses the covariance of the rows that are not plainly far
out. A tight cluster can stretch that covariance until the cluster looks near: it is masked. So
`masking.py` looks for clusters from a high-breakdown estimate. If one was masked, the distances
are measured again without it. Otherwise they stay exactly as they were.

A tight cluster of up to a fifth of the rows is found. These are not, and may keep their weight:

- a cluster of more than a quarter of the rows, or of more than a fifth at one exact value;
- a near one, where more than 0.5% of normal rows lie farther out (3.3 standard deviations, with two
  predictors);
- a loose one, wider than about a quarter of its distance, such as a shifted copy of the other rows;
- one that is far only in columns with a common value, such as small counts or mostly zeros;
- one of only a few rows, unless they nearly coincide.

A weight falls like d^-4, so it bounds the influence of terms only up to the fourth degree.

The weights cannot tell wrong rows from a real subgroup that is as tight and as far.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from .._core.arguments import Array
from .masking import centre_and_whitener, tight_clusters

COMMON = 0.2  # a value that this share of the rows have is ordinary, unless it is a masked cluster
MASKED = 1.5  # a cluster was masked if leaving it out multiplies its squared distance by this
HEAVIEST = 0.05  # the largest share that one survey row has in the centre and the covariance
TAIL = 0.025  # the share of normal rows that are weighed down at all
PLAINLY_FAR = 0.001  # a normal row's chance of being so far out that it is left out of the scatter
ROUNDS = 3  # of leaving out the plainly far rows, and measuring again
LARGEST = 1e30  # a standardised value is cut to this, so that its powers cannot overflow
ROUNDING = 1e-9  # in a share


@dataclass(frozen=True)
class _Column:
    """A predictor with more than two values. The arrays have an entry for each row."""

    z: Array  # standardised
    ordinary: np.ndarray  # the row's value is common, so it is not far
    searched: bool  # whether to look for clusters in it


def leverage_weights(X: Array, counts: Array, by_design: bool = False) -> Array:
    """min(1, c / d^2)^2, for a robust distance d of each row, and c its 97.5% point if normal.

    X is (n, k). Columns with two values play no part. Columns with a common value are judged one
    by one, and the others jointly.

    `counts` are the rows' frequencies, which act as repeated rows; or, `by_design`, a survey's
    weights. The distance is then that of the population, under any allocation of the sample.
    """
    if by_design:
        counts = _trimmed(counts / counts.mean())
    columns = _columns(X, counts, by_design)
    squares = _squared_distances(columns, counts)

    clusters = _clusters(columns, counts)
    if clusters:
        clustered = np.any(clusters, axis=0)
        without = _squared_distances(columns, np.where(clustered, 0, counts))
        for rows in clusters:
            distance_with = _median(squares[rows], counts[rows])
            distance_without = _median(without[rows], counts[rows])
            if distance_without > MASKED * distance_with:
                squares = without
                break

    cutoff = chdtri(max(len(columns), 1), TAIL)
    return (cutoff / np.maximum(squares, cutoff)) ** 2


def _trimmed(weights: Array) -> Array:
    """Design weights, cut so that no one row decides the centre. In a large sample none is cut."""
    share = max(HEAVIEST, 2 / np.count_nonzero(weights))  # a tiny sample has only large shares
    # Each cut lowers the sum too, so the share is only approached: stop within 1% of it.
    while weights.max() > 1.01 * share * weights.sum():
        weights = np.minimum(weights, share * weights.sum())
    return weights / weights.mean()


def _columns(X: Array, counts: Array, by_design: bool) -> list[_Column]:
    distinct = [np.unique(column, return_inverse=True) for column in X.T]
    levels = []
    for values, codes in distinct:
        if len(values) == 2:
            levels += [codes == 0, codes == 1]

    columns = []
    for column, (values, codes) in zip(X.T, distinct, strict=True):
        if len(values) <= 2:
            continue
        mass = np.bincount(codes, counts)
        ordinary = mass >= COMMON * mass.sum()
        # A value with exactly the common share may yet be a cluster of a fifth of the rows.
        searched = mass.max() <= (COMMON + ROUNDING) * mass.sum()
        if any(np.array_equal(column == 0, level) for level in levels):  # an indicator's product
            ordinary |= values == 0
            searched = False

        z = _standardised(values, _say_in_median(mass, codes, counts, by_design))
        columns.append(_Column(z[codes], ordinary[codes], searched))
    return columns


def _say_in_median(mass: Array, codes: np.ndarray, counts: Array, by_design: bool) -> Array:
    """No value counts for more than the typical one, so that ties cannot rule the median."""
    say = np.minimum(mass, np.median(mass))
    if not by_design:
        return say
    # A heavy row is no tie: it counts for all whom it stands for.
    heaviest_row = np.zeros(len(mass))
    np.maximum.at(heaviest_row, codes, counts)
    return np.maximum(say, np.minimum(heaviest_row, HEAVIEST * say.sum()))


def _squared_distances(columns: list[_Column], counts: Array) -> Array:
    """Rows with a count of zero are measured, but have no say in the covariance."""
    squares = np.zeros(len(counts))
    smooth = []
    for column in columns:
        if counts[column.ordinary].sum() > 0:
            squares += np.where(column.ordinary, 0, column.z**2)
        else:
            smooth.append(column.z)
    if smooth:
        squares += (_whitened(np.column_stack(smooth), counts) ** 2).sum(axis=1)
    return squares


def _clusters(columns: list[_Column], counts: Array) -> list[np.ndarray]:
    searched = [column.z for column in columns if column.searched]
    if not searched:
        return []
    return tight_clusters(_whitened(np.column_stack(searched), counts), counts)


def _median(values: Array, mass: Array) -> float:
    order = np.argsort(values)
    share = np.cumsum(mass[order]) / mass.sum()
    # Two values are in the middle if exactly half the mass, but for rounding, is on each side.
    middle = np.searchsorted(share, [0.5 - 1e-12, 0.5 + 1e-12])
    return values[order][middle].mean()


def _standardised(values: Array, mass: Array) -> Array:
    """By the median and MAD, scaled so that normal values have a standard deviation of 1."""
    gaps = values - _median(values, mass)
    mad = _median(np.abs(gaps), mass)
    normal_mad = ndtri(0.75)
    return np.clip(gaps * normal_mad / mad, -LARGEST, LARGEST)


def _whitened(Z: Array, counts: Array) -> Array:
    """Z, centred and whitened by the covariance of the rows that are not plainly far out."""
    plainly_far = chdtri(Z.shape[1], PLAINLY_FAR)
    whitened = Z
    for _ in range(ROUNDS):
        squares = (whitened**2).sum(axis=1)
        near = squares <= max(plainly_far, _median(squares, counts))
        centre, whitener = centre_and_whitener(Z, counts * near)
        whitened = (Z - centre) @ whitener
    return whitened
