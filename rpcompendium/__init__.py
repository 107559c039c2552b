"""Robust multinomial logistic regression by minimum Renyi pseudodistance (Castilla, 2024).

The names below are the public interface, with `rpcompendium.sklearn` and `rpcompendium.notebook`.
Modules whose names start with an underscore may change.
"""

from ._covariance import Sandwich, sandwich
from ._datasets import example_path, load_diabetes
from ._estimator import Estimates, Objective, fit_batch, functional, objective
from ._export import write_table
from ._fitting import fit, fit_formula, fit_formula_path, fit_path
from ._influence import influence, point_influence, wald_influence
from ._input.files import read_table
from ._model import probabilities
from ._path import FitPath, Tuning
from ._plots import plot_path, plot_weights
from ._power import power, sample_size
from ._results import Fit
from ._studies.engine import simulate, simulate_many
from ._studies.population import Population, normal_quadrature, population
from ._studies.scenario import Scenario, relabelling
from ._studies.study import Study
from ._wald import WaldTest
from ._warnings import ConvergenceWarning, DataWarning

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Estimates",
    "Fit",
    "FitPath",
    "Objective",
    "Population",
    "Sandwich",
    "Scenario",
    "Study",
    "Tuning",
    "WaldTest",
    "example_path",
    "fit",
    "fit_batch",
    "fit_formula",
    "fit_formula_path",
    "fit_path",
    "functional",
    "influence",
    "load_diabetes",
    "normal_quadrature",
    "objective",
    "plot_path",
    "plot_weights",
    "point_influence",
    "population",
    "power",
    "probabilities",
    "read_table",
    "relabelling",
    "sample_size",
    "sandwich",
    "simulate",
    "simulate_many",
    "wald_influence",
    "write_table",
]
