"""Write the fixtures in this folder. Run it with the package at commit d8b822b, and no other.

objects.pickle.xz   results of every kind, with what each gave then
output.tar.xz       an output folder after `reproduce 1`, without its bulkiest files
students.tar.xz     the nine student copies
report.json.xz      the report of a full run
"""

import lzma
import pickle
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

sys.modules["pyarrow"] = None  # so that the pickles do not need it

import numpy as np  # noqa: E402

import rpcompendium as rp  # noqa: E402
from rpcompendium._cli import main  # noqa: E402
from rpcompendium.sklearn import RPClassifier  # noqa: E402

HERE = Path(__file__).parent
data = rp.load_diabetes()
data["band"] = np.array(["low", "mid", "top"])[np.arange(145) % 3]
data["year"] = 2007 + np.arange(145) % 4
data["period"] = data["year"].astype("category")
data["flag"] = data["rw"] > 1
X, y = data[["insulin", "sspg"]], data["group"]
fits = {
    "columns": rp.fit(X, y, 0.4),
    "arrays": rp.fit(X.to_numpy(), list(y), 0.2, divergence="dpd", reference="normal"),
    "weights": rp.fit(X, y, 0, weights=1 + np.arange(145) % 2, cov_type="empirical"),
    "formula": rp.fit_formula("group ~ scale(sspg) * flag + np.log(insulin) + band", data, 0.1),
    "declared": rp.fit_formula("group ~ poly(sspg, 2) + C(year) + C(rw > 1)", data, 0),
    "numeric levels": rp.fit_formula("group ~ sspg + period", data, 0),
}
path = rp.fit_formula_path("group ~ insulin + sspg", data, [0, 0.3, 0.7])
scenario = rp.Scenario([0, 1], 60, predictors=1)
study = rp.simulate(scenario, [0, 0.4], 10, seed=1, keep=True, progress=False)
classifier = RPClassifier().fit(X, y)
stored = {
    "data": data,
    "fits": {
        name: (fit, fit.predict_proba(), fit.summary(), fit.least_trusted(), fit.wald_test_terms())
        for name, fit in fits.items()
    },
    "path": (path, path.params, path.tune(0.2)),
    "study": (study, study.summary()),
    "classifier": (classifier, classifier.predict_proba(X)),
    "others": [
        rp.population(scenario, [0]),
        rp.sandwich(X, fits["columns"].beta, 0.4),
        rp.objective([[1.0]], [0], [0, 0], 0),
        fits["columns"].wald_test("normal:sspg = 0"),
        rp.DataWarning("kept"),
        partial(rp.fit, alpha=0.4),
    ],
}
(HERE / "objects.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored)))
report = Path(rp.__file__).parent.parent / "docs" / "report.json"
(HERE / "report.json.xz").write_bytes(lzma.compress(report.read_bytes()))


def small(member):
    member.mtime, member.uname, member.gname = 0, "", ""
    bulky = "book/_" in member.name or member.name.endswith((".png", ".ipynb"))
    return None if bulky and member.name.startswith("output") else member


for name, command in [("output", ["reproduce", "1"]), ("students", ["students"])]:
    with tempfile.TemporaryDirectory() as out, tarfile.open(HERE / f"{name}.tar.xz", "w:xz") as tar:
        assert main([*command, "--out", out]) == 0
        tar.add(out, name, filter=small)
