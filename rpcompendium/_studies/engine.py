"""The Monte Carlo engine: batches of replications, fitted by the solver of `fit`."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import loky
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri
from tqdm import tqdm

from .._core import arguments as check
from .._core.arguments import Array
from .._core.covariance import COV_TYPES
from .._core.divergences import FAMILIES
from .._core.estimator import Estimates, fit_batch
from .._core.model import design_of, linear_predictors, softmax
from .._inference.wald import distance
from .._inference.wald import hypothesis as checked_hypothesis
from .pool import in_order
from .scenario import Scenario
from .study import Study

SMALL = 5_000_000  # rows times fits below which starting workers costs more than it saves


@dataclass(frozen=True)
class Plan:
    """What is done to every data set."""

    seed: int
    alphas: list[float]
    divergence: str
    cov_type: str
    hypothesis: tuple[Array, Array] | None
    level: float
    keep: bool


def run_batch(
    plan: Plan, position: int, scenario: Scenario, numbers: range
) -> tuple[int, Array, np.ndarray, Estimates | None]:
    """Draw and fit some replications. The measures are (B, measures, alphas)."""
    X, y = scenario.draw(plan.seed, numbers)
    fits = fit_batch(
        X,
        y,
        plan.alphas,
        divergence=plan.divergence,
        cov_type=plan.cov_type,
        categories=scenario.categories,
    )
    design = design_of(X)
    truth = softmax(linear_predictors(np.tile(scenario.beta, (len(X), 1)), design))[0]
    gaps = (
        softmax(linear_predictors(beta, design))[0] - truth for beta in fits.beta.swapaxes(0, 1)
    )
    measures = [
        ((fits.beta - scenario.beta) ** 2).mean(axis=2),
        np.column_stack([np.abs(gap).mean(axis=2).mean(axis=1) for gap in gaps]),
    ]
    if plan.hypothesis is not None:
        good, (L, l) = fits.converged, plan.hypothesis
        rejected = np.full(good.shape, np.nan)
        statistic = distance(fits.beta[good], fits.covariance[good], L, l)
        rejected[good] = statistic > chdtri(len(L), plan.level)
        measures.append(rejected)
    return position, np.stack(measures, axis=1), fits.status, fits if plan.keep else None


def simulate_many(
    scenarios: Sequence[Scenario],
    alphas: ArrayLike,
    replications: int,
    *,
    seed: int,
    hypothesis: tuple[ArrayLike, ArrayLike] | None = None,
    level: float = 0.05,
    divergence: str = "rp",
    cov_type: str = "model",
    keep: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    batch_size: int | None = None,
    progress: bool = True,
) -> list[Study]:
    """Fit every alpha to `replications` data sets from each scenario.

    The results depend on the seed, and not on the executor, the workers or the batch size. Memory
    does not grow with the replications unless `keep` is set.

    :param hypothesis: (L, l), to test in every fit at the given `level`.
    :param keep: keep every fit, as ``study.estimates``.
    :param executor: any ``concurrent.futures.Executor``. It is left open.
    :param workers: processes to start; by default one per core, or none for a small study. With
        an executor, say how many workers it has: four tasks for each are kept under way.
    :param batch_size: replications in one task.
    """
    scenarios = [] if isinstance(scenarios, Scenario) else list(scenarios)
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise ValueError("scenarios must be a non-empty list of Scenario objects")
    check.whole_number(replications, "replications")
    tests = [checked_hypothesis(*hypothesis, len(s.beta)) for s in scenarios] if hypothesis else []
    plan = Plan(
        check.whole_number(seed, "seed", least=0),
        check.tuning_values(alphas),
        check.one_of(divergence, "divergence", list(FAMILIES)),
        check.one_of(cov_type, "cov_type", COV_TYPES),
        tests[0] if tests else None,
        check.probability(level, "level"),
        keep,
    )
    if workers is None:
        work = replications * len(plan.alphas) * sum(scenario.n for scenario in scenarios)
        workers = 1 if executor is None and work < SMALL else loky.cpu_count()
    check.whole_number(workers, "workers")
    if batch_size is not None:
        check.whole_number(batch_size, "batch_size")

    def tasks() -> Iterator[tuple[Any, ...]]:
        for position, scenario in enumerate(scenarios):
            m = len(scenario.beta)
            size = batch_size or max(1, min(250, 500_000 // (m * max(scenario.n, m))))
            for start in range(0, replications, size):
                yield plan, position, scenario, range(start, min(start + size, replications))

    measures = ["rmse", "mae", "rejection"] if tests else ["rmse", "mae"]
    studies = [Study(scenario, plan.alphas, measures) for scenario in scenarios]
    quiet: dict[str, Any] = {} if progress else {"disable": True}
    with (
        tqdm(total=replications * len(scenarios), unit=" data sets", leave=False, **quiet) as bar,
        closing(in_order(run_batch, tasks(), executor, workers)) as batches,
    ):
        for position, values, status, estimates in batches:
            studies[position]._add(values, status, estimates)
            bar.update(len(status))
    return studies


def simulate(scenario: Scenario, alphas: ArrayLike, replications: int, **options: Any) -> Study:
    """:func:`simulate_many` for one scenario, with the same keywords; `seed` is required.

    >>> simulate(Scenario([0, 1], 80, predictors=1), [0, 0.4], 50, seed=1, progress=False)
    <Study at n=80: 50 of 50 data sets used>
    """
    return simulate_many([scenario], alphas, replications, **options)[0]
