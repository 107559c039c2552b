"""Profile intervals: how far one coefficient can move before the objective objects.

Hold beta[j] at a value, and maximise over the other coefficients. The *drop* is twice the fall in
the summed objective, penalty included, divided by c = V_jj / (Phi^-1)_jj. At the true value it is
chi-square with one degree of freedom. For the likelihood c is 1. Chapter 10 derives it.

For alpha > 0 the objective is not concave, and the estimate is a local maximum. So is the profile:
it is the ridge that runs outward from the estimate, followed in short steps.

- Where the ridge ends, ascent leads to a higher one, and the walk goes on from there. That lowers
  the drop, so it can only lengthen an interval. The same holds if it rises above the estimate.
- An interval ends where the drop first reaches the chi-square point. It says nothing of other
  maxima beyond that valley. The statistic is the largest drop on the way to a value, so that a test
  rejects exactly the values outside the interval.
- Without a penalty the objective is bounded below, and a ridge may level off. The limit is then
  infinite.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq
from scipy.special import chdtri

from .._core.arguments import Array
from .._core.ascent import REACH, ROUNDING, evaluate
from .._core.covariance import bread_and_meat
from .._core.divergences import Divergence, member
from .._core.sample import Sample
from .._core.solver import MAX_ITER
from .._core.steps import FLAT

PRECISION = 1e-9  # of a drop: ascent stops when Newton's step promises less
SURPRISE = 0.02  # how far a step's drop may be from what its slopes imply, over 1 + the drop
SHORTEST = 1e-4  # step, over the distance covered: it locates a ridge's end or lowest point
HORIZON = 1e6  # times the estimate's size; a ridge that is followed this far has levelled off
MAX_STEPS = 1000  # tried along one ridge; one that reaches the horizon usually takes under 100
MISS = 1e-3  # in the root of a limit's drop; more means that the search closed in on a gap
UPWARD = 1e-8  # an upward curvature that marks a saddle, the design being whitened


class Lost(Exception):
    """The ridge could not be followed."""


class Station(NamedTuple):
    """A point of a ridge."""

    distance: float  # from the estimate, in the held direction
    theta: Array
    drop: float
    slope: float  # of the drop, in distance
    tangent: Array  # the slope of theta, in distance


class Profile:
    """The profiles of one converged fit. `total` is the sum of the weights, and beta is flat."""

    def __init__(
        self,
        sample: Sample,
        total: float,
        family: str,
        alpha: float,
        beta: Array,
        covariance: Array,
    ) -> None:
        self.sample = sample
        self.total = total
        self.divergence = member(family, alpha)
        self.beta = np.asarray(beta, dtype=float)
        self.errors = np.sqrt(np.diagonal(covariance))
        # beta[j] is units[j] times theta's component along the unit vector directions[j].
        self.units = np.hypot.reduce(sample.basis[0], axis=1)
        self.directions = sample.basis[0] / self.units[:, None]
        self.theta = np.linalg.solve(self.directions, self.beta / self.units)
        self._ridges: dict[tuple[int, int], Ridge] = {}

    def statistic(self, j: int, value: float) -> float:
        """The largest drop between the estimate and beta[j] = value; NaN if the ridge is lost."""
        gap = (value - self.beta[j]) / self.units[j]
        side = 1 if gap > 0 else -1
        try:
            return self._ridge(j, side).largest_drop(abs(gap))
        except Lost:
            return np.nan

    def limits(self, j: int, level: float) -> tuple[float, float]:
        """The interval for beta[j]. A limit may be infinite, and is NaN if the ridge is lost."""
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, not {level!r}")
        critical = chdtri(1, 1 - level)
        ends = []
        for side in (-1, 1):
            try:
                distance = self._ridge(j, side).distance_to(critical)
            except Lost:
                distance = np.nan
            ends.append(float(self.beta[j] + side * distance * self.units[j]))
        return ends[0], ends[1]

    def _ridge(self, j: int, side: int) -> "Ridge":
        error = self.errors[j] / self.units[j]
        if not 0 < error < np.inf:
            raise Lost
        if (j, side) not in self._ridges:
            held = side * self.directions[j]
            phi, _ = bread_and_meat(self.sample, self.divergence, self.theta[None], "model")
            c = self.total * error**2 / (held @ np.linalg.solve(phi[0], held))
            scale = 2 * self.total / c
            ridge = Ridge(self.sample, self.divergence, self.theta, held, scale, error)
            self._ridges[j, side] = ridge
        return self._ridges[j, side]


class Ridge:
    """The constrained maxima on one side of the estimate, in the solver's coordinates theta.

    `held` is the unit vector along which theta is held, `error` is the standard error along it,
    and `scale` turns a fall in the mean objective into a drop. The stations do not depend on what
    is asked, so tests and intervals at every level read the same curve.
    """

    def __init__(
        self,
        sample: Sample,
        divergence: Divergence,
        estimate: Array,
        held: Array,
        scale: float,
        error: float,
    ) -> None:
        self.sample = sample
        self.divergence = divergence
        self.estimate = estimate
        self.held = held
        self.free = null_space(held[None])
        self.scale = scale
        self.error = error
        self.precision = max(PRECISION, ROUNDING * scale)
        self.top, _, curvature = self._evaluate(estimate)
        self.stations = [Station(0.0, estimate, 0.0, 0.0, self._tangent(held, curvature))]
        self.step = error
        self.steps_left = MAX_STEPS

    def largest_drop(self, distance: float) -> float:
        """The largest drop up to this distance."""
        largest = 0.0
        for near, far in self._stretches():
            if far.distance >= distance:
                return max(largest, self._drop_between(distance, near, far))
            largest = max(largest, far.drop)
        return largest

    def distance_to(self, critical: float) -> float:
        """The distance at which the drop first reaches `critical`."""
        for near, far in self._stretches():
            if far.drop >= critical:
                return self._crossing(critical, near, far)
        return np.inf

    def _crossing(self, critical: float, near: Station, far: Station) -> float:
        def excess(distance: float) -> float:  # in square roots, which are nearly linear
            drop = self._drop_between(distance, near, far)
            return np.sqrt(max(drop, 0)) - np.sqrt(critical)

        distance = brentq(excess, near.distance, far.distance, xtol=1e-7 * self.error)
        if abs(excess(distance)) > MISS:
            raise Lost
        return distance

    def _drop_between(self, distance: float, near: Station, far: Station) -> float:
        for station in (near, far):
            if distance == station.distance:
                return station.drop
        return self._move(near, distance).drop

    def _stretches(self) -> Iterator[tuple[Station, Station]]:
        """Pairs of neighbouring stations, out to the horizon. New ones are found as needed."""
        horizon = HORIZON * (1 + np.linalg.norm(self.estimate))
        i = 0
        while self.stations[i].distance < horizon:
            if i + 1 == len(self.stations):
                self.stations.append(self._next_station())
            yield self.stations[i], self.stations[i + 1]
            i += 1
        if self.sample.penalty or self.divergence.alpha == 0:
            raise Lost  # these objectives cannot level off

    def _next_station(self) -> Station:
        """Take the longest step that hides nothing, and try a longer one next time."""
        last = self.stations[-1]
        shortest = SHORTEST * (self.error + last.distance)
        if self.divergence.alpha > 0:  # as in the solver: do not leap over a valley
            room = 2 * REACH * (1 + np.linalg.norm(last.theta))
            self.step = min(self.step, float(room / np.linalg.norm(last.tangent)))
        growth = 2.0
        while self.steps_left > 0:
            self.steps_left -= 1
            try:
                station = self._move(last, last.distance + self.step)
            except Lost:
                station = None
            if station is not None and self._is_smooth(last, station):
                self.step *= growth
                return station
            if self.step <= shortest:
                # Ascent from a ridge's end can only lower the drop. A leap upward is a failure.
                if station is None or station.drop > last.drop + SURPRISE * (1 + abs(last.drop)):
                    break
                return station
            self.step /= 2
            growth = 1.0
        self.steps_left = 0
        raise Lost

    def _is_smooth(self, near: Station, far: Station) -> bool:
        """Whether the drop's slopes at the two stations account for what lies between them."""
        step = far.distance - near.distance
        implied = step * (near.slope + far.slope) / 2
        if abs(far.drop - near.drop - implied) > SURPRISE * (1 + abs(near.drop)):
            return False
        was_growing = near.slope * step > 1000 * self.precision
        has_turned = far.slope < 0 or far.drop < near.drop
        return not (was_growing and has_turned)

    def _move(self, start: Station, distance: float) -> Station:
        """Go along the tangent to this distance, and climb back to the ridge."""
        theta = start.theta + (distance - start.distance) * start.tangent
        value, score, curvature = self._evaluate(theta)
        if not np.isfinite(value):
            raise Lost
        step = self._uphill(theta, score, curvature)
        for _ in range(MAX_ITER):
            if step is None:
                drop = self.scale * (self.top - value)
                chord = (theta - self.estimate) / distance
                tangent = self._tangent(chord, curvature)
                slope = -self.scale * (score @ tangent)
                return Station(distance, theta, drop, slope, tangent)
            trial_value, trial_score, trial_curvature = self._evaluate(theta + step)
            if trial_value >= value - ROUNDING:
                theta = theta + step
                value, score, curvature = trial_value, trial_score, trial_curvature
                step = self._uphill(theta, score, curvature)
            else:
                step = step / 2
        raise Lost

    def _uphill(self, theta: Array, score: Array, curvature: Array) -> Array | None:
        """Newton's step in the free directions, turned uphill. None when nothing is left to gain.

        Only the objective's height is needed, so this also stops on a plateau, where some of the
        free coefficients are on their way to infinity.
        """
        bends, axes = self._free_axes(curvature)
        slopes = score @ axes
        moves = slopes / np.maximum(np.abs(bends), FLAT)
        if self.scale * (slopes @ moves) < self.precision:
            if np.all(bends > -UPWARD):
                return None
            moves[0] = np.copysign(1, slopes[0])  # on a saddle: leave where it curves upward
        longest = REACH * (1 + np.linalg.norm(theta))
        times_too_long = float(np.linalg.norm(moves) / longest)
        return axes @ moves / max(1, times_too_long)

    def _tangent(self, guess: Array, curvature: Array) -> Array:
        """The direction that keeps the free scores at zero. On a plateau the guess stands."""
        bends, axes = self._free_axes(curvature)
        correction = axes @ (guess @ curvature @ axes / np.maximum(np.abs(bends), FLAT))
        return guess - correction

    def _free_axes(self, curvature: Array) -> tuple[Array, Array]:
        """The principal curvatures among the free directions, least first, and their axes."""
        bends, vectors = np.linalg.eigh(self.free.T @ curvature @ self.free)
        return bends, self.free @ vectors

    def _evaluate(self, theta: Array) -> tuple[float, Array, Array]:
        value, score, curvature = evaluate(self.sample, self.divergence, theta[None])
        return float(value[0]), score[0], curvature[0]
