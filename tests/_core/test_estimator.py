"""Fits against other software, their invariances, and what happens when they do not exist."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import rpcompendium as rp

# Diabetes, group on insulin and sspg. Sources: R's nnet::multinom 7.3-18; the score and variance
# functions of Miron, Poilane and Cantoni's R code; SciPy on the paper's printed objective.
REFERENCE = {
    ("rp", 0): (
        "7.1106835 0.01342731 -0.04259493 2.5621857 0.01668491 -0.02308440",
        "1.6882293 0.00465133 0.00797353 1.6664795 0.00446919 0.00715949",
    ),
    ("dpd", 0.4): (
        "5.4418449 0.01896721 -0.03856529 0.8667592 0.02260162 -0.01912557",
        "1.7399710 0.00650709 0.00801810 1.7393708 0.00643005 0.00709431",
    ),
    ("rp", 0.4): (
        "5.3126121 0.0195562 -0.0383531 0.7307212 0.02324514 -0.01882012",
        "1.7594873 0.00678826 0.00804238 1.7556851 0.00671595 0.00708599",
    ),
}


@pytest.mark.parametrize(("divergence", "alpha"), REFERENCE)
def test_reference_numbers_to_their_printed_digits(diabetes, divergence, alpha):
    fit = rp.fit(*diabetes, alpha, divergence=divergence)
    found = [*fit.beta, *fit.bse.T.to_numpy().ravel()]
    for value, text in zip(found, " ".join(REFERENCE[divergence, alpha]).split(), strict=True):
        assert f"{value:.{len(text.split('.')[1])}f}" == text


@pytest.mark.parametrize(("K", "k", "n"), [(2, 3, 200), (4, 2, 300), (3, 0, 50), (3, 2, 30_000)])
@pytest.mark.parametrize(("ours", "theirs"), [("model", "nonrobust"), ("empirical", "HC0")])
def test_the_mle_matches_statsmodels(K, k, n, ours, theirs):
    beta = np.random.default_rng(K).normal(size=(K - 1) * (k + 1)) / 2
    [X], [y] = rp.Scenario(beta, n, predictors=k).draw(1, [0])
    peer = sm.MNLogit(y, np.column_stack([np.ones(n), X])).fit(disp=0, cov_type=theirs)
    fit = rp.fit(X, y, 0, reference=0, cov_type=ours)
    assert_allclose(fit.params, peer.params, atol=1e-8)
    assert_allclose(fit.cov_params(), peer.cov_params(), atol=1e-8)
    assert_allclose(fit.pvalues, peer.pvalues, atol=1e-7)
    assert_allclose(fit.conf_int(0.9), np.reshape(peer.conf_int(0.1), (-1, 2)), atol=1e-7)


@pytest.mark.parametrize("divergence", ["rp", "dpd"])
def test_empirical_sandwich_from_row_scores(diabetes, divergence):
    X, y = diabetes[0].to_numpy(), diabetes[1].cat.codes.to_numpy()
    fit = rp.fit(X, y, 0.3, divergence=divergence, cov_type="empirical")
    rows = [rp.objective(X[[i]], y[[i]], fit.beta, 0.3, divergence=divergence) for i in range(145)]
    bread = np.linalg.inv(sum(row.hessian for row in rows))
    meat = sum(np.outer(row.score, row.score) for row in rows)
    assert_allclose(fit.cov_params(), bread @ meat @ bread, rtol=1e-6)


@pytest.mark.parametrize("divergence", ["rp", "dpd"])
@pytest.mark.parametrize("alpha", [0, 0.5])
def test_invariance_to_units_order_and_reference(diabetes, divergence, alpha):
    X, y = diabetes

    def probabilities(X, **options):
        return rp.fit(X, y, alpha, divergence=divergence, **options).predict_proba().sort_index()

    for other in (X * 1e6, X + 1e6, X * [1e-150, 1e150], X.sample(frac=1, random_state=0)):
        assert_allclose(probabilities(other), probabilities(X), atol=1e-8)
    assert_allclose(probabilities(X, reference="normal"), probabilities(X), atol=1e-8)


@pytest.mark.parametrize("divergence", ["rp", "dpd"])
@pytest.mark.parametrize("alpha", [1e-300, 1e-11, 1e-7])
def test_continuity_at_zero(diabetes, divergence, alpha):
    mle, near = rp.fit(*diabetes, 0), rp.fit(*diabetes, alpha, divergence=divergence)
    assert_allclose(near.beta, mle.beta, rtol=1e-5)
    assert_allclose(near.bse, mle.bse, rtol=1e-5)


def test_a_path_is_its_single_fits_in_the_order_given(diabetes):
    path = rp.fit_path(*diabetes, [0.5, 0, 0.1 * 3, 0.4])
    assert list(path.alphas) == [0.5, 0, 0.3, 0.4]
    for fit in path:
        assert_array_equal(fit.beta, rp.fit(*diabetes, fit.alpha).beta)
    with pytest.raises(ValueError, match="not on the path"):
        path.at(0.2)


@pytest.mark.parametrize(("divergence", "last", "beyond"), [("rp", 0.58, 0.6), ("dpd", 0.74, 0.76)])
def test_the_branch_ends(diabetes, divergence, last, beyond):
    assert rp.fit(*diabetes, last, divergence=divergence).converged
    with pytest.warns(rp.ConvergenceWarning, match="smaller alpha") as caught:
        fit = rp.fit(*diabetes, beyond, divergence=divergence)
    assert caught[0].filename == __file__
    assert fit.status == "diverged" and not fit.converged
    for table in (fit.bse, fit.pvalues, fit.cov_params(), fit.conf_int(), fit.risk_ratios()):
        assert table.isna().all(axis=None)
    assert "diverged" in fit.summary() and "std. error" not in fit.summary()
    with pytest.raises(ValueError, match="diverged"):
        fit.wald_test(np.eye(6)[1])


def test_a_ripple_on_the_far_plateau_is_not_convergence(diabetes):
    X, y = diabetes[0], diabetes[1].cat.codes.to_numpy().copy()
    y[-14:] = 0
    assert list(rp.fit_batch(X, [y], [0.6, 0.7]).status[0]) == ["converged", "diverged"]


def test_a_jump_that_lets_go_of_an_outlier_is_convergence():
    beta, (X, w) = [0, -0.9, 0.1, 0.6, -1.2, 0.8], rp.normal_quadrature(2, 20)
    G = np.vstack([rp.probabilities(X, beta), [0, 1, 0]])
    found = rp.functional(np.vstack([X, [9.5, 0]]), G, [0, 0.6], weights=np.append(0.98 * w, 0.02))
    assert found.converged.all()
    assert np.abs(found.beta[0] - beta).max() > 0.5 > 0.05 > np.abs(found.beta[1] - beta).max()


@pytest.mark.parametrize("alpha", [0, 0.4])
@pytest.mark.parametrize(
    ("x", "y"),
    [(range(9), "aaabbbccc"), ([0, 1, 2, 2, 3, 4], "aaabbb"), (range(9), "ababbaccc")],
    ids=["complete", "with a tie", "one category"],
)
def test_separation(x, y, alpha):
    with pytest.warns(rp.ConvergenceWarning, match="separate"):
        assert rp.fit(list(x), list(y), alpha).status == "diverged"


def test_one_remote_but_correct_row_changes_nothing():
    [X], [y] = rp.Scenario([0, 1], 200, predictors=1).draw(0, [0])
    for alpha in (0, 0.4):
        remote = rp.fit(np.append(X, 1e5), np.append(y, 0), alpha)
        assert_allclose(remote.beta, rp.fit(X, y, alpha).beta, atol=1e-7)


def test_running_out_of_iterations(diabetes):
    with pytest.warns(rp.ConvergenceWarning, match="max_iter"):
        fit = rp.fit(*diabetes, 0.4, max_iter=2)
    assert fit.status == "max_iter" and fit.bse.isna().all(axis=None)


@pytest.mark.filterwarnings("ignore::rpcompendium.ConvergenceWarning")
@pytest.mark.parametrize("divergence", ["rp", "dpd"])
def test_batched_and_single_fits_agree_and_converged_means_a_maximum(divergence):
    X, y = rp.Scenario([0, -1.8, 0.2, 1.2, -2.4, 1.6], 40).draw(3, range(40))
    batch = rp.fit_batch(X, y, [0, 0.3, 0.8], divergence=divergence)
    assert set(batch.status.ravel()) == {"converged", "diverged"}
    for b, a in np.ndindex(40, 3):
        if len(set(y[b])) < 3:  # a single fit would be of a smaller model
            assert batch.status[b, a] == "diverged"
            continue
        one = rp.fit(X[b], y[b], [0, 0.3, 0.8][a], divergence=divergence)
        assert one.status == batch.status[b, a]
        assert_allclose(one.beta, batch.beta[b, a], rtol=1e-10)
        assert_allclose(one.cov_params(), batch.covariance[b, a], rtol=1e-10)
        if one.converged:
            at = rp.objective(X[b], y[b], one.beta, one.alpha, divergence=divergence)
            assert np.abs(at.score).max() < 1e-9 and np.linalg.eigvalsh(at.hessian).max() < 0


def test_tuning(diabetes):
    with pytest.warns(rp.ConvergenceWarning):
        path = rp.fit_path(*diabetes, np.arange(15) / 20)
    pilot = rp.fit(*diabetes, 0.42).beta
    errors = {
        fit.alpha: ((fit.beta - pilot) ** 2).sum() + np.trace(fit.cov_params())
        for fit in path
        if fit.converged
    }
    assert path.tune(0.42).alpha == min(errors, key=errors.get)
    iterated = path.tune(0.42, iterate=True)
    assert len(iterated.history) > 2 and path.tune(iterated.alpha).alpha == iterated.alpha
    assert list(iterated.history[1:]) == [path.tune(a).alpha for a in iterated.history[:-1]]
    with pytest.warns(rp.ConvergenceWarning), pytest.raises(ValueError, match="pilot"):
        path.tune(0.7)
