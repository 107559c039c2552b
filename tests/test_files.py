"""read_table: one table, saved in many ways, comes back the same or is refused with the cause."""

import openpyxl
import pandas as pd
import pytest

import rpcompendium as rp

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "dose,count,group\n1.5,1200,café\n-2.25,7,None\n0.125,30,café\n4,5,tea\n"
TABLE = pd.DataFrame(
    {
        "dose": [1.5, -2.25, 0.125, 4],
        "count": [1200, 7, 30, 5],
        "group": ["café", "None", "café", "tea"],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def go(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rp.read_table(path, **options)

    return go


VARIANTS = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "semicolons and decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200"),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "a title": "Results, spring 2024\n\n" + CLEAN,
    "a padded title": "Results,,\n,,\n" + CLEAN,
    "padded notes": "Exported by,lab 4,\nDate,2024,\n" + CLEAN,
    "comments": "# dose, count, and group\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "quotes and spaces": CLEAN.replace("café", ' "café" '),
    "a typographic minus": CLEAN.replace("-", "−"),
    "decomposed accents": CLEAN.replace("é", "e\u0301", 1),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants(read, name):
    pd.testing.assert_frame_equal(read(VARIANTS[name]), TABLE)


def test_what_is_assumed_is_said(read):
    with pytest.warns(rp.DataWarning, match="Windows-1252: 'café'"):
        pd.testing.assert_frame_equal(read(EUROPEAN.encode("cp1252")), TABLE)
    with pytest.warns(rp.DataWarning, match="Source"):
        pd.testing.assert_frame_equal(read(CLEAN + "\nSource: lab 4\n"), TABLE)


def test_quoted_text_is_untouched(read):
    assert read('x,y\n1,"a ""b"" , c" \n2,d\n').y[0] == 'a "b" , c'


def test_missing_values(read):
    table = read("x,y\n1,None\nNA,null\n,NA\n2,\n")
    assert table.x.isna().tolist() == [False, True, True, False]
    assert table.y.fillna("?").tolist() == ["None", "null", "?", "?"]
    with pytest.warns(rp.DataWarning, match="na_values"):
        read("x,region\n1,NA\n2,EU\n")
    assert read("x,region\n1,NA\n2,EU\n", na_values=[]).region.tolist() == ["NA", "EU"]
    assert read("x,y\n-999,a\n2,b\n", na_values=[-999]).x.isna().tolist() == [True, False]


def test_a_column_with_one_non_number_stays_text_and_cannot_be_fitted(read):
    table = read("x,y\n<0.1,a\n2,b\n3,a\n4,b\n")
    with pytest.raises(ValueError, match="'<0.1'"):
        rp.fit_formula("y ~ x", table, 0)


@pytest.mark.parametrize(
    ("content", "argument", "value", "column"),
    [
        ("x;y\n1.234;a\n5.678;b\n", "decimal", ",", [1234, 5678]),
        ("x;y\n1,234;a\n5,678;b\n", "decimal", ",", [1.234, 5.678]),
        ('x,y\n"1,234",a\n12,b\n', "decimal", ".", [1234, 12]),
        ("x,y\nМосква,1\nТула,2\n".encode("cp1251"), "encoding", "cp1251", ["Москва", "Тула"]),
        ("x,y\nmały,1\nduży,2\n".encode("cp1250"), "encoding", "cp1250", ["mały", "duży"]),
        ("Results,spring\nx,y\n1,a\n2,b\n", "header_line", 2, [1, 2]),
        ("Results,spring\nx,y\n" + 4 * "a,u\nb,v\n", "header_line", 2, 4 * ["a", "b"]),
        ("x,2019,2020\na,1,2\nb,3,4\n", "header_line", 1, ["a", "b"]),
        ("x,y\na,1\nb,2\nTotal,3\n", "skip_footer", 1, ["a", "b"]),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(read, content, argument, value, column):
    with pytest.raises(ValueError, match=f"{argument}="):
        read(content)
    assert read(content, **{argument: value}).x.tolist() == column


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no table"),
        ("x,y\n", "no rows"),
        (CLEAN + "\0", "NUL"),
        ("1,a\n2,b\n", "header"),
        ("x,y\n1,a\n2,b,c\n3,d\n", "line 3 has 3 cells"),
        ("x,y,z\n1,2,a\n3,b\n4,5,c\n", "line 3 has 2 cells"),
        ("x,y\nr1,1,a\nr2,2,b\n", "line 2 has 3 cells"),
        ('x,y\n1,"a\n2,b\n', "line 2.*quote"),
        ("x,x\n1,2\n", "more than one column 'x'"),
        ("x,y\n1,a\nx,y\n2,b\n", "repeats the header"),
        (b"\xd0\xcf\x11\xe0rest", "save it as xlsx"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
    ],
)
def test_broken_files(read, content, cause):
    with pytest.raises(ValueError, match=f"table.csv.*{cause}"):
        read(content)


def test_absent_and_oversized_files(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        rp.read_table(tmp_path / "absent.csv")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(250_000_001)
    with pytest.raises(ValueError, match="limit of 250 MB"):
        rp.read_table(tmp_path / "huge.csv")


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
    rows = TABLE.to_numpy().tolist()
    rows[0][0] = " 1,5 "  # typed as text
    for row in [["Spring results"], [], list(TABLE), *rows[:2], [], *rows[2:]]:
        book.active.append([None, *row])
    notes = book.create_sheet("notes")
    book.save(path)
    pd.testing.assert_frame_equal(rp.read_table(path), TABLE)

    notes.append(["something"])
    book.save(path)
    with pytest.raises(ValueError, match="'notes'.*sheet="):
        rp.read_table(path)
    pd.testing.assert_frame_equal(rp.read_table(path, sheet="Sheet"), TABLE)


@pytest.mark.parametrize("name", ["diabetes", "penguins"])
def test_real_files_match_pandas(name):
    path = rp.example_path(name)
    pd.testing.assert_frame_equal(rp.read_table(path), pd.read_csv(path))
