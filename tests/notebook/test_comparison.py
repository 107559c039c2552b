"""The one comparison takes a right answer in any form, passes no wrong one, and never raises."""

from collections import namedtuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

from rpcompendium.notebook._answers import WrongForm
from rpcompendium.notebook._comparison import Expected, feedback

NUMBER = 0.123456
LIST = pd.Series([0.123456, 0.654321, 0.222223], ["low", "middle", "high"])
TABLE = pd.DataFrame(
    [[123.456, -45.678], [0.012345, 0.6789], [-2.3456, 3.4567]],
    ["Intercept", "dose", "age"],
    ["ill", "well"],
)
SQUARE = TABLE.iloc[:2]
CONFUSION = pd.DataFrame([[5, 2], [3, 7]], ["a", "b"], ["a", "b"])
BY_CODE = pd.Series([0.3, 0.7], [0, 1])
SWAPPED = {"ill": "well", "well": "ill"}
Levels = namedtuple("Levels", ["high", "middle", "low"])


def judge(answer, value, **options):
    return feedback(answer, Expected(value, "The hint.", **options))


def in_polars(table):
    return pl.DataFrame(table.to_dict("list"))


@pytest.mark.parametrize(
    ("answer", "value"),
    [
        (0.123, NUMBER),
        ([NUMBER], NUMBER),
        (np.float32(NUMBER), NUMBER),
        (Decimal("0.123"), NUMBER),
        (Fraction(10, 81), NUMBER),
        (pd.DataFrame([[NUMBER]]), NUMBER),
        (True, True),
        ([True, False], [1, 0]),
        (tuple(LIST), LIST),
        (LIST.round(3), LIST),
        (LIST[::-1], LIST),
        (LIST[::-1].to_dict(), LIST),
        (LIST[::-1].to_frame(), LIST),
        (LIST[::-1].to_frame().T, LIST),
        (LIST[::-1].rename(str.upper), LIST),
        (LIST.set_axis(["x", "y", "z"]), LIST),
        (Levels(**LIST), LIST),
        (pl.Series(LIST.to_list()), LIST),
        (in_polars(LIST[::-1].reset_index(name="share")), LIST),
        ({1: 0.7, 0: 0.3}, BY_CODE),
        (BY_CODE.set_axis(pd.RangeIndex(2))[::-1], BY_CODE),
        (TABLE.to_numpy().tolist(), TABLE),
        (list(TABLE.to_numpy()), TABLE),
        (TABLE.iloc[::-1, ::-1], TABLE),
        (TABLE, TABLE),
        (TABLE.T, TABLE),
        (TABLE.iloc[:, ::-1].reset_index(drop=True), TABLE.stack()),
        (TABLE.T.reset_index(drop=True), TABLE),
        (TABLE.stack(), TABLE),
        (TABLE.unstack(), TABLE),
        (TABLE, TABLE.unstack()),
        (TABLE.stack(), TABLE.unstack()),
        (TABLE.to_dict(), TABLE),
        (TABLE.to_dict("index"), TABLE),
        (TABLE.iloc[:, ::-1].to_dict("records"), TABLE),
        (in_polars(TABLE.iloc[:, ::-1]), TABLE),
        (in_polars(TABLE[::-1].reset_index()), TABLE),
        (CONFUSION.iloc[::-1, ::-1], CONFUSION),
        (CONFUSION.stack(), CONFUSION.stack()),
        (CONFUSION.stack()[::-1], CONFUSION.stack()),
        ([[1, 2], [3, 4]], [1, 2, 3, 4]),
        ([1e-12, 1], [0, 1]),
    ],
)
def test_a_right_answer_in_any_form(answer, value):
    assert judge(answer, value) == "Right."


@pytest.mark.parametrize(
    ("answer", "value"),
    [
        (0.125, NUMBER),
        (LIST.set_axis(LIST.index[::-1]), LIST),
        (LIST.set_axis(["middle", "other", "high"]), LIST),
        (Levels(*LIST), LIST),
        (pd.concat([pd.Series({"low": 9.0}), LIST]), LIST),
        (pd.concat([LIST, pd.Series({"low": 9.0})]), LIST),
        ({1: 0.3, 0: 0.7}, BY_CODE),
        (pd.Series([0.3, 0.7], pd.RangeIndex(1, -1, -1)), BY_CODE),
        (TABLE.rename(columns=SWAPPED), TABLE),
        (TABLE.rename(columns=SWAPPED).stack(), TABLE),
        (TABLE.rename(columns=SWAPPED).to_dict("list"), TABLE),
        (TABLE.rename(columns=SWAPPED).to_dict("records"), TABLE),
        ([row for _, row in TABLE.rename(columns=SWAPPED).iterrows()], TABLE),
        (in_polars(TABLE.rename(columns=SWAPPED)), TABLE),
        (TABLE.replace(0.012345, 0.02), TABLE),  # a large intercept excuses no small slope
        (pd.DataFrame(SQUARE.to_numpy(), SQUARE.columns, SQUARE.index), SQUARE),
        (pd.DataFrame(SQUARE.to_numpy(), columns=SQUARE.index), SQUARE),
        (TABLE.set_axis(["ill", "ill"], axis=1), TABLE),
        (TABLE.set_axis(["ill", "ill"], axis=1), TABLE.stack()),
        (TABLE.rename(columns=SWAPPED).reset_index(drop=True), TABLE.stack()),
        (CONFUSION.T, CONFUSION),
        (CONFUSION.T.stack(), CONFUSION.stack()),
        (CONFUSION.stack().replace(3, 2), CONFUSION.stack()),
    ],
)
def test_a_wrong_answer_that_looks_right(answer, value):
    assert judge(answer, value).startswith("Not yet.")


