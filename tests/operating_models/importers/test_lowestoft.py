import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from mse import InputError
from operating_models.importers.ices.lowestoft import kind_of, read_data, read_surveys
from operating_models.importers.ices.summary import read_reference_points
from operating_models.importers.ices.tables import read_by_age

HEAD = "Title\n1 4\n2001 2002\n1 3\n"
SURVEYS = "Title\n102\n3rd quarter\n2001 2002\n1 1 0.5 0.7\n1 2\n2 10 -1 # note\n-1 5 5\n"
SURVEYS += "SSB\n2002 2002\n1 1 0 0\n-1 -1\n1 7\n"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    def write(text, name="data.txt", encoding="utf-8"):
        path = tmp_path_factory.getbasetemp() / name
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1\n1 2 3\n4 NA -9\n", [[1, 2, 3], [4, math.nan, math.nan]]),
        ("1\n1 2\n3\n4 5\n6\nThe end\n", [[1, 2, 3], [4, 5, 6]]),
        ("1\n1 2 3 9\n4 5 6 9\n", [[1, 2, 3], [4, 5, 6]]),
        ("2\n1 2 3\n", [[1, 2, 3], [1, 2, 3]]),
        ("3\n0.2\n", [[0.2] * 3] * 2),
        ("5\n7 #2001\n\n8\n", [[7] * 3, [8] * 3]),
    ],
)
def test_each_format_code(body, expected, file):
    found = read_data(file(HEAD + body))
    assert (found.years.tolist(), found.ages.tolist(), kind_of(file(HEAD + body))) == ([2001, 2002], [1, 2, 3], 4)
    assert_array_equal(found.values, expected)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("4\n1 2 3\n", "line 5: the format code is 4"),
        ("1\n1 2 3\n", "line 6: the file ends before the row of 2002"),
        ("1\n1 2\n4 5 6\n", "line 6: the row of 2001 has 2 values, and should have 3"),
        ("1\n1 2 3\n4 5 6 7\n", "line 7: the row of 2002 has 4 values, and should have 3"),
        ("1\n1 2 3\n4 5 6\n7 8 9\n", "line 8: there are more rows"),
        ("1\n2001 1 2 3\n2002 4 5 6\n", "line 6: the row starts with its year"),
        ("1\n1 2 3\n4 5o 6\n", "line 7: '5o' is not a number"),
        ("3\n1 2 3\n", "line 6: format 3 has one value"),
        ("5\n2001 7\n2002 8\n", "line 6: format 5 has one value"),
    ],
)
def test_mistakes_name_their_line(body, message, file):
    with pytest.raises(InputError, match=message):
        read_data(file(HEAD + body))


@given(
    values=arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(0, 1e3) | st.just(math.nan)),
    style=st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (" , ", "."), (";", ","), ("  ", ",")]),
    ending=st.sampled_from(["\n", "\r\n", "\r", " # a comment, 1 2\n", "\t\t\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_values_survive_any_way_of_typing_them(values, style, ending, encoding, file):
    (separator, mark), (years, ages) = style, values.shape
    rows = [["Rødspætte"], ["1", "2"], ["1990", str(1989 + years)], ["0", str(ages - 1)], ["1"]]
    rows += [["NA" if math.isnan(each) else f"{each:.17e}".replace(".", mark) for each in row] for row in values]
    text = "".join(separator.join(row) + ending for row in rows)
    assert_array_equal(read_data(file(text, encoding=encoding)).values, values)


@given(start=st.sampled_from(["", HEAD, SURVEYS[:30]]), rest=st.text('0123 \n\n-.,;#NA"', max_size=60))
def test_any_text_is_read_or_refused(start, rest, file):
    for reader in (kind_of, read_data, read_surveys, read_by_age, read_reference_points):
        with contextlib.suppress(InputError):
            reader(file(start + rest))


def test_surveys_are_catch_over_effort(file):
    trawl, spawners = read_surveys(file(SURVEYS))
    assert (trawl.name, trawl.time, spawners.ages.tolist()) == ("3rd quarter", 0.6, [-1])
    assert_array_equal(trawl.values, [[5, np.nan], [np.nan, np.nan]])
    assert_array_equal(spawners.values, [[7]])
    with pytest.raises(InputError, match="ends after 1 of its 2 surveys"):
        read_surveys(file(SURVEYS[: SURVEYS.index("SSB")]))
    with pytest.raises(InputError, match="line 9: survey 3rd quarter has more rows than years"):
        read_surveys(file(SURVEYS.replace("SSB", "1 5 5\nSSB")))


@pytest.mark.parametrize(
    "text",
    [
        "year,1,2+\n2001,1.5,2\n2002,3,4\n",
        '"","1","2"\n"2001",1.5,2\n"2002",3,4\n',
        '"","2001","2002"\n"1",1.5,3\n"2",2,4\n',
        "Year;X1;X2\n2002;3;4\n2001;1,5;2\n",
        "age,2001,2002\n1,1.5,3\n2,2,4\n",
        "age,year,unit,data\n1,2001,unique,1.5\n2,2001,unique,2\n1,2002,unique,3\n2,2002,unique,4\n",
    ],
)
def test_tables_by_age_in_any_layout(text, file):
    found = read_by_age(file(text, "n.csv"))
    assert (found.years.tolist(), found.ages.tolist()) == ([2001, 2002], [1, 2])
    assert_array_equal(found.values, [[1.5, 2], [3, 4]])


@pytest.mark.parametrize(
    "text",
    [
        "Stock,F_MSY,Fpa,MSY Btrigger\ncod,0.3,NA,1e+05\n",
        "name,value\nFmsy,0.3\nFpa,\nBtrigger,100000\n",
        "FMSY;MSYBtrigger\n0,3;100000\n",
    ],
)
def test_reference_points_in_a_row_or_a_column(text, file):
    assert read_reference_points(file(text, "refpts.csv")) == {"f_msy": 0.3, "b_trigger": 100_000}


def test_reference_points_of_several_stocks_are_refused(file):
    with pytest.raises(InputError, match="row 3: for fmsy, it is given twice"):
        read_reference_points(file("stock,Fmsy\ncod,0.3\nsole,0.2\n", "refpts.csv"))
