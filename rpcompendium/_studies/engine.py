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
# A batch is long enough to spread NumPy's cost per call, and short enough to share among workers.
LONGEST_BATCH = 250
BATCH_ENTRIES = 500_000  # in a batch's largest array, which is then 4 MB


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
    squared_errors = ((fits.beta - scenario.beta) ** 2).mean(axis=2)
    measures = [squared_errors, _probability_errors(fits, X, scenario.beta)]
    if plan.hypothesis is not None:
        measures.append(_rejections(fits, plan.hypothesis, plan.level))
    kept = fits if plan.keep else None
    return position, np.stack(measures, axis=1), fits.status, kept


def _probability_errors(fits: Estimates, X: Array, true_beta: Array) -> Array:
    """The mean absolute error of each fit's probabilities, (B, alphas)."""
    design = design_of(X)
    true_betas = np.tile(true_beta, (len(X), 1))
    truth, _ = softmax(linear_predictors(true_betas, design))
    errors = []
    for betas in fits.beta.swapaxes(0, 1):  # one alpha at a time
        fitted, _ = softmax(linear_predictors(betas, design))
        by_category = np.abs(fitted - truth).mean(axis=2)
        errors.append(by_category.mean(axis=1))
    return np.column_stack(errors)


def _rejections(fits: Estimates, hypothesis: tuple[Array, Array], level: float) -> Array:
    """1 where the Wald test rejects, 0 where it does not, and NaN where the fit failed."""
    L, l = hypothesis
    converged = fits.converged
    statistic = distance(fits.beta[converged], fits.covariance[converged], L, l)
    critical_value = chdtri(len(L), level)
    rejected = np.full(converged.shape, np.nan)
    rejected[converged] = statistic > critical_value
    return rejected


def _default_workers(
    scenarios: list[Scenario], plan: Plan, replications: int, executor: Executor | None
) -> int:
    rows = replications * sum(scenario.n for scenario in scenarios)
    if executor is None and rows * len(plan.alphas) < SMALL:
        return 1
    return loky.cpu_count()


def _default_batch_size(scenario: Scenario) -> int:
    m = len(scenario.beta)
    entries = m * max(scenario.n, m)  # of one replication's scores, or of its Hessian
    return max(1, min(LONGEST_BATCH, BATCH_ENTRIES // entries))


def _tasks(
    scenarios: list[Scenario], plan: Plan, replications: int, batch_size: int | None
) -> Iterator[tuple[Plan, int, Scenario, range]]:
    """The arguments of each call to `run_batch`."""
    for position, scenario in enumerate(scenarios):
        size = batch_size or _default_batch_size(scenario)
        for start in range(0, replications, size):
            stop = min(start + size, replications)
            yield plan, position, scenario, range(start, stop)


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
    replications = check.whole_number(replications, "replications")
    measures = ["rmse", "mae"]
    restrictions = None
    if hypothesis:
        measures.append("rejection")
        L, l = hypothesis
        for scenario in scenarios:  # it must suit every one
            restrictions = checked_hypothesis(L, l, len(scenario.beta))
    plan = Plan(
        seed=check.whole_number(seed, "seed", least=0),
        alphas=check.tuning_values(alphas),
        divergence=check.one_of(divergence, "divergence", list(FAMILIES)),
        cov_type=check.one_of(cov_type, "cov_type", COV_TYPES),
        hypothesis=restrictions,
        level=check.probability(level, "level"),
        keep=keep,
    )
    if workers is None:
        workers = _default_workers(scenarios, plan, replications, executor)
    workers = check.whole_number(workers, "workers")
    if batch_size is not None:
        batch_size = check.whole_number(batch_size, "batch_size")

    tasks = _tasks(scenarios, plan, replications, batch_size)
    studies = [Study(scenario, plan.alphas, measures) for scenario in scenarios]
    # Passing disable=False would overrule TQDM_DISABLE in the environment.
    quiet: dict[str, Any] = {} if progress else {"disable": True}
    with (
        tqdm(total=replications * len(scenarios), unit=" data sets", leave=False, **quiet) as bar,
        closing(in_order(run_batch, tasks, executor, workers)) as batches,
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
