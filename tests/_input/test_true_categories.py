"""Checked samples whose true categories are not the recorded ones, or whose answers mislead."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_checked import BETA, MODEL, fit, spoilt

import rpcompendium as rp
from rpcompendium.notebook import allowance

pytestmark = pytest.mark.filterwarnings("error")
NOTICES = "label 'unclear' is not a category|never recorded become categories"


def unclear(data):
    return data.assign(y=data.y.mask((data.index % 8 == 0) & (data.b > 0), "unclear"))


def no_trains(data):
    return data.assign(y=data.y.replace("train", "car"))


def both(data):
    return unclear(no_trains(data))


@pytest.mark.parametrize("record", [unclear, no_trains, both])
def test_with_every_row_checked_it_is_the_fit_to_the_true_labels(record):
    data = record(spoilt(0))
    with pytest.warns(rp.DataWarning, match=NOTICES):
        ours = rp.fit_formula(MODEL, data, 0.4, verified="true")
    true = rp.fit_formula("true ~ a + b", data, 0.4, cov_type="empirical")
    pd.testing.assert_frame_equal(ours.params, true.params, atol=1e-8)
    pd.testing.assert_frame_equal(ours.bse, true.bse, atol=1e-8)
    pd.testing.assert_series_equal(ours.predict(), true.predict())
    assert_allclose(ours.marginal_effects()["estimate"], true.marginal_effects()["estimate"])
    assert_array_equal(ours._data.wrong_labels, data.y != data.true)


def test_the_estimate_is_centred_and_its_errors_are_right():
    z = []
    for seed in range(60):
        with pytest.warns(rp.DataWarning, match=NOTICES):
            found = fit(both(spoilt(seed)))
        z.append((found.beta - BETA) / found.bse.T.to_numpy().ravel())
    assert np.abs(np.mean(z, axis=0)).max() < allowance(60**-0.5, 6)
    assert abs(np.std(z) - 1) < 0.18  # four standard errors, for four independent columns


def test_a_new_category_takes_the_type_and_order_of_the_recorded_ones():
    data = spoilt(1, names=(1, 2, 3))
    data["y"] = data.y.replace(1, 2)
    with pytest.warns(rp.DataWarning, match=NOTICES):
        found = fit(data, reference=1)
    assert repr(found.categories) == "[1, 2, 3]" and found.reference == 1


def test_a_rare_category_that_was_not_checked_stays_with_a_warning():
    data = spoilt(2)
    data.loc[data.index[data.v.isna()][:6], "y"] = "boat"
    with pytest.warns(rp.DataWarning, match="No checked row is truly 'boat'"):
        assert "boat" in fit(data).categories


@pytest.mark.parametrize(
    ("slip", "times"), [("trian", 4), ("Train", 30), ("train.", 30), ("boat", 2), ("?", 30)]
)
def test_a_slip_is_not_taken_for_a_category(slip, times):
    data = spoilt(3)
    data.loc[data.index[data.v == "train"][:times], "v"] = slip
    with pytest.raises(ValueError, match="not categories"):
        fit(data)


def test_a_tick_for_the_right_labels_is_not_taken_for_a_category():
    data = spoilt(3)
    with pytest.raises(ValueError, match="not categories: 'ok'"):
        fit(data.assign(v=data.v.mask(data.v == data.y, "ok")))


def test_only_the_corrections_were_typed():
    data = spoilt(4)
    corrections = data.assign(v=data.v.mask(data.v == data.y))
    table = rp.fit_formula(MODEL, data, 0).rows_to_check(300, seed=1)
    table["verified"] = data.true.mask(data.true == data.y)
    for options in [
        {},
        {"verified_probability": None},
        {"verified": table, "verified_probability": None},
        {"verified": table.dropna(), "verified_probability": None},
    ]:
        with pytest.raises(ValueError, match="only the corrections were typed"):
            fit(corrections, **options)

    corrections.loc[data.index[data.v == data.y][:4], "v"] = data.v
    with pytest.warns() as caught:
        fit(corrections, verified_probability=None)
    assert "only the corrections were typed" in str(caught[0].message)


def test_a_label_that_is_no_category_is_the_least_trusted():
    data = both(spoilt(5))
    with pytest.warns(rp.DataWarning, match=NOTICES):
        found = fit(data, 0.4)
    rows = found.least_trusted(int((data.y == "unclear").sum()))
    assert set(rows["observed"]) == {"unclear"} and not rows["probability"].any()
    ticks = rp.plot_weights(found).axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["bus", "car", "train", "unclear"]
    with pytest.raises(ValueError, match="needs a fit without"):
        found.rows_to_check(50, seed=1)
