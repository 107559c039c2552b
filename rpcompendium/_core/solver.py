"""Safeguarded Newton ascent, continued in alpha from the MLE, for a batch of data sets.

For alpha > 0 the objective is not concave and its supremum can lie at infinity, so the estimate
is defined as the local maximum reached from the MLE. Every alpha is approached over the same
ladder (steps of 0.2 up to 1, then of a fifth), so an estimate does not depend on which other values
were asked for.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arguments import Array
from .divergences import Divergence, member
from .penalty import firth
from .sample import Sample

STATUS = np.array(["converged", "diverged", "max_iter"])
CONVERGED, DIVERGED, RUNNING = range(3)

MAX_ITER = 500  # evaluations of the objective, for each value of alpha
TOLERANCE = 1e-5  # on the last step, in linear-predictor units; the error left is near its square
FLAT = 1e-12  # a curvature this small is next to rounding noise, the design being whitened
LEVEL = 1e-8  # a slope this small tells a flat direction from a point of inflection
ROUNDING = 1e-14  # a fall in the objective this small does not count against a step
REACH = 0.25  # the longest step for alpha > 0, as a share of the coefficients' size
FIRM = 1e-4  # the least curvature of a maximum that is reached by a jump
HALVINGS = 7  # of a step in alpha, before a long move counts as a jump
RUNAWAY = 1e10  # with negative weights the objective need not level off; it is given up here
COSTLY = 5e6  # rows times parameters squared, from which Hessians are worth saving


def evaluate(
    sample: Sample, divergence: Divergence, theta: Array, curvature: bool = True
) -> list[Array]:
    """The mean objective, its score and, if asked, its curvature; with the sample's penalty."""
    parts = sample.average(lambda eta, y: divergence.derivatives(eta, y, curvature), theta)
    if sample.penalty:
        penalty = firth(sample, divergence, theta, curvature)
        return [a + b for a, b in zip(parts, penalty, strict=True)]
    return parts


def length(v: Array) -> Array:
    return np.sqrt(np.vecdot(v, v))


def shortened(step: Array, theta: Array, reach: float) -> Array:
    """The step, cut to at most `reach` times (1 + the length of theta)."""
    excess = length(step) / reach
    if excess.max() <= 1:
        return step
    return step / np.maximum(1, excess / (1 + length(theta)))[:, None]


def newton_step(score: Array, curvature: Array) -> tuple[Array, np.ndarray]:
    """Newton's step where the objective is concave, and the status of its starting point."""
    step = np.linalg.solve(curvature, score[..., None])[..., 0]
    return step, np.where(length(step) < TOLERANCE, CONVERGED, RUNNING)


def escape_step(score: Array, curvature: Array) -> tuple[Array, np.ndarray]:
    """The same elsewhere: negative curvatures change sign, so that the step goes uphill."""
    values, vectors = np.linalg.eigh(curvature)
    slopes = (score[:, None] @ vectors)[:, 0]
    moves = slopes / np.maximum(np.abs(values), FLAT)
    moves[length(moves) < TOLERANCE, 0] = 1.0  # on a saddle: leave where it curves upward
    # With full-rank predictors, a direction is flat only once the probabilities that depend on it
    # have all reached 0 or 1: the coefficients are on their way to infinity.
    flat = ((np.abs(values) <= FLAT) & (np.abs(slopes) <= LEVEL)).any(axis=1)
    return (vectors @ moves[..., None])[..., 0], np.where(flat, DIVERGED, RUNNING)


@lru_cache(maxsize=1)
def _flat(m: int) -> Array:
    return FLAT * np.eye(m)


def uphill_step(score: Array, curvature: Array) -> tuple[Array, np.ndarray]:
    try:  # usually every objective is concave, which is much cheaper to confirm than to measure
        np.linalg.cholesky(curvature - _flat(score.shape[1]))
        return newton_step(score, curvature)
    except np.linalg.LinAlgError:
        concave = np.linalg.eigvalsh(curvature)[:, 0] > FLAT
    step, status = np.empty_like(score), np.empty(len(score), dtype=int)
    for rule, which in ((newton_step, concave), (escape_step, ~concave)):
        step[which], status[which] = rule(score[which], curvature[which])
    return step, status


