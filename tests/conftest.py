import matplotlib
import numpy as np
import pandas as pd
import pytest

import rpcompendium as rp

matplotlib.use("Agg")


@pytest.fixture
def diabetes():
    data = rp.load_diabetes()
    return data[["insulin", "sspg"]], data["group"]


@pytest.fixture
def nine():
    """Nine rows on which the MLE exists."""
    return pd.DataFrame({"x": np.arange(9.0), "y": list("abcacbbac")})


@pytest.fixture
def survey():
    """Three categories on a number and a three-level factor: 4 terms by 2, so not square."""
    rng = np.random.default_rng(0)
    x, site = rng.uniform(1, 5, 400), rng.choice(["east", "north", "west"], 400)
    design = np.column_stack([x, site == "north", site == "west"])
    pi = rp.probabilities(design, [-2, 0.7, 0.5, 0, 1, -0.4, 0, 0.8])
    y = np.array(list("abc"))[(rng.random((400, 1)) > pi.cumsum(axis=1)[:, :-1]).sum(axis=1)]
    return pd.DataFrame({"x": x, "site": site, "y": y})
