import numpy as np
import pytest
from numpy.testing import assert_allclose

from rpcompendium._core.whitening import independent_columns, whiten


def accepted(X, weights):
    relative = (weights / weights.mean())[None, None]
    try:
        whiten(X[None], relative, range(X.shape[1]))
    except ValueError:
        return False
    return True


def test_the_design_is_white_and_the_basis_leads_back():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 3)) @ rng.normal(size=(3, 3)) * [1e-3, 1, 1e6] + 4
    [design], [basis] = whiten(X[None], None, range(3))
    assert_allclose(design @ design.T / 50, np.eye(4), atol=1e-10)
    assert_allclose(np.column_stack([np.ones(50), X]) @ basis, design.T, atol=1e-9)


def test_a_column_is_dropped_only_if_it_would_be_refused_beside_the_earlier_ones():
    rng = np.random.default_rng(1)
    for noise in np.logspace(-9, -4, 60):  # on both sides of the threshold
        a, b, c, d = rng.normal(size=(4, 80))
        X = np.column_stack([a, np.ones(80), b, a + b + noise * c, d, 2 * d])
        weights = rng.lognormal(size=80)
        kept = independent_columns(X, weights)
        near_sum_is_accepted = accepted(X[:, [0, 2, 3, 4]], weights)
        assert kept.tolist() == [True, False, True, near_sum_is_accepted, True, False]


@pytest.mark.parametrize("weight", [0.1, 0.3, 0.7])
def test_a_constant_is_found_however_long_the_weighted_mean(weight):
    weights = np.tile([weight, 1.0, 3.0], 300_000)
    assert not accepted(np.full((len(weights), 1), 5.0), weights)