def approach(sample: Sample, divergence: Divergence, theta: Array, reach: float) -> Array:
    """Get close to one large data set's maximum by BFGS, which learns the curvature from scores.

    It only saves work: Newton's method takes over wherever this stops, and decides the status.
    """
    n, m = sample.design.shape[2], theta.shape[1]
    every = max(1, n // max(10_000, 10 * m)) | 1  # odd, since data often alternates
    curvature = evaluate(sample.thinned(every), divergence, theta)[2][0]
    try:
        np.linalg.cholesky(curvature - 1e-6 * np.eye(m))
    except np.linalg.LinAlgError:
        return theta
    inverse = np.linalg.inv(curvature)
    value, score = evaluate(sample, divergence, theta, curvature=False)
    for _ in range(60):
        step = shortened(score @ inverse, theta, reach)
        if length(step)[0] < 2 * TOLERANCE:
            return theta + step
        next_value, next_score = evaluate(sample, divergence, theta + step, curvature=False)
        s, change = step[0], (score - next_score)[0]
        if (bend := s @ change) <= 0:
            break
        pulled = inverse @ change
        half = (1 + change @ pulled / bend) / 2 * s - pulled
        inverse += np.column_stack([s, half]) @ np.stack([half, s]) / bend
        if next_value[0] >= value[0] - ROUNDING:
            theta, value, score = theta + step, next_value, next_score
    return theta


def ascend(
    sample: Sample, divergence: Divergence, start: Array, max_iter: int
) -> tuple[Array, np.ndarray]:
    """Climb from `start` to the nearest maximum. Returns theta, (B, m), and status codes, (B,)."""
    # The likelihood is concave and can take long steps; they are kept with a penalty, though it
    # can add maxima. The other objectives must not jump over the valley beside their maximum.
    reach = REACH if divergence.alpha > 0 else 4.0
    B, m = start.shape
    if B == 1 and m >= 20 and sample.design.shape[2] * m**2 > COSTLY:
        start = approach(sample, divergence, start, reach)
    result, outcome = start.copy(), np.full(len(start), RUNNING)
    active = np.arange(len(start))
    theta, step, best = start, np.zeros_like(start), np.full(len(start), -np.inf)
    for _ in range(max_iter):
        trial = theta + step
        value, score, curvature = evaluate(sample, divergence, trial)
        proposal, status = uphill_step(score, curvature)

        # Accept a trial that is no worse; otherwise go back and try half the step.
        accept = value >= best - ROUNDING
        proposal = shortened(proposal, trial, reach)
        if not accept.all():
            back = ~accept
            trial[back], proposal[back], value[back] = theta[back], step[back] / 2, best[back]
            status[back] = RUNNING
        theta, step, best = trial, proposal, value

        if np.abs(theta).max() > RUNAWAY:
            status[length(theta) > RUNAWAY] = DIVERGED
        done = status != RUNNING
        if done.any():
            result[active[done]] = (theta + step * (status == CONVERGED)[:, None])[done]
            outcome[active[done]] = status[done]
            if done.all():
                return result, outcome
            active, theta, step, best = (a[~done] for a in (active, theta, step, best))
            sample = sample[~done]
    result[active] = theta
    return result, outcome


def maximum_likelihood(sample: Sample, max_iter: int) -> tuple[Array, np.ndarray]:
    """The MLE, from the best start that comes cheaply."""
    B, K, n = sample.y.shape
    # Newton's first step from zero needs no Hessian, the design being white.
    means = (sample.y if sample.weights is None else sample.y * sample.weights) @ sample.design.mT
    step = (means[:, :-1] - means[:, -1:]).reshape(B, -1) * (K / n)
    start = shortened(step, 0 * step, 2.0)
    if n > 17 * max(1000, 20 * start.shape[1]):  # better still: the MLE of every 17th row
        rough, status = maximum_likelihood(sample.thinned(17), max_iter)
        start[status == CONVERGED] = rough[status == CONVERGED]
    return ascend(sample, member("rp", 0.0), start, max_iter)


class Point(NamedTuple):
    """A point of each data set's branch, and the slope in alpha by which it was reached."""

    alpha: float
    theta: Array
    status: np.ndarray
    slope: Array


def advance(
    sample: Sample, family: str, alpha: float, last: Point, max_iter: int, halvings: int = HALVINGS
) -> Point:
    """Move along the branches. One that has ended keeps its last coefficients and its status."""
    gap = alpha - last.alpha
    theta, status, live = last.theta.copy(), last.status.copy(), last.status == CONVERGED
    if live.any():
        guess = (theta + shortened(gap * last.slope, theta, REACH))[live]
        theta[live], status[live] = ascend(sample[live], member(family, alpha), guess, max_iter)

    # A long move is retraced in shorter steps. If it persists, the maximum has merged with a saddle
    # and ascent has jumped. It may land on a firm maximum, as when it lets go of an outlier that
    # had captured the MLE. Or it may come to rest on a ripple of the plateau far out.
    far = (status == CONVERGED) & (length(theta - last.theta) > REACH * (1 + length(last.theta)))
    if sample.penalty and halvings == 0:
        pass  # a penalty leaves no plateau
    elif far.any() and halvings == 0:
        curvature = sample[far].average(member(family, alpha).derivatives, theta[far])[2]
        status[far] = np.where(np.linalg.eigvalsh(curvature)[:, 0] > FIRM, CONVERGED, DIVERGED)
    elif far.any():
        point = Point(last.alpha, last.theta[far], last.status[far], last.slope[far])
        for stop in (alpha - gap / 2, alpha):
            point = advance(sample[far], family, stop, point, max_iter, halvings - 1)
        theta[far], status[far] = point.theta, point.status
    # The slope of a long move is a poor guide to the next one.
    return Point(alpha, theta, status, (theta - last.theta) / gap * ~far[:, None])


def follow(
    sample: Sample, family: str, alphas: Sequence[float], max_iter: int = MAX_ITER
) -> Iterator[tuple[int, Point]]:
    """Yield each alpha's position in `alphas` and its solution, from the smallest alpha up."""
    theta, status = maximum_likelihood(sample, max_iter)
    rung = Point(0.0, theta, status, np.zeros_like(theta))
    for position, alpha in sorted(enumerate(alphas), key=lambda pair: pair[1]):
        while (above := round(rung.alpha + max(1, rung.alpha) / 5, 12)) <= alpha:
            rung = advance(sample, family, above, rung, max_iter)
        if alpha == rung.alpha:
            yield position, rung
        else:
            yield position, advance(sample, family, alpha, rung, max_iter)
