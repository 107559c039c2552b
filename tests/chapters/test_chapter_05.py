"""Chapter 5's check, and the facts that its exercises rest on."""

import numpy as np
import pandas as pd
import pytest
from replies import reply

import rpcompendium as rp

ALPHA = 0.4
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
X = np.random.default_rng(5).normal(size=(25, 2))

UNBOUNDED = [
    [0, 1, 0.5, 1],
    np.array([0, -2, 1, -2]),
    (0, 0, 0.5, 1),  # category 1 ties with the reference
    pd.Series([1, -1, 0.5, 0]),  # category 2 does
    [0, 0, 0, 0],
    [[0, 1], [0.5, 1]],
    [0, 0.1 + 0.2, 1, 0.3],
]
BOUNDED = [
    ([0, 1, 0.5, 1.0001], "farther out it returns to zero"),
    ([0, 0.001, 0.5, 1], "farther out it returns to zero"),
    ([0, -0.9, 0.6, -1.2], "one category becomes certain"),
    ([0, 1, 0.5, -1], "one category becomes certain"),
    ([1, 2, 1, 3], "Equal intercepts"),
]


def worst_influence(beta, distance):
    nodes, weights = rp.normal_quadrature(1)
    ends = np.array([-distance, distance])
    lengths = []
    for label in range(3):
        IF = rp.point_influence(nodes, np.ravel(beta), ALPHA, ends, label, weights=weights)
        lengths.append(np.linalg.norm(IF, axis=1))
    return np.max(lengths)


@pytest.mark.parametrize("beta", UNBOUNDED)
def test_a_model_whose_influence_grows_for_ever_is_right(beta):
    assert worst_influence(beta, 1e7) / worst_influence(beta, 1e6) == pytest.approx(10, abs=0.01)
    assert reply("tied_beta", beta) == "Right."


@pytest.mark.parametrize(("beta", "words"), BOUNDED)
def test_a_model_whose_influence_fades_is_not(beta, words):
    assert worst_influence(beta, 1e7) < 1e-20
    assert words in reply("tied_beta", beta)


def test_the_wrong_kind_of_answer():
    assert "a list of 4 numbers, and yours has 6" in reply("tied_beta", BETA)
    assert "yours is text" in reply("tied_beta", "equal slopes")


def test_the_labels_pulls_cancel():
    [chances] = rp.probabilities(X[:1], BETA)
    pulls = [rp.influence(X, BETA, ALPHA, label, index=0) for label in range(3)]
    assert chances @ pulls == pytest.approx(np.zeros(6), abs=1e-12)


def test_the_mean_square_of_the_influence_is_the_sandwich():
    chances = rp.probabilities(X, BETA)
    mean_square = np.zeros((6, 6))
    for label in range(3):
        IF = rp.point_influence(X, BETA, ALPHA, X, label)
        mean_square += IF.T @ np.diag(chances[:, label]) @ IF / len(X)
    assert mean_square == pytest.approx(rp.sandwich(X, BETA, ALPHA).V)
