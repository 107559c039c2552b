"""data/stall.csv is what tools/stall.R writes, and the script fits the package's objectives."""

import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rpcompendium as rp

ROOT = Path(__file__).resolve().parents[2]
STORED = pd.read_csv(ROOT / "data" / "stall.csv")


@pytest.mark.parametrize("method", ["RP", "DPD"])
@pytest.mark.parametrize(
    ("case", "relabelled"), [("original", 0), ("14 rows", 14), ("15 rows", 15)]
)
def test_nlminb_reaches_the_maximum_that_the_package_finds(case, relabelled, method):
    data = rp.load_diabetes()
    X = data[["insulin", "sspg"]].to_numpy(float)
    truth = data["group"].cat.codes.to_numpy()
    labels = truth.copy()
    labels[len(labels) - relabelled :] = 0

    fits = STORED.query("case == @case and method == @method and start == 'own MLE'")
    fits = fits.query("optimiser == 'nlminb' and tuning <= 0.5")  # beyond, some have no maximum
    assert len(fits) == 5
    mle = rp.fit(X, labels, 0).beta
    for in_r in fits.itertuples():
        beta = rp.fit(X, labels, in_r.tuning, divergence=method.lower()).beta
        predicted = rp.probabilities(X, beta).argmax(axis=1)
        net = np.abs(np.bincount(predicted) - np.bincount(truth)).sum() / 2
        assert in_r.net == net
        # nlminb stops up to 0.05 short on the modified data; a stall leaves whole units to go.
        assert in_r.moved == pytest.approx(np.abs(beta - mle)[[0, 3]].max(), abs=0.1)


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
def test_the_script_gives_the_stored_counts():
    # The original data carries the evidence for the stall, and takes a quarter of the time.
    command = ["Rscript", "-e", 'source("tools/stall.R"); write_fits("original")']
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    rerun = pd.read_csv(io.StringIO(output))
    stored = STORED[STORED["case"] == "original"]

    labels = ["case", "start", "optimiser", "method", "tuning"]
    pd.testing.assert_frame_equal(rerun[labels], stored[labels])

    # Where a stalled optimiser stops can depend on rounding, so another machine may change a few
    # counts. The chapter's argument rests on these three from the MLE, and they must not change.
    same = rerun["net"] == stored["net"]
    quoted = (stored["start"] == "own MLE") & stored["optimiser"].isin(["BFGS", "L-BFGS-B", "nlm"])
    assert same[quoted].all()
    assert same.mean() > 0.9
