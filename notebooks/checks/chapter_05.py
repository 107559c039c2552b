"""What the exercises of chapter 5 expect. Reading this file gives their answers away."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from rpcompendium.notebook._answers import WrongForm, as_numbers
from rpcompendium.notebook._comparison import Expected

SAME = 1e-12  # relative; 0.1 + 0.2 and 0.3 are the same slope, but for rounding error
NEARLY = 0.01  # slopes this close keep the influence climbing until x is in the hundreds


def tied_beta() -> Expected:
    """Of three slopes, two equal ones are the largest or the smallest, so any tie will do."""
    example = np.array([0, 1, 0.5, 1])
    hint = "Two categories must stay in competition however far out x is."

    def fault_in(beta: np.ndarray) -> str:
        slopes = [beta[1], beta[3], 0.0]  # the last is the reference category's
        pairs = list(combinations(slopes, 2))
        if any(math.isclose(first, second, rel_tol=SAME) for first, second in pairs):
            return ""
        if any(abs(first - second) < NEARLY for first, second in pairs):
            return "Your influence climbs for a long way, but farther out it returns to zero."
        if beta[0] == beta[2]:
            return "Equal intercepts do not help, for far out they hardly matter."
        return "In your model, one category becomes certain far out on each side."

    def numbers_of(answer: Any) -> np.ndarray:
        # Judged at once: a wrong model, read backwards, is often a right one by accident.
        beta = as_numbers(answer, example).ravel()
        if beta.size == example.size and fault_in(beta):
            raise WrongForm(f"{fault_in(beta)} {hint}")
        return beta

    return Expected(example, hint, fault_in=fault_in, numbers_of=numbers_of)
