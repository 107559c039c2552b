"""Chapter 10's checks, on right answers in several forms and on likely mistakes."""

import numpy as np
import pytest
from replies import reply

import rpcompendium as rp

BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
CUTOFF = -2 * np.log(0.025)  # the chi-squared quantile has this form with two degrees of freedom


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("unseen", 0.5 / 11, "Right."),
        ("unseen", 0.0455, "Right."),
        ("unseen", np.array([1 / 22]), "Right."),
        ("unseen", 0.045, "three significant digits"),
        ("unseen", 4.55, "per cent"),
        ("unseen", 0, "plain MLE"),
        ("unseen", 10.5 / 11, "label 0"),
        ("unseen", 1 / 12, "whole observation"),
        ("unseen", 0.05, "their total"),
        ("unseen", 0.5 / 10.5, "both counts"),
        ("unseen", "1/22", "text"),
        ("far", np.sqrt(10 * CUTOFF), "Right."),
        ("far", 8.59, "Right."),
        ("far", [np.sqrt(73.8)], "Right."),  # from the printed cutoff
        ("far", -8.59, "sign"),
        ("far", 73.8, "squared distance"),
        ("far", np.sqrt(738), "is squared"),
        ("far", 738, "two squares"),
        ("far", 2.72, "begins to fall"),
        ("far", np.sqrt, "function"),
    ],
)
def test_the_reply(name, answer, words):
    said = reply(name, answer)
    assert words in said
    assert (said == "Right.") == (words == "Right.")


def ratio(beta, meat_power=2, cutoff=CUTOFF):
    """By the sandwich, where the check uses the influence function."""
    nodes, mass = rp.normal_quadrature(2)
    w = np.minimum(1, cutoff / (nodes**2).sum(axis=1)) ** 2
    bread = np.linalg.inv(mass @ w * rp.sandwich(nodes, beta, 0, weights=mass * w).phi)
    in_meat = mass * w**meat_power
    meat = in_meat.sum() * rp.sandwich(nodes, beta, 0, weights=in_meat).omega
    return np.trace(rp.sandwich(nodes, beta, 0, weights=mass).V) / np.trace(bread @ meat @ bread)


def test_efficiency_in_right_forms():
    for answer in (ratio(BETA), 0.991, [ratio(BETA, cutoff=7.38)]):
        assert reply("efficiency", answer, BETA=BETA) == "Right."
    assert reply("efficiency", ratio(3 * BETA), BETA=3 * BETA) == "Right."


def test_efficiency_mistakes():
    for answer, words in [
        (0.99, "three decimal places"),
        (0.995, "not the ratio"),
        (1, "not the ratio"),
        (99.1, "per cent"),
        (1 / ratio(BETA), "upside down"),
        (ratio(BETA, meat_power=1), "same weights"),
        (np.eye(6), "one number"),
    ]:
        assert words in reply("efficiency", answer, BETA=BETA)
