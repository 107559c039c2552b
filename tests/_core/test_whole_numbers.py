"""NumPy's integers, which overflow in arithmetic, act as Python's do."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rpcompendium as rp
from rpcompendium._core import arguments
from rpcompendium._core.sample import Sample

KINDS = [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.int64, np.uint64]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    return rng.normal(size=(300, 2)), rng.integers(3, size=300)


@pytest.mark.parametrize("kind", KINDS)
def test_categories_labels_and_alphas_of_a_batch(data, kind):
    X, y = data
    expected = rp.fit_batch(X, [y], [0, 1], categories=3)
    found = rp.fit_batch(X, [y.astype(kind)], [kind(0), kind(1)], categories=kind(3))
    assert found.converged.all()
    assert_array_equal(found.beta, expected.beta)
    assert_array_equal(found.covariance, expected.covariance)


@pytest.mark.parametrize("kind", KINDS)
def test_the_limit_on_steps(data, kind):
    assert_array_equal(rp.fit(*data, 0.4, max_iter=kind(127)).beta, rp.fit(*data, 0.4).beta)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_s_size_does_not_wrap_round(kind):
    with pytest.raises(ValueError, match="9,900 parameters"):
        arguments.model_size(kind(100), kind(100))
    X = np.random.default_rng(0).normal(size=(1, 20, 3))
    sample = Sample.whitened(X, np.zeros((1, 20), int), kind(100))
    assert sample.basis.shape == (1, 396, 396)
