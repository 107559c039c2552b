"""Reading and writing xlsx workbooks."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

import rpcompendium as rp
from rpcompendium._tables import progress, sheets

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


def with_shared_text(labels):
    """A workbook that keeps its text in a part of its own, as Excel does."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    part = f'<Override PartName="/xl/text.xml" ContentType="{kind}"/></Types>'
    book = workbook([["g"], *([i] for i in range(len(labels)))])
    plain, edited = saved(book, b't="n"', b't="s"'), io.BytesIO()
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</Types>", part.encode()))
        items = "".join(f"<si><t>{label}</t></si>" for label in labels)
        target.writestr("xl/text.xml", f'<sst xmlns="{main}">{items}</sst>')
    return io.BytesIO(edited.getvalue())


def test_escaped_characters():
    labels = ["a_x000D_\nb", "a\nb", "a_x0009_b_x000d_", "_x005F_x000D_", "p_x1000_q"]
    inline = saved(workbook([["g"], *([label] for label in labels)]))
    for file in [inline, with_shared_text(labels)]:
        table = rp.read_table(file, header_line=1)
        assert table.g.tolist() == ["a b", "a b", "a b", "_x000D_", "p_x1000_q"]


def test_distinct_long_ids_as_text():
    ids = [10**17 + 1, 10**17 + 2, 10**17 + 3]
    book = workbook([["id", "x"], *([str(number), 1.5] for number in ids)])
    assert rp.read_table(saved(book)).id.tolist() == ids


def test_far_cells():
    book = workbook(ROWS)
    for line in [*range(1, 300), 20_000]:
        book.active.cell(line, 16_384).number_format = "0.0"
    assert rp.read_table(saved(book)).shape == (3, 2)

    book = workbook([*ROWS, *300 * [["b", 4]]])
    book.active["XFD2"] = "stray"
    with pytest.raises(ValueError, match="cell XFD2.*limit.*stray"):
        rp.read_table(saved(book))


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("book.xlsx", content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [bytes, zipped, gzip.compress])
@pytest.mark.parametrize("limit", ["MAX_WORKBOOK_CELLS", "MAX_WORKBOOK_BYTES"])
def test_limits_hold_inside_an_archive(monkeypatch, pack, limit):
    content = pack(saved(workbook(ROWS)).getvalue())
    assert rp.read_table(io.BytesIO(content)).shape == (3, 2)
    monkeypatch.setattr(sheets, limit, 7)
    with pytest.raises(ValueError, match="limit for a workbook"):
        rp.read_table(io.BytesIO(content))


def test_only_a_long_read_shows_progress(monkeypatch, capsys):
    rp.read_table(saved(workbook(ROWS)))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    rp.read_table(saved(workbook(ROWS)))
    assert "Reading" in capsys.readouterr().err


def test_ticked_answers_are_named():
    rows = [["q", "g"], ["1,2", "a"], [1, "b"], ["2,3", "c"]]
    with pytest.warns(rp.DataWarning, match="If these are lists"):
        assert rp.read_table(saved(workbook(rows))).q.tolist() == [1.2, 1, 2.3]
