import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import parametrize_with_checks

import rpcompendium as rp
from rpcompendium.sklearn import RPClassifier


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks([RPClassifier(), RPClassifier(alpha=0)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_grid_search_over_a_one_hot_pipeline_gives_the_package_fit(survey):
    encode = make_column_transformer((OneHotEncoder(), ["site"]), remainder="passthrough")
    grid = {"rpclassifier__alpha": [0.2, 0.4]}
    search = GridSearchCV(make_pipeline(encode, RPClassifier()), grid, scoring="neg_log_loss")
    search.fit(survey[["x", "site"]], survey.y)
    fit = rp.fit_formula("y ~ x + site", survey, search.best_params_["rpclassifier__alpha"])
    assert_allclose(search.predict_proba(survey[["x", "site"]]), fit.predict_proba(), atol=1e-8)


def test_divergence_is_reported(diabetes):
    with pytest.warns(ConvergenceWarning, match="smaller alpha"):
        assert RPClassifier(alpha=0.7).fit(*diabetes).status_ == "diverged"


def test_sparse_input_gives_the_dense_fit(survey):
    pipeline = make_pipeline(OneHotEncoder(), RPClassifier()).fit(survey[["site"]], survey.y)
    fit = rp.fit_formula("y ~ site", survey, 0.4)
    assert_allclose(pipeline.predict_proba(survey[["site"]]), fit.predict_proba(), atol=1e-8)
    with pytest.raises(ValueError, match="made dense"):
        RPClassifier().fit(sparse.csr_array((300_000, 1000)), [0, 1] * 150_000)


def powers_of_year(degree):
    rng = np.random.default_rng(0)
    year = rng.integers(1990, 2021, size=600).astype(float)
    log_odds = ((year - 2005) / 10) ** 3 - (year - 2005) / 5
    y = log_odds + rng.logistic(size=600) > 0
    return year[:, None] ** np.arange(1, degree + 1), y


def test_a_cubic_in_year_is_estimated_as_by_the_package_fit():
    X, y = powers_of_year(3)
    classifier = RPClassifier().fit(X, y)
    assert classifier.coef_[0].all()
    assert_allclose(classifier.predict_proba(X), rp.fit(X, y, 0.4).predict_proba(), atol=1e-6)


def test_a_column_is_zeroed_where_the_package_fit_refuses_it():
    X, y = powers_of_year(4)
    with pytest.raises(ValueError, match="collinear"):
        rp.fit(X, y, 0.4)
    slopes = RPClassifier().fit(X, y).coef_[0]
    assert (slopes != 0).tolist() == [True, True, True, False]
