"""Names, levels and whole numbers survive from other libraries' frames."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rpcompendium as rp
from rpcompendium._tables.frames import native

LEVELS = ["low", "middle", "high"]
RANDOM = np.random.default_rng(1)
DATA = pd.DataFrame(
    {
        "a": RANDOM.normal(size=90),
        "b": RANDOM.normal(size=90),
        "g": pd.Categorical(RANDOM.choice(LEVELS, 90), LEVELS),
    }
)


class Stream:
    """A frame of an unknown library, which offers only Arrow's protocol."""

    def __init__(self, data):
        self.__arrow_c_stream__ = pa.table(data).__arrow_c_stream__


FRAMES = {
    "table": pa.table,
    "batch": pa.RecordBatch.from_pandas,
    "reader": lambda data: pa.table(data).to_reader(max_chunksize=40),
    "records": lambda data: pa.RecordBatch.from_pandas(data).to_struct_array(),
    "stream": Stream,
    "lazy": lambda data: pl.from_pandas(data).cast({"g": pl.Enum(LEVELS)}).lazy(),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_names_and_levels_survive(kind):
    pd.testing.assert_frame_equal(native(FRAMES[kind](DATA)), DATA)
    fit = rp.fit(DATA[["a", "b"]], DATA.g, 0.2)
    reordered = FRAMES[kind](DATA[["g", "b", "a"]])
    np.testing.assert_allclose(fit.predict_proba(reordered), fit.predict_proba(DATA))


def test_an_arrow_column_keeps_its_levels():
    for column in [pa.array(DATA.g), pa.table(DATA)["g"]]:
        assert native(column).cat.categories.tolist() == LEVELS


@pytest.mark.parametrize("numbers", [[1, 2], [10**30, 10**30 + 1], [10**17 + 1, None]])
def test_wide_integers_are_exact(numbers):
    column = pl.Series("id", 45 * numbers, pl.Int128)
    assert native(column).tolist()[:2] == numbers
    fit = rp.fit_formula("g ~ a", pl.from_pandas(DATA).with_columns(column), 0.2)
    expected = rp.fit_formula("g ~ a", pl.from_pandas(DATA), 0.2)
    pd.testing.assert_frame_equal(fit.params, expected.params)


def test_the_order_in_which_arrow_met_the_values_is_no_order_of_levels():
    encoded = pa.array(["yes", "no", None, "yes"]).dictionary_encode()
    for column in [native(encoded), native(pa.table({"y": encoded})).y]:
        assert column.cat.categories.tolist() == ["no", "yes"]


@pytest.mark.parametrize("kind", ["table", "batch", "reader"])
def test_declared_levels_survive_in_rows_that_are_sorted_by_them(kind):
    in_order = DATA.sort_values("g", ignore_index=True)
    assert native(FRAMES[kind](in_order)).g.cat.categories.tolist() == LEVELS
    assert native(pa.array(in_order.g.cat.as_ordered())).cat.categories.tolist() == LEVELS


def test_odd_dictionaries_do_not_stop_a_fit():
    table = pa.table(DATA.assign(band=pd.cut(DATA.b, 3)))
    table = table.append_column("gaps", pa.array([1.5, np.nan] * 45).dictionary_encode())
    assert native(table).gaps.isna().sum() == 45
    expected = rp.fit_formula("g ~ a + band", DATA.assign(band=pd.cut(DATA.b, 3)), 0)
    np.testing.assert_allclose(rp.fit_formula("g ~ a + band", table, 0).beta, expected.beta)
