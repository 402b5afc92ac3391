import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.tables import sources
from mse.tables.numbers import Numbers

FLEETS = ["long line", "pêche"]
LONG = """year,fleet,catch_t
2001,long line,1200.5
2001,pêche,0
2002,long line,980
2002,pêche,15.25
2003,long line,1050
2003,pêche,7
"""
WIDE = "year,long line,pêche\n2001,1200.5,0\n2002,980,15.25\n2003,1050,7\n"
INDEX = "year,index,value\n2001,survey,1.5\n2003,survey,0.875\n"
CATCH = [[1200.5, 0], [980, 15.25], [1050, 7]]

RESAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "declared": lambda text: ("sep=;\r\n" + text.replace(",", ";")).encode(),
    "exponents": lambda text: text.replace("1050", "1.050E+03").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "shouting": lambda text: text.upper().replace(",", " , ").replace("_", " ").encode(),
    "title and gaps": lambda text: (
        "Table 1, by year; 2001-2003\n,,\n" + text.replace("\n", "\n\n") + "Source: logbooks\n"
    ).encode(),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines()).encode(),
    "reversed": lambda text: "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1]).encode(),
    "numbered": lambda text: "\n".join(f"{i or ''},{line}," for i, line in enumerate(text.splitlines())).encode(),
}


def read(folder, catch=LONG, index=INDEX, save=str.encode):
    (folder / "Catch.csv").write_bytes(save(catch))
    (folder / "indices.csv").write_bytes(save(index))
    return mse.read_fishery(folder, fleets=FLEETS, series=["survey"])


def check(data):
    assert data.years.tolist() == [2001, 2002, 2003]
    assert data.catch.tolist() == CATCH
    np.testing.assert_array_equal(data.index[:, 0], [1.5, np.nan, 0.875])


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize("catch", [LONG, WIDE], ids=["long", "wide"])
def test_resaved_tables_give_the_clean_result(tmp_path, form, catch):
    check(read(tmp_path, catch, save=RESAVED[form]))


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "#N/A", "-", ".", "NULL", "nan"])
def test_marks_for_a_missing_index(tmp_path, mark):
    check(read(tmp_path, index=f"Yr,Survey\n2001,1.5\n2002,{mark}\n2003,0.875\n"))


def test_years_across_the_top_and_a_total_column(tmp_path):
    check(read(tmp_path, "fleet,2001,2002,2003\nlong line,1200.5,980,1050\npêche,0,15.25,7\n"))
    check(
        read(
            tmp_path,
            'year,long line,pêche,Total\n2001,"1,200.5",0,1200.5\n2002,980,15.25,995.25\n2003,"1,050",7,1057\n',
        )
    )


def test_workbook_with_a_sheet_for_each_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    for title, rows in {
        "Catch": [["Landings"], [], ["Year", *FLEETS], *([2001 + i, *row] for i, row in enumerate(CATCH))],
        "Indices": [["year", "survey"], [2001, 1.5], ["2003", "0.875"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "stock.xlsx")
    check(mse.read_fishery(tmp_path))
    book["Indices"]["B2"] = "=3/2"
    book.save(tmp_path / "stock.xlsx")
    with pytest.raises(mse.InputError, match="'Indices', row 2: a formula has no saved value"):
        mse.read_fishery(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1050", '"1,050"', "row 6: .*'1,050' is ambiguous"),
        ("1050", "1,050", "row 6: 4 cells stand under 3 headers"),
        ("15.25", '"15,25"', "row 5: .*one decimal mark"),
        ("980", "-980", "row 4: .*negative"),
        ("980", "lots", "row 4: .*'lots' is not a number"),
        ("980", "inf", "row 4: .*not a number"),
        ("980", "NA", "row 4: there is a gap"),
        ("2002,long line,980\n", "", "row .: there is a gap: the catch of 'long line' in 2002"),
        ("2003,pêche", "2002,pêche", "row 7: year 2002 is repeated for 'pêche'; see row 5"),
        ("2002,pêche", "2002,peche", "row 5: Unknown fleet 'peche'. Did you mean 'pêche'"),
        ("2002,pêche", "2002,", "row 5: fleet is empty"),
        ("2002,pêche", "2002/03,pêche", "row 5: year must be a whole number"),
        ("2002,pêche", '2002,"pêche', "row 5: a quotation mark is not closed"),
        ("2003,pêche,7\n", "2003,pêche,7\n2004;pêche;7\n", "row 8: this row is not split"),
        ("year,fleet,catch_t\n", "", "row 1: data come before any header"),
        ("catch_t", "catch (kg)", "row 1: .*not in tonnes"),
    ],
)
def test_faults_in_catches_give_file_row_and_cause(tmp_path, old, new, message):
    with pytest.raises(mse.InputError, match=f"Catch.csv, {message}"):
        read(tmp_path, LONG.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "0", "row 2: .*is zero"),
        ("1.5", "-999", "row 2: .*negative"),
        ("survey", "cpue", "no values of index 'survey'"),
    ],
)
def test_faults_in_indices(tmp_path, old, new, message):
    with pytest.raises(mse.InputError, match=f"indices.csv.*{message}"):
        read(tmp_path, index=INDEX.replace(old, new))


