"""What the exercises of chapter 12, "Survey samples", expect."""

from typing import Any

import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._answers import WrongForm
from rpcompendium.notebook._comparison import Expected

SAME_FIT = 1e-4  # the two sets of errors are equal in theory, so this allows only for the solver


def _schools() -> pd.DataFrame:
    schools = pd.read_csv(rp.example_path("api"))
    levels = ["low", "middle", "high"]
    schools["level"] = pd.cut(schools["api00"], [0, 600, 750, 1000], right=False, labels=levels)
    return schools


def design_df() -> Expected:
    schools = _schools()
    two_stage = schools.dropna(subset="cluster_weight")
    districts = two_stage["dnum"].nunique()
    not_schools = "You counted schools, but what was drawn independently is the districts."
    return Expected(
        districts - 1,
        "The degrees of freedom depend on the numbers of clusters and of strata.",
        mistakes=[
            (districts, "That is the number of clusters. Estimating a stratum's mean has a cost."),
            (len(two_stage) - 1, not_schools),
            (len(two_stage), not_schools),
            (districts - schools["stype"].nunique(), "The types of school are not strata here."),
            (schools["dnum"].nunique() - 1, "Count only the districts that are in this sample."),
        ],
        exact=True,
    )


def effective() -> Expected:
    w = _schools()["strata_weight"].dropna()
    size = w.sum() ** 2 / (w**2).sum()
    return Expected(
        size,
        "Use the weights of the 200 sampled schools, and mind where each square stands.",
        mistakes=[
            (len(w), "That is the number of rows. Unequal weights make them worth fewer."),
            (w.sum(), "That is how many schools the sample stands for, not what it is worth."),
            (w.sum() / (w**2).sum(), "The sum on top is squared too."),
            (1 / size, "That is the variance of the weighted mean, in units of one value's."),
            (len(w) / size, "That is the factor by which the variance grows. Give a size."),
        ],
    )


def repeated(MODEL: str) -> Expected:
    alpha, copies = 0.2, 3
    sample = _schools().dropna(subset="strata_weight")
    once = rp.fit_formula(MODEL, sample, alpha, survey=rp.Survey())
    rows = copies * len(sample)

    def standard_errors(fit: Any) -> pd.DataFrame:
        if not isinstance(fit, type(once)):
            raise WrongForm("The exercise asks for the fit itself, as rp.fit_formula returns it.")
        if fit.nobs != rows:
            raise WrongForm(f"Your fit has {fit.nobs} rows, and the exercise asks for {rows}.")
        if not np.isclose(fit.alpha, alpha):
            raise WrongForm(f"Your fit has α = {fit.alpha:g}, and the exercise asks for {alpha}.")
        if fit.bse.shape != once.bse.shape or fit.reference != once.reference:
            raise WrongForm("Fit MODEL as it stands, with the chapter's reference category.")
        return fit.bse

    def fault_in(errors: np.ndarray) -> str:
        ratios = errors / once.bse.to_numpy()
        if np.allclose(ratios, 1, rtol=SAME_FIT):
            return ""
        if (ratios < 0.8).all():  # independent copies would give about 1/sqrt(3), or 0.58
            return "Your standard errors have shrunk, as if the copies were new schools."
        return "Your standard errors are not those of the 200 rows. Use no weights or strata."

    return Expected(
        once.bse,
        "Which rows belong together? Tell rp.Survey so.",
        fault_in=fault_in,
        numbers_of=standard_errors,
    )
