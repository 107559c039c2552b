"""What the exercises of chapter 9 expect."""

from typing import Any

import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._answers import WrongForm
from rpcompendium.notebook._comparison import Expected

MODEL = "species ~ bill_length_mm + sex"
SPECIES = ["Adelie", "Chinstrap", "Gentoo"]


def _penguins() -> pd.DataFrame:
    return rp.read_table(rp.example_path("penguins")).dropna(ignore_index=True)


def prediction() -> Expected:
    path = rp.fit_formula_path(MODEL, _penguins(), [0, 0.4])
    sexes = ["female", "male"]
    birds = pd.DataFrame({"sex": sexes, "bill_length_mm": 42}, index=sexes)
    right = path.at(0.4).predict_proba(birds)
    return Expected(
        right,
        "Give predict_proba a table with both predictors, and keep each species' own column.",
        mistakes=[
            (right.iloc[::-1], "The rows are the other way round: the female comes first."),
            (path.at(0).predict_proba(birds), "Those are the MLE's. Use the fit at α = 0.4."),
        ],
    )


def interaction_p() -> Expected:
    path = rp.fit_formula_path("species ~ bill_length_mm * sex", _penguins(), [0, 0.2, 0.4])
    term = "bill_length_mm:sex"
    fit = path.at(0.2)
    tests = fit.wald_test_terms()
    right = tests.loc[term, "pvalue"]

    def fault_in(pvalue: Any) -> str:
        # The p-value of sex itself differs by only 0.002, which the usual allowance would pass.
        if abs(pvalue - right) <= 0.001:
            return ""
        return "That is not the interaction's p-value, to three decimals."

    mistakes = [
        (tests.loc[term, "statistic"], "That is the test's statistic. Give its p-value."),
        (tests.loc["sex", "pvalue"], "That tests sex itself. An interaction's name has a colon."),
    ]
    for single in fit.pvalues.loc["bill_length_mm:sex[T.male]"]:
        mistakes.append((single, "That tests one coefficient. How many does the interaction have?"))
    for alpha in (0, 0.4):
        other = path.at(alpha).wald_test_terms().loc[term, "pvalue"]
        mistakes.append((other, f"That is the p-value at α = {alpha}. The exercise asks for 0.2."))
    return Expected(
        right,
        "Keep both predictors, add their interaction, and test all of its coefficients at once.",
        mistakes=mistakes,
        fault_in=fault_in,
        numbers_of=_pvalue_of,
    )


def _pvalue_of(answer: Any) -> Any:
    if isinstance(answer, rp.Fit):
        raise WrongForm("That is the fit. Test its interaction, and give the p-value.")
    if isinstance(answer, rp.WaldTest):
        return answer.pvalue
    return answer


def by_count() -> Expected:
    birds = _penguins()
    lengths = birds["bill_length_mm"]

    def estimates(bills: pd.Series) -> pd.DataFrame:
        return rp.fit_formula(MODEL, birds.assign(bill_length_mm=bills), 0.4).params

    def against_gentoo(fit: Any) -> pd.DataFrame:
        """The coefficients of a fit to counts, whichever species is its reference."""
        if not isinstance(fit, rp.Fit):
            raise WrongForm("`by_count` should be the fit itself, as rp.fit_formula returns it.")
        if not fit.converged:
            raise WrongForm("Your fit did not converge. Look at its formula and its α.")
        if "count" not in fit.least_trusted():
            raise WrongForm("That fit takes each row as one bird. Fit the table of counts.")
        if set(fit.categories) != set(SPECIES):
            raise WrongForm("The response needs a column for each species, under its name.")
        if fit.alpha != 0.4:
            raise WrongForm(f"Your fit has α = {fit.alpha:g}. The exercise asks for 0.4.")
        if fit.nobs != len(birds):
            raise WrongForm(f"Your table counts {fit.nobs:g} birds, of {len(birds)} in `penguins`.")
        if len(fit.params) != 3:
            raise WrongForm("The predictors should be bill length, as a number, and sex.")
        coefficients = fit.params.reindex(columns=SPECIES, fill_value=0.0)
        # The student may have renamed or reordered the predictors. A level's name has brackets.
        terms = sorted(coefficients.index[1:], key=lambda term: "[" in str(term))
        coefficients = coefficients.loc[["Intercept", *terms]].reset_index(drop=True)
        return coefficients[["Adelie", "Chinstrap"]].sub(coefficients["Gentoo"], axis=0)

    return Expected(
        estimates(lengths.round()),
        "Each row of the table should count the birds of one rounded bill length and one sex.",
        mistakes=[
            (estimates(lengths), "Round the bills before you count them."),
            (estimates(lengths // 1), "You cut the decimals off. Round to the nearest millimetre."),
            (estimates((lengths + 0.5) // 1), "Use `.round()`, which takes 38.5 to 38, not 39."),
        ],
        numbers_of=against_gentoo,
    )
