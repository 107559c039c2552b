"""Reading and writing xlsx workbooks."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

import rpcompendium as rp

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [["g", "x"], ["a", 1.5], ["a", 2], ["b", 3]]


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def saved(book, old=b"", new=b""):
    plain, edited = io.BytesIO(), io.BytesIO()
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return io.BytesIO(edited.getvalue())


def test_merged_cells():
    book = workbook([["Title"], *ROWS], ["A1:B1", "A3:A4"])
    assert rp.read_table(saved(book)).g.tolist() == ["a", "a", "b"]
    with pytest.warns(rp.DataWarning, match="'A3:B3'"):
        assert rp.read_table(saved(workbook(ROWS, ["A3:B3"]))).x.isna().sum() == 1


def test_merged_headers():
    rows = [["g", "Before", None, "After"], [None, "x", "z", "x", "z"], *3 * [["a", 1, 2, 3, 4]]]
    book = workbook(rows, ["A1:A2", "B1:C1", "D1:E1"])
    with pytest.raises(ValueError, match=r"header_line=\[1, 2\].*skip_lines="):
        rp.read_table(saved(book))
    table = rp.read_table(saved(book), header_line=[1, 2])
    assert list(table) == ["g", "Before x", "Before z", "After x", "After z"]


@pytest.mark.parametrize(
    ("cell", "named"), [("=B2*2", "'B5' have no saved result"), ("#DIV/0!", "'B5 #DIV/0!'")]
)
def test_cells_without_a_value_are_named(cell, named):
    with pytest.warns(rp.DataWarning, match=named):
        table = rp.read_table(saved(workbook([*ROWS, ["b", cell]])))
    assert table.x.isna().tolist() == [False, False, False, True]


def test_formulas_with_results():
    book = workbook([*ROWS, ["b", "=B2*2"], ["b", "=B2*2"]])
    assert rp.read_table(saved(book, b"<v />", b"<v>3</v>")).x[4] == 3
    with pytest.warns(rp.DataWarning, match="all have the result 0"):
        rp.read_table(saved(book, b"<v />", b"<v>0</v>"))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state):
    book = workbook(ROWS)
    lists = book.create_sheet("lists", 0)
    lists.append(["n"])
    lists.append([7])
    lists.sheet_state, book.active = state, 1
    assert list(rp.read_table(saved(book))) == ["g", "x"]
    assert rp.read_table(saved(book), sheet="lists").n.tolist() == [7]


def test_codes():
    book = workbook([["code", "x"], ["0117", -999], ["117", "-999.0"], [5, 2.5]])
    with pytest.warns(rp.DataWarning, match="'0117', '117'"):
        table = rp.read_table(saved(book), na_values=["-999"])
    assert table.x.isna().tolist() == [True, True, False]
    assert rp.read_table(saved(book), as_text="code").code.tolist() == ["0117", "117", "5"]


def test_damaged_and_strict_workbooks():
    whole = saved(workbook(ROWS)).getvalue()
    for file in [io.BytesIO(whole[:-200]), saved(workbook(ROWS), b"</sheetData>", b"")]:
        with pytest.raises(ValueError, match="not a readable xlsx.*damaged"):
            rp.read_table(file)
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    with pytest.raises(ValueError, match="Strict OOXML.*read_excel"):
        rp.read_table(saved(workbook(ROWS), usual, b"purl.oclc.org/ooxml/spreadsheetml/main"))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.DataFrame({"g": ["a\x07b"]}), "control character"),
        (pd.DataFrame({"g": pd.Categorical(["a\x0b"])}), "control character"),
        (pd.DataFrame({"g\x1b": [1]}), "control character"),
        (pd.DataFrame({"g": [1]}, index=["\0"]), "control character"),
        (pd.DataFrame({"g": ["a" * 40_000]}), "32,767 characters"),
    ],
)
def test_text_that_a_workbook_cannot_hold(tmp_path, table, cause):
    with pytest.raises(ValueError, match=cause):
        rp.write_table(table, tmp_path / "table.xlsx")
    assert not list(tmp_path.iterdir())
