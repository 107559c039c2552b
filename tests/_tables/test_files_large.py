"""read_table guesses from a sample; what comes after the sample must still be read or refused."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import rpcompendium as rp
from rpcompendium._tables import delimited, layout, numbers, progress, records, sources

pytestmark = pytest.mark.filterwarnings("error")

N = 600  # rows before the surprise, which is on line 602
ROWS = [f"{i}.25,{i % 7},{'ab'[i % 2]}\n" for i in range(N)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(sources, "BLOCK", 2000)
    monkeypatch.setattr(records, "BLOCK_CELLS", 500)
    monkeypatch.setattr(records, "BATCH_CELLS", 200)
    monkeypatch.setattr(numbers, "LONG_TEXT", 500)


def late(line, after=50, encoding="utf-8", **options):
    text = "x,n,g\n" + "".join(ROWS) + line + "\n" + "".join(ROWS[:after])
    return rp.read_table(io.BytesIO(text.encode(encoding)), **options)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1.5,2,a\0", "line 602 holds NUL"),
        ("1.5,2", "line 602 has 2 cells"),
        ("1.5,2,a,b", "line 602 has 4 cells"),
        ("1.5,2,a,b,", "line 602 has 5 cells"),
        ('1.5,"2,a"', "line 602 has 2 cells"),
        ('1.5,2,"a\nb"\n\n1.5,2', "line 605 has 2 cells"),
        ('1.5,2,"a', "line 602 has a stray or unclosed quote"),
        ('1.5,2,"a\n1.5,2,"b"', "line 602 has a stray or unclosed quote"),
        ("x,n,g", "line 602 repeats the header"),
        ("\ufeffx,n,g", "line 602 repeats the header"),
        ('"1,5",2,a', "conflicting decimal marks.*rows 602"),
    ],
)
def test_late_damage_is_refused_with_its_line(line, cause):
    with pytest.raises(ValueError, match=cause):
        late(line)


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("<0.1,2,a", ["<0.1", 2, "a"]),
        ("1.5,True,a", [1.5, "True", "a"]),
        ("−1.5,2.5,  New   York ", [-1.5, 2.5, "New York"]),
        ('"1,200.5",2,12" pizza', [1200.5, 2, '12" pizza']),
        ('1.5,2,"a,\n""b"""', [1.5, 2, 'a, "b"']),
        (' , ,""\n1.5,2,c,,', [1.5, 2, "c"]),
        ("1.5,9007199254740993,a", [1.5, 9007199254740993, "a"]),
    ],
)
def test_late_oddities_are_read(line, row):
    table = late(line)
    assert len(table) == N + 51
    assert [table[name][N] for name in table] == row


def test_a_late_fraction_keeps_the_whole_numbers_around_it():
    rows = [f"{i},a\n" for i in range(3 * N)]
    table = rp.read_table(io.StringIO("".join(["n,g\n", *rows, "0.5,a\n", *rows])))
    assert table.n.tolist() == [*range(3 * N), 0.5, *range(3 * N)]


def test_a_late_code_page():
    with pytest.warns(rp.DataWarning, match="Windows-1252: 'café'"):
        assert late("1.5,2,café", encoding="cp1252").g[N] == "café"
    with pytest.raises(ValueError, match="encoding="):
        late("1.5,2,Москва", encoding="cp1251")


@pytest.mark.parametrize(
    ("line", "named"),
    [("1.5,03,a", "'03', '3'"), ("1,1.1,a\n1,1.10,a", "'1.1', '1.10'"), ("1,None,a", "'None'")],
)
def test_late_codes_are_named(line, named):
    with pytest.warns(rp.DataWarning, match=named):
        late(line)


def test_what_follows_the_table():
    with pytest.raises(ValueError, match="line 602 looks like a summary"):
        late("Total,5,", after=0)
    assert late("Total,5,", after=0, skip_footer=1).x.dtype == float
    with pytest.warns(rp.DataWarning, match="from line 603: 'Source: lab 4'"):
        assert len(late("\nSource: lab 4\nSpring", after=0)) == N


@pytest.mark.parametrize("odd", ["1.5", "0.123", "1234.567", "1.2345", "12."])
def test_a_late_decimal_point_is_no_thousands_mark(odd):
    text = "x;g\n" + "".join(f"1.{i:03},5;a\n" for i in range(N))
    assert rp.read_table(io.StringIO(text)).x[7] == 1007.5
    with pytest.raises(ValueError, match="conflicting decimal marks"):
        rp.read_table(io.StringIO(f"{text}{odd};a\n"))


def test_a_late_value_settles_the_decimal_mark():
    text = "x;z\n" + "".join(f"1.{i:03};{i}\n" for i in range(N))
    with pytest.raises(ValueError, match="decimal="):
        rp.read_table(io.StringIO(text))
    with pytest.warns(rp.DataWarning, match="'x'.*thousands mark, because column 'z'"):
        assert rp.read_table(io.StringIO(text + "7;0,5\n")).x[7] == 1007
    assert rp.read_table(io.StringIO(text + "7;0.5\n")).x[7] == 1.007


