"""Speed beside statsmodels and scikit-learn, in one run, on one thread. See docs/performance.md."""

import platform
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import numpy as np
from sklearn.linear_model import LogisticRegression
from statsmodels.discrete.discrete_model import MNLogit
from threadpoolctl import threadpool_info, threadpool_limits

import rpcompendium as rp

BETA = [0, -0.9, 0.1, 0.6, -1.2, 0.8]
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]


def race(rounds: int, *jobs: Callable[[], object]) -> np.ndarray:
    """Each job's median time. The jobs take turns, so that they share the machine's moods."""
    times = np.empty((rounds, len(jobs)))
    for i, j in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[j]()
        times[i, j] = time.perf_counter() - start
    return np.median(times, axis=0)


def row(work: str, ours: str, peer: str, ratio: str, met: bool | None) -> bool:
    target = {None: "", True: "met", False: "MISSED"}[None if met is None else bool(met)]
    print(f"| {work} | {ours} | {peer} | {ratio} | {target} |", flush=True)
    return target != "MISSED"


def small() -> list[bool]:
    X, y = rp.Scenario(BETA, 300).draw(0, range(1000))
    with_ones = np.concatenate([np.ones((1000, 300, 1)), X], axis=2)

    def peer(i: int) -> np.ndarray:
        return MNLogit(2 - y[i], with_ones[i]).fit(disp=0).bse  # its reference is the first

    def singles(alpha: float) -> list[object]:
        return [rp.fit(X[i], y[i], alpha) for i in range(200)]

    np.testing.assert_allclose(rp.fit(X[0], y[0], 0).bse, peer(0)[:, ::-1], rtol=1e-6)
    assert rp.fit_batch(X, y, ALPHAS).converged.all()
    jobs = [lambda: [peer(i) for i in range(200)], lambda: rp.fit_batch(X, y, ALPHAS)]
    times = race(9, *jobs, partial(singles, 0), partial(singles, 0.4))
    theirs, *ours = 1000 * times / [200, 5000, 200, 200]
    works = ["Study fit, n = 300", "One fit, alpha = 0", "One fit, alpha = 0.4"]
    return [
        row(
            work,
            f"{t:.3f} ms",
            f"{theirs:.3f} ms",
            f"{theirs / t:.1f} times faster",
            theirs / t >= goal,
        )
        for work, t, goal in zip(works, ours, [15, 1, 1], strict=True)
    ]


def large() -> list[bool]:
    beta = 0.3 * np.random.default_rng(0).standard_normal(84)
    [X], [y] = rp.Scenario(beta, 2_000_000, predictors=20).draw(0, [0])
    part = X[:200_000], y[:200_000]
    peer = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-8)
    found = rp.fit(*part, 0).predict_proba(X[:100])
    np.testing.assert_allclose(found, peer.fit(*part).predict_proba(X[:100]), atol=1e-6)

    jobs = [partial(rp.fit, *part, 0), partial(rp.fit, *part, 0.4), partial(rp.fit, X, y, 0)]
    theirs, mle, robust, tenfold = race(5, partial(peer.fit, *part), *jobs)
    tracemalloc.start()
    assert rp.fit(X, y, 0).converged
    data, extra = X.nbytes + y.nbytes, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    peak = (data + extra) / data
    return [
        row(
            "n = 200,000, alpha = 0",
            f"{mle:.2f} s",
            f"{theirs:.2f} s",
            f"{theirs / mle:.1f} times faster",
            theirs / mle >= 2,
        ),
        row(
            "n = 200,000, alpha = 0.4",
            f"{robust:.2f} s",
            f"{theirs:.2f} s",
            f"{theirs / robust:.1f} times faster",
            None,
        ),
        row(
            "n = 2,000,000, time",
            f"{tenfold:.2f} s",
            f"{mle:.2f} s",
            f"{tenfold / mle:.1f} times as long",
            tenfold / mle <= 12,
        ),
        row(
            "n = 2,000,000, memory",
            f"{(data + extra) / 1e6:.0f} MB",
            f"{data / 1e6:.0f} MB",
            f"{peak:.1f} times the data",
            peak <= 4,
        ),
    ]


if __name__ == "__main__":
    with threadpool_limits(1):
        packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "statsmodels", "scikit-learn"))
        kernel = next(i.get("architecture") for i in threadpool_info() if i["user_api"] == "blas")
        print(f"Python {platform.python_version()}, {packages}, BLAS kernel {kernel}\n")
        print("| Work | rpcompendium | Beside | Ratio | Target |\n| --- | --- | --- | --- | --- |")
        sys.exit(not all(small() + large()))