@pytest.mark.parametrize(
    ("answer", "value", "words"),
    [
        (0.12, NUMBER, "three significant digits"),
        (LIST.round(1), LIST, "three significant digits"),
        (0.126, NUMBER, "close"),
        (12.3, NUMBER, "per cent"),
        (12, NUMBER, "per cent"),
        (NUMBER, 100 * NUMBER, "100 times too small"),
        (-TABLE, TABLE, "sign"),
        (LIST.to_list()[::-1], LIST, "opposite order"),
        (TABLE.to_numpy().T, TABLE, "transposed"),
        (SQUARE.to_numpy().T, SQUARE, "transposed"),
        (TABLE.to_numpy().ravel(), TABLE, "3 rows and 2 columns"),
        (TABLE.to_numpy().ravel("F"), TABLE, "3 rows and 2 columns"),
        ([1, 2], LIST, "a list of 3 numbers, and yours has 2"),
        (True, 1, "True or False"),
        (np.nan, NUMBER, "missing"),
        ([1, None, 2], LIST, "missing"),
        (pd.array([1, pd.NA, 2]), LIST, "missing"),
        (np.ma.array(LIST, mask=[True, False, False]), LIST, "missing"),
        ("0.123", NUMBER, "text"),
        (np.mean, NUMBER, "forgotten to call"),
        ([[1, 2], [3]], LIST, "different lengths"),
        (set(LIST), LIST, "no order"),
        ((share for share in LIST), LIST, "list(...)"),
        (LIST.to_dict().values(), LIST, "list(...)"),
        (5, NUMBER, "The hint."),
    ],
)
def test_what_is_amiss_is_named(answer, value, words):
    said = judge(answer, value)
    assert said.startswith("Not yet.") and words in said


def oddities():
    holds_itself = []
    holds_itself.append(holds_itself)
    yield from [None, "", b"1", 1j, 10**400, 1e308, -np.inf, False, object(), pd, pd.DataFrame]
    yield from [[], [[]], {}, set(), holds_itself, np.zeros((2, 0)), np.ones((3, 2, 1))]
    yield from [[np.ones((2, 2)), np.ones((2, 3))], {"low": [1], "middle": [1, 2], "high": 3}]
    yield from [{"low": {1}}, {None: 1, (1, 2): 2}, [{"ill": 1}, {"well": [1, 2]}]]
    yield from [pd.Series(), pd.DataFrame(), pd.Timestamp(0), pd.Categorical(["a"]), iter([1])]
    yield from [TABLE.astype(str), TABLE.groupby("ill")]
    yield from [pl.DataFrame(), pl.DataFrame({"a": ["x"]}), in_polars(TABLE).lazy(), pl.col("a")]


@pytest.mark.parametrize("value", [NUMBER, LIST, TABLE, TABLE.stack(), TABLE.to_numpy()])
@pytest.mark.parametrize("exact", [False, True])
def test_nothing_makes_it_raise(value, exact):
    for answer in oddities():
        assert judge(answer, value, exact=exact).startswith("Not yet.")


def test_a_count_is_exact():
    assert judge(1001.0, 1001, exact=True) == "Right."
    assert judge(1000, 1001, exact=True) == "Not yet. The hint."


def test_a_likely_mistake_has_its_own_hint_whatever_its_shape():
    mistakes = [(7, "One number."), (np.arange(6), "Flat.")]
    options = {"mistakes": mistakes, "slack": np.full((3, 2), 0.01)}
    assert judge(7, TABLE, **options) == "Not yet. One number."
    assert judge(np.arange(6), TABLE, **options) == "Not yet. Flat."


def test_slack_is_allowed_entry_by_entry():
    assert judge([1.4, 2], [1, 2], slack=[0.5, 0]) == "Right."
    assert judge([1, 2.4], [1, 2], slack=[0.5, 0]) == "Not yet. The hint."


def test_a_property_is_judged_on_that_property():
    def fault_in(rows):
        if rows < 0:
            raise ValueError("a library's own words")
        return "" if 7299 <= rows <= 7400 else "Too few or too many."

    assert judge(7350, 7299, fault_in=fault_in) == "Right."
    assert judge(7298, 7299, fault_in=fault_in) == "Not yet. Too few or too many. The hint."
    assert "not possible" in judge(-5, 7299, fault_in=fault_in)


def test_a_list_that_has_the_property_only_in_reverse_is_told_its_fault():
    def fault_in(pair):
        return "" if pair[0] > pair[1] > 0 else "The first must be larger."

    reply = judge([3, 7], [2, 1], fault_in=fault_in)
    assert reply == "Not yet. The first must be larger. The hint."


def test_numbers_are_taken_out_of_an_object():
    def numbers_of(answer):
        if isinstance(answer, str):
            raise WrongForm("Give the table.")
        return answer.loc["dose", "well"]

    assert judge(TABLE, 0.6789, numbers_of=numbers_of) == "Right."
    assert judge("?", 0.6789, numbers_of=numbers_of) == "Not yet. Give the table."
    assert "not the kind of answer" in judge(3, 0.6789, numbers_of=numbers_of)