def test_no_row_is_left_out_silently(tmp_path, caplog):
    check(read(tmp_path, LONG + "Provisional\n", INDEX + "2002,survy,3\n"))
    assert "row 8 is taken for a note" in caplog.text
    assert "row 4: index 'survy' is not used" in caplog.text


def test_a_table_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "catch.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(mse.InputError, match="past the limit of 20 MB"):
        mse.read_fishery(tmp_path)


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=6),
    st.sampled_from([0, 1, 2, 3, 4]),
    st.sampled_from([".,", ",.", ", "]),
    st.booleans(),
)
def test_numbers_are_read_right_or_refused(wholes, decimals, marks, grouped):
    values = [whole / 10**decimals for whole in wholes]
    cells = [f"{value:{',' * grouped}.{decimals}f}".translate(str.maketrans(".,", marks)) for value in values]
    numbers = Numbers(cells, "," if marks[0] == "." else ";")
    for cell, value in zip(cells, values, strict=True):
        try:
            assert numbers.read(cell) == pytest.approx(value)
        except ValueError as error:
            assert "ambiguous" in str(error)


@given(
    st.one_of(
        st.binary(max_size=60),
        st.text('0123456789,.;\n\t" -yearcth', max_size=40).map(lambda text: (WIDE[:35] + text).encode()),
    )
)
def test_any_bytes_give_data_or_an_input_error(tmp_path_factory, content):
    folder = tmp_path_factory.mktemp("fuzz")
    try:
        data = read(folder, save=lambda text: content if text == LONG else text.encode())
    except mse.InputError as error:
        assert str(folder) in str(error)
    else:
        assert np.isfinite(data.catch).all()


def test_compositions_long_and_wide(tmp_path):
    forms = [
        "year,fleet,30-,40,50+\n2002,pêche,1,0,3\n2001,Long Line,4,5,6\n",
        "year;fleet;length;number\n2001;long line;30;4\n2001;long line;40;5\n2001;long line;50;6\n"
        "2002;pêche;30;1\n2002;pêche;50;3\n",
    ]
    for text in forms:
        (tmp_path / "catch_at_length.csv").write_text(text, encoding="utf-8")
        found = mse.read_compositions(tmp_path, "length", FLEETS)
        assert (found.bins.tolist(), found.counts.tolist(), found.fleets) == (
            [30, 40, 50],
            [[4, 5, 6], [1, 0, 3]],
            tuple(FLEETS),
        )
    (tmp_path / "catch_at_length.csv").write_text(forms[0].replace(",0,", ",,"), encoding="utf-8")
    with pytest.raises(mse.InputError, match="row 2: the count at length 40 is missing"):
        mse.read_compositions(tmp_path, "length", FLEETS)


def test_index_errors_and_biology(tmp_path):
    data = read(tmp_path, index="year,index,value,cv\n2001,survey,1.5,0.3\n2003,survey,0.875,0.1\n")
    np.testing.assert_allclose(mse.read_index_errors(tmp_path, data)[:, 0], np.sqrt(np.log([1.09, np.nan, 1.01])))
    (tmp_path / "biology.csv").write_text("Age,Weight kg\n2+,3.5\n1,0.5\n")
    assert {name: values.tolist() for name, values in mse.read_at_age(tmp_path, ["weight_kg"]).items()} == {
        "age": [1, 2],
        "weight_kg": [0.5, 3.5],
    }
