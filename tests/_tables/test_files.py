"""read_table: one table, saved in many ways, comes back the same or is refused with the cause."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import rpcompendium as rp
from rpcompendium._tables import sources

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
    "the end-of-file mark of DOS": CLEAN + "\x1a",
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


def gaps(column):
    return column.index[column.isna()].tolist()


@pytest.mark.parametrize("code", [-999, -999.0, "-999"])
@pytest.mark.parametrize("rows", ["1.5;a\n-999.0;-999.00\n", "1,5;a\n-999,0;-999\n"])
def test_codes_for_a_missing_value_match_by_value(read, code, rows):
    table = read("x;g\n" + rows + "2;b\n", na_values=[code])
    assert gaps(table.x) == gaps(table.g) == [1]


def test_codes_add_to_the_usual_ones_and_may_go_by_column(read):
    content = "x,z,g\n9,9,NA\n1,refused,a\n2,3,b\n"
    with pytest.warns(rp.DataWarning, match="'NA'"):
        assert gaps(read(content, na_values=[9]).g) == [0]
    table = read(content, na_values={"z": [9, "refused"], "g": []})
    assert [gaps(table[name]) for name in table] == [[], [0, 1], []]
    with pytest.raises(ValueError, match="na_values names 'w'"):
        read(content, na_values={"w": 9})


@pytest.mark.parametrize("word", [".", ".a"])
def test_missing_labels_of_stata_and_sas(read, word):
    content = f"x,g\n1,a\n2,{word}\n3,b\n"
    with pytest.warns(rp.DataWarning, match=f"read '{word}' as missing"):
        assert gaps(read(content).g) == [1]
    assert read(content, na_values=[]).g[1] == word


def test_none_on_a_scale(read):
    content = "x,g\n1.5,None\nNone,1\n2.5,2\n"
    with pytest.warns(rp.DataWarning, match="'None' as missing, in 'g'"):
        assert gaps(read(content).g) == [0]
    table = read(content, na_values=[])
    assert table.g.tolist() == ["None", "1", "2"]
    assert gaps(table.x) == [1]


@pytest.mark.parametrize("codes", [["0117", "117"], ["1.1", "1.10"]])
def test_codes_that_are_one_number(read, codes):
    content = "code,g\n" + "".join(f"{code},a\n" for code in codes)
    with pytest.warns(rp.DataWarning, match=f"{codes[0]}.*{codes[1]}.*as_text="):
        read(content)
    assert read(content, as_text=["code"]).code.tolist() == codes


def test_measurements_are_not_taken_for_codes(read):
    assert read("x,m\n1.5,01\n1.50,02\n2,02\n2.0,11\n").sum().tolist() == [7, 16]


def test_long_ids_stay_apart(read):
    ids = [2**60, 2**60 + 1]
    assert read("id,g\n{},a\n{},b\n".format(*ids)).id.tolist() == ids
    with pytest.warns(rp.DataWarning, match="'id' stays text"):
        assert read("id,g\n{},a\n{},b\n,c\n".format(*ids)).id.nunique() == 2


@pytest.mark.parametrize("label", ['12" pizza', "13%", "a" * 200_000], ids=lambda s: s[:9])
def test_labels_come_back_as_typed(read, label):
    assert read("x,g\n" + 3 * f"1,{label}\n").g.tolist() == 3 * [label]


@pytest.mark.parametrize(
    "content",
    [
        '"","x","g"\n"1",1.5,"a"\n"2",2.5,"b"\n',
        '"x" "g"\n"1" 1.5 "a"\n"2" 2.5 "b"\n',
        '"x" "g"\n"1" 1,5 "a"\n"2" 2,5 "b"\n',
        '"x"\t"g"\n"1"\t1.5\t"a"\n"2"\t2.5\t"b"\n',
        "x g\n1 1.5 a\n2 2.5 b\n",
        "x\tg\n1\t1.5\ta\n2\t2.5\tb",
    ],
)
def test_row_names_from_r(read, content):
    assert read(content).to_dict("list") == {"column 1": [1, 2], "x": [1.5, 2.5], "g": ["a", "b"]}


@pytest.mark.parametrize("cell", ["New York", "70 kg", "1 Jan 2020", "12 Main Street"])
def test_spaces_in_a_single_column_are_no_separators(read, cell):
    assert read("my column\n" + 3 * f"{cell}\n")["my column"].tolist() == 3 * [cell]


@pytest.mark.parametrize("extra", ["mg,n,", "mg,,", "How much?,How many?,Which?", "a,b,c\nd,e,f"])
def test_further_header_rows(read, extra):
    content, lines = CLEAN.replace("\n", f"\n{extra}\n", 1), [2, 3][: 1 + extra.count("\n")]
    with pytest.raises(ValueError, match=re.escape(f"skip_lines={lines}")):
        read(content)
    pd.testing.assert_frame_equal(read(content, skip_lines=lines), TABLE)
    with pytest.warns(rp.DataWarning, match="skip_lines="):
        read(content, header_line=1)


def test_merged_headers(read):
    content = "id,Size,,group\n,x,z,\n1,2,3,a\n2,4,5,b\n"
    with pytest.raises(ValueError, match=r"header_line=\[1, 2\]"):
        read(content)
    assert list(read(content, header_line=[1, 2])) == ["id", "Size x", "Size z", "group"]


def zipped(content, names=("table.csv",)):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(read, pack, monkeypatch):
    pd.testing.assert_frame_equal(read(pack(EUROPEAN.encode())), TABLE)
    with pytest.raises(ValueError, match="cut short"):
        read(pack(CLEAN.encode())[:-20])
    monkeypatch.setattr(sources, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="limit"):
        read(pack(CLEAN.encode() * 100))


def test_open_files(tmp_path):
    (path := tmp_path / "table.csv").write_bytes(CLEAN.encode())
    with path.open(encoding="utf-8") as text, path.open("rb") as binary:
        for file in [text, binary, io.StringIO(CLEAN), io.BytesIO(CLEAN.encode("utf-16"))]:
            pd.testing.assert_frame_equal(rp.read_table(file), TABLE)
            assert not file.closed


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    TABLE.to_stata(path := tmp_path / "table.dta", write_index=False, version=version)
    pd.testing.assert_frame_equal(rp.read_table(path), TABLE)
    assert gaps(rp.read_table(path, na_values={"count": 7})["count"]) == [1]
    with pytest.raises(ValueError, match="Stata"):
        rp.read_table(io.BytesIO(path.read_bytes()[:200]))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"$FL2@(#) IBM SPSS\0", "SPSS.*read_spss"),
        (b"PAR1\x15\x04", "Parquet.*read_parquet"),
        (b"ARROW1\0\0", "Feather.*read_feather"),
        (12 * b"\0" + b"\xc2\xea\x81\x60", "SAS.*read_sas"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "R data"),
        (zipped("", ["mimetype", "content.xml"]), "ods.*read_excel"),
        (zipped(CLEAN, ["a.csv", "b.csv"]), "zip archive of 'a.csv', 'b.csv'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(read, content, named):
    with pytest.raises(ValueError, match=named):
        read(content)


def test_an_absent_file_is_named_in_full(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=re.escape(str(tmp_path / "mine.csv"))):
        rp.read_table("mine.csv")


def test_a_column_without_numbers_or_labels(read):
    table = read("x,empty,word\n1,NA,null\n2,NA,null\n")
    assert gaps(table["empty"]) == [0, 1]
    assert table.word.tolist() == ["null", "null"]