@pytest.mark.parametrize("code", ["-99.999", -99.999])
@pytest.mark.parametrize("cell", ["-99.999", "-99.9990"])
def test_a_late_code_with_three_decimals(code, cell):
    assert np.flatnonzero(late(f"{cell},2,a", na_values=[code]).x.isna()).tolist() == [N]


@pytest.mark.parametrize(("what", "size"), [("cells", 3 * 652), ("rows", 652), ("columns", 3)])
def test_limits(monkeypatch, what, size):
    line = '1.5,2,"commas, in, quotes, do, not, count"'
    monkeypatch.setattr(layout, f"MAX_{what.upper()}", size)
    assert late(line).shape == (651, 3)
    monkeypatch.setattr(layout, f"MAX_{what.upper()}", size - 1)
    with pytest.raises(ValueError, match=f"limit of {size - 1:,} {what}"):
        late(line)


def test_too_many_cells_are_refused_before_the_text_is_split(monkeypatch):
    monkeypatch.setattr(layout, "MAX_CELLS", 1000)
    monkeypatch.delattr(delimited, "Records")
    with pytest.raises(ValueError, match="limit of 1,000 cells"):
        late("1.5,2,a")


def test_only_a_long_read_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    late("1.5,2,a")
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    late("1.5,2,a")
    assert "Reading" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(60))
def test_a_random_table_in_a_random_dialect_comes_back(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    n, decimal, grouped = pick(8, 60, 500), pick(".", ","), pick("", ",")
    words = ["café", "New York", "a,b", "c;d", 'say "hi"', "None", "5 stars", "x|y"]
    kinds = {
        "real": lambda: rng.normal(0, 3000, n).round(pick(1, 2, 4, 8)),
        "count": lambda: rng.integers(-5, pick(5, 10**7), n),
        "gaps": lambda: np.r_[0.5, 1.5, np.where(rng.random(n - 2) < 0.3, np.nan, 2.25)],
        "label": lambda: ["café", *rng.choice(words, n - 1).tolist()],
        "id": lambda: [f"P{i}" for i in range(n)],
        "truth": lambda: rng.random(n) < 0.5,
    }
    names = rng.permutation(["real", "real", *rng.choice(list(kinds), pick(1, 3, 6))])
    table = pd.DataFrame({f"{kind} {j}": kinds[kind]() for j, kind in enumerate(names)})
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    gap, text = pick("", "NA", "."), io.StringIO()

    def spelled(cell):
        if isinstance(cell, str | bool):
            return cell
        return gap if np.isnan(cell) else format(cell, grouped).translate(marks)

    writer = csv.writer(
        text,
        delimiter=pick(*",;\t|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows(pick([], [["Spring results"], []]) + [list(table)])
    for row in table.astype(object).to_numpy():
        writer.writerows([map(spelled, row)] + ([[]] if rng.random() < 0.02 else []))
    content = pick(text.getvalue(), text.getvalue().rstrip("\r\n"))
    file = io.BytesIO(content.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be")))
    pd.testing.assert_frame_equal(rp.read_table(file), table, check_exact=True)


@pytest.mark.parametrize("width", [2, 900])
def test_a_late_row_of_many_empty_cells(width):
    assert late("1.5,2,a" + "," * width).equals(late("1.5,2,a"))


def test_an_unnamed_last_column_that_most_rows_leave_out():
    text = "x,n,g,\n" + "".join(ROWS) + "1.5,2,a,note\n" + "".join(ROWS)
    notes = rp.read_table(io.StringIO(text))["column 4"]
    assert notes.dropna().to_dict() == {N: "note"}


@pytest.mark.parametrize("gap", ["", "NA", "—", "-999"])
def test_runs_of_gaps_at_the_edges_of_batches(gap):
    is_gap = np.random.default_rng(0).random(N) < 0.8
    is_gap[:5] = False
    rows = [f"{gap if missing else i},a\n" for i, missing in enumerate(is_gap)]
    table = rp.read_table(io.StringIO("".join(["n,g\n", *rows])), na_values=[-999])
    np.testing.assert_array_equal(table.n, np.where(is_gap, np.nan, np.arange(N)))


@pytest.mark.parametrize(
    "odd",
    [
        ["12.", ".5", "+5", "-0.0", "007", "999999999999999", ".00000000000001"],
        ["0." + "3" * 60, "0.000000000000000000001234567890123456789", "1.8378244304667402"],
        ["5e-324", "1e-999", "1e999", "-4e492493924924", "1.E3", "8.5e-300"],
        ["inf", "-INF", "+Inf"],
        ["３", "٤"],
    ],
)
def test_every_number_is_the_float_that_python_reads(odd):
    rng = np.random.default_rng(0)
    cells = [f"{rng.normal() * 10**k:.{11 - k}f}" for k in rng.integers(0, 11, 5000).tolist()]
    cells[N:N] = odd
    table = rp.read_table(io.StringIO("x,g\n" + "".join(f"{cell},a\n" for cell in cells)))
    assert table.x.tolist() == [float(cell) for cell in cells]
