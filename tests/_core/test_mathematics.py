"""The objective, its derivatives and the sandwich, against definitions written out again here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import rpcompendium as rp
from rpcompendium.notebook import derivative

SHAPES = [(2, 0), (2, 3), (3, 1), (4, 2), (5, 1)]


def problem(K, k):
    rng = np.random.default_rng([K, k])
    return rng.normal(size=(15, k)), rng.integers(K, size=15), rng.normal(size=(K - 1) * (k + 1))


def model(x, beta):
    return softmax(np.append(beta.reshape(-1, len(x) + 1) @ np.r_[1, x], 0))


@pytest.mark.parametrize(("K", "k"), SHAPES)
def test_objectives_are_the_defined_ones(K, k):
    X, y, beta = problem(K, k)
    pi, a = np.array([model(x, beta) for x in X]), 0.6
    own, gamma = pi[np.arange(15), y], (pi ** (1 + a)).sum(axis=1)
    assert_allclose(rp.probabilities(X, beta), pi)
    assert_allclose(rp.objective(X, y, beta, 0).value, np.log(own).mean())
    assert_allclose(
        1 + a * rp.objective(X, y, beta, a).value, (own**a / gamma ** (a / (1 + a))).mean()
    )
    dpd = rp.objective(X, y, beta, a, divergence="dpd").value
    assert_allclose(-(1 + a) * dpd - 1 / a, (gamma - (1 + 1 / a) * own**a).mean())


@pytest.mark.parametrize(("K", "k"), SHAPES)
@pytest.mark.parametrize("divergence", ["rp", "dpd"])
@pytest.mark.parametrize("alpha", [0, 0.3, 1.7])
def test_derivatives_match_finite_differences(K, k, divergence, alpha):
    X, y, beta = problem(K, k)

    def at(b):
        return rp.objective(X, y, b, alpha, divergence=divergence, weights=np.arange(15))

    assert_allclose(at(beta).score, derivative(lambda b: at(b).value, beta), atol=1e-8)
    assert_allclose(at(beta).hessian, derivative(lambda b: at(b).score, beta), atol=1e-8)


def printed(x, label, beta, a):
    """Psi, Phi and Omega for one row, as in Theorems 2 and 3."""
    pi, x, c = model(x, beta), np.r_[1, x], a / (1 + a)
    y, delta = np.eye(len(pi))[label], (np.diag(pi) - np.outer(pi, pi))[:-1]
    G, G2 = (pi ** (1 + a)).sum(), (pi ** (1 + 2 * a)).sum()
    A, A2 = delta * pi ** (a - 1), delta * pi ** (2 * a - 1)
    xi, xi2 = np.kron(A @ pi, x), np.kron(A2 @ pi, x)
    J, J2 = np.kron(A @ delta.T, np.outer(x, x)), np.kron(A2 @ delta.T, np.outer(x, x))
    bracket = G2 / G * np.outer(xi, xi) - np.outer(xi2, xi) - np.outer(xi, xi2)
    return (
        np.kron(A @ (y - pi**a @ y / G * pi), x) / G**c,
        (J - np.outer(xi, xi) / G) / G**c,
        J2 / G ** (2 * c) + bracket / G ** (1 + 2 * c),
    )


@pytest.mark.parametrize(("K", "k"), SHAPES)
@pytest.mark.parametrize("alpha", [0, 0.45, 1.2])
def test_printed_psi_phi_and_omega(K, k, alpha):
    X, y, beta = problem(K, k)
    rows = [printed(x, label, beta, alpha) for x, label in zip(X, y, strict=True)]
    psi, phi, omega = (np.mean(part, axis=0) for part in zip(*rows, strict=True))
    found = rp.sandwich(X, beta, alpha)
    assert_allclose(rp.objective(X, y, beta, alpha).score, psi, atol=1e-12)
    assert_allclose(found.phi, phi, atol=1e-12)
    assert_allclose(found.omega, omega, atol=1e-12)
    assert_allclose(phi @ found.V @ phi, omega, atol=1e-10)


@pytest.mark.parametrize("divergence", ["rp", "dpd"])
def test_at_the_model_the_functional_is_the_truth_and_both_sandwiches_agree(divergence):
    X, _, beta = problem(4, 2)
    found = rp.functional(X, rp.probabilities(X, beta), [0.5], divergence=divergence)
    assert_allclose(found.beta[0], beta, atol=1e-8)
    assert_allclose(
        found.covariance[0], rp.sandwich(X, beta, 0.5, divergence=divergence).V, rtol=1e-6
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("divergence", ["rp", "dpd"])
def test_huge_linear_predictors_stay_finite(divergence):
    X = [[-5000.0], [710.0], [1e8]]
    assert_allclose(rp.probabilities(X, [0, 1]), [[0, 1], [1, 0], [1, 0]], atol=1e-300)
    for alpha in (0, 0.4):
        at = rp.objective(X, [0, 1, 0], [0, 1], alpha, divergence=divergence)
        assert np.isfinite([at.value, *at.score, *at.hessian.ravel()]).all()
