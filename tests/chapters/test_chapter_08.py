"""Chapter 8's checks, tried with right answers in several forms and with likely mistakes."""

import numpy as np
import pandas as pd
from replies import reply
from scipy.optimize import brentq

import rpcompendium as rp

BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
ALPHAS = [0, 0.4, 0.8]
ROTATION = rp.relabelling([1, 2, 0])


def population(M, alphas):
    return rp.population(rp.Scenario(BETA, 500, contamination=0.1, misclassification=M), alphas)


def rms_bias(M):
    return np.sqrt((population(M, ALPHAS).bias ** 2).mean(axis=1))


def crossing(M):
    theory = population(M, [0, 0.4])
    return brentq(lambda n: theory.mse(n)[1] - theory.mse(n)[0], 2, 1e6)


def test_careless_bias():
    bias = rms_bias(np.full((3, 3), 1 / 3))
    for answer, words in [
        (bias, "Right."),
        ([float(f"{value:.3g}") for value in bias], "Right."),
        (pd.Series(bias, ALPHAS).iloc[::-1], "Right."),
        (rms_bias((1 - np.eye(3)) / 2), "always wrong"),
        (rms_bias(ROTATION), "rotation's bias"),
        (bias**2, "Take its root"),
        (bias * np.sqrt(6), "Average"),
        (bias.round(2), "three significant digits"),
        (100 * bias, "per cent"),
        (population(ROTATION, [0]), "an object of type"),
    ]:
        assert words in reply("careless_bias", answer, BETA=BETA, ALPHAS=ALPHAS)


def test_break_even():
    rows = crossing(rp.relabelling([2, 1, 0]))
    for answer, words in [
        (rows, "Right."),
        (636, "Right."),
        (np.ceil([rows]), "Right."),
        (500, "mean squared errors"),
        (round(crossing(ROTATION)), "for the rotation"),
        (6 * rows, "Average both"),
        (rows / 6, "Average both"),
        (-rows, "sign"),
        ("636", "yours is text"),
    ]:
        assert words in reply("break_even", answer, BETA=BETA)


def test_the_truth_has_an_advantage_over_the_captured_limit():
    nodes, weights = rp.normal_quadrature(2)
    pi = rp.probabilities(nodes, BETA)
    points = np.vstack([nodes, [16, 0]])
    G = np.vstack([pi, [0, 1, 0]])
    captured = rp.functional(points, G, [0.6], weights=np.append(0.98 * weights, 0.02)).beta[0]

    X = np.vstack([np.repeat(nodes, 3, axis=0), [16, 0]])
    y = np.append(np.tile([0, 1, 2], len(nodes)), 1)
    clean = (weights[:, None] * pi).ravel()

    def gap(bad_share):
        shares = np.append((1 - bad_share) * clean, bad_share)
        at_truth = rp.objective(X, y, BETA, 0.6, weights=shares).value
        return at_truth - rp.objective(X, y, captured, 0.6, weights=shares).value

    right = gap(0.02)
    assert right > 0
    for answer, words in [
        (right, "Right."),
        (0.0242, "Right."),
        (-0.4730 - -0.4972, "Right."),
        (0.6 * right, "the gap in H"),
        (gap(0), "Include the bad point"),
        (0.02, "three significant digits"),
        (-right, "sign"),
        (100 * right, "per cent"),
        ([-0.4730, -0.4972], "one number"),
    ]:
        assert words in reply("advantage", answer, BETA=BETA)
