import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from openpyxl.styles import PatternFill

import mse

YEARS = [2001, 2002, 2003]
CATCH, TRAWL, NETS, INDEX = [100, 120, 90], [60, 70, 50], [40, 50, 40], [1.5, 1.4, 1.2]
QUOTA, COUNT, LOW, HIGH = [160, 170, 150], [47, 41, 22], [1.1, 1.0, 0.9], [2.0, 1.9, 1.6]


def wide(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(YEARS, *columns, strict=True))]) + "\n"


def long(header, **columns):
    rows = [f"{year},{name},{each[i]}" for i, year in enumerate(YEARS) for name, each in columns.items()]
    return "\n".join([header, *rows]) + "\n"


def read(folder, table, indices=None, **roles):
    """One table that holds everything, or a table of catches beside one of `indices`."""
    (folder / ("catch.csv" if indices else "stock.csv")).write_text(table, encoding="utf-8")
    if indices:
        (folder / "indices.csv").write_text(indices, encoding="utf-8")
    return mse.read_fishery(folder if indices else folder / "stock.csv", **roles)


def check(data):
    assert data.years.tolist() == YEARS
    assert data.catch.sum(axis=1).tolist() == CATCH
    assert data.index.T.tolist() == [INDEX]


def warned(caplog):
    return "\n".join(each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING)


CPUE = wide("year,cpue", INDEX)
TOGETHER = [
    (wide("Year,Catch trawl,Catch nets,CPUE", TRAWL, NETS, INDEX), ""),
    (wide("Year,Yield,Survey", CATCH, INDEX), ""),
    (wide("yr,ct,bt", CATCH, INDEX), ""),
    (wide("time,catch,CPUE", CATCH, INDEX), ""),
    (wide("timeC,obsC,timeI,obsI", CATCH, [2001.5, 2002.5, 2003.5], INDEX), ""),
    (wide("Año,Capturas (t),Índice", CATCH, INDEX), ""),
    (wide("Year,Catch,Catch rate (kg/day),Effort", CATCH, INDEX, COUNT), ""),
    (wide("Year,Catch,Days fished,nsets,LPUE", CATCH, QUOTA, COUNT, INDEX), "'nsets' (a count)"),
    (wide("Year,Catch,Landings,Discards,CPUE", CATCH, TRAWL, NETS, INDEX), ""),
    (wide("Year,Trawl,Nets,Total,CPUE", TRAWL, NETS, CATCH, INDEX), ""),
    (wide("Year,Stock,Catch,CPUE", ["abc"] * 3, CATCH, INDEX), ""),
    (wide("Year,Catch (kg),Catch (t),CPUE", [1e5, 1.2e5, 9e4], CATCH, INDEX), "left out 'Catch (kg)'"),
    (wide("year,catch,cpue,vessels,records", CATCH, INDEX, COUNT, QUOTA), "'vessels' (a count), 'records'"),
    (wide("Year,Catch,Index,Low,High", CATCH, INDEX, LOW, HIGH), "'Low' (a confidence limit), 'High'"),
    (wide("Year,Catch,TAC,CPUE", CATCH, QUOTA, INDEX), "'TAC' (a quota)"),
    (wide("Year,Landings,Discards,CPUE", TRAWL, NETS, INDEX), "'Landings' plus 'Discards'"),
    (wide("Year,Trawl,Nets,CPUE", TRAWL, NETS, INDEX), "'Trawl', 'Nets' taken for catches"),
    (wide("Year,Catch,JPN_LL", CATCH, INDEX), "'JPN_LL' taken for an index"),
    (wide("Year,Catch,CPUE", CATCH, INDEX) + "2004,,1.1\n", "'cpue' is left out in 2004"),
    (wide("Year,Catch,CPUE", CATCH, INDEX) + "2000,,1.1\n", "'cpue' is left out in 2000"),
    (wide("Year,Catch,CPUE", CATCH, INDEX) + "Total,310,\n", "row 5 is taken for a summary"),
    ("Catch in thousand tonnes\n" + wide("Year,Catch,CPUE", CATCH, INDEX), "says 'Catch in thousand tonnes'"),
    (long("year,variable,value", Landings=TRAWL, Discards=NETS, CPUE=INDEX), ""),
    (long("year,fleet,value", Catch=CATCH, TAC=QUOTA, Survey=INDEX), "'TAC' (a quota)"),
    ("Name,Made-up,,\nYear,2001,2002,2003\nCatch,100,120,90\nAbundance index,1.5,1.4,1.2\nCV Catch,0.2,,\n", ""),
]
APART = [
    (wide("Year,Q1,Q2,TOT", TRAWL, NETS, CATCH), CPUE, ""),
    (wide("Year,Stock-wide,Q1,Q2", CATCH, TRAWL, NETS), CPUE, "'Stock-wide' (the sum of 'Q1', 'Q2')"),
    (wide("Year,a,b,Trawl,Nets,All", [29, 33, 7], [31, 37, 43], TRAWL, NETS, CATCH), CPUE, "'Trawl' (the sum of"),
    (wide("Year,Trawl,Hooks", CATCH, NETS), CPUE, "left out 'Hooks'"),
    (wide("Year,Trawl,Nets,Mean,Value", TRAWL, NETS, [50, 60, 45], QUOTA), CPUE, "left out 'Mean'"),
    (wide("Year,Landings,Discard rate", CATCH, LOW), CPUE, "left out 'Discard rate'"),
    (wide("Year,DK,SE", TRAWL, NETS), CPUE, ""),
    (wide("Year,High seas,Coast", TRAWL, NETS), CPUE, "'High seas' is taken for a fleet"),
    (wide("Year,Trawl,Nets,Quota", TRAWL, NETS, QUOTA), CPUE, "'Quota' (a quota)"),
    (long("year,fleet,catch_t", trawl=TRAWL, survey=NETS, Totaal=CATCH), CPUE, ""),
    (long("year,country,catch", Spain=TRAWL, France=NETS, EU=CATCH), CPUE, "'EU' (the sum of"),
    (long("year,season,catch", early=TRAWL, late=NETS, Annual=CATCH), CPUE, "season 'Annual' is a total"),
    ("Country,Species,Unit,2001,2002,2003\nSpain,Hake,t,60,70,50\nFrance,Hake,t,40,50,40\n", CPUE, ""),
    (wide("year,catch", CATCH), wide("year,JPN,JPN_se,JPN upper", INDEX, LOW, HIGH), "'JPN upper' (a confidence"),
]


@pytest.mark.parametrize(("table", "indices", "warning"), [*((one, None, said) for one, said in TOGETHER), *APART])
def test_every_column_gets_one_role(tmp_path, caplog, table, indices, warning):
    check(read(tmp_path, table, indices))
    assert warning in warned(caplog) if warning else not warned(caplog)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wide("Year,Catch (1000 t),CPUE", CATCH, INDEX), "not in tonnes"),
        (wide("Year,Landings ('000 t),CPUE", CATCH, INDEX), "not in tonnes"),
        (wide("Year,Catch,CPUE\n,kg,kg/h", CATCH, INDEX), "not in tonnes"),
        (wide("Year,Catch,Unit", CATCH, ["kg"] * 3), "not in tonnes"),
        (wide("Year,Foo,Bar", CATCH, INDEX), "unclear which of 'Foo', 'Bar' are catches"),
        (wide("Year,Official landings,ICES landings,CPUE", TRAWL, CATCH, INDEX), "Name one in fleets="),
        (wide("timeC,obsC,timeI,obsI", CATCH, [2002, 2003, 2004], INDEX), "gives another year"),
        (long("year,stock,catch", cod=CATCH, ling=NETS), "several stocks.*cod, ling"),
        (long("year,fleet,catch", trawl=CATCH).replace("2002,trawl", "2002,trwal"), "Did you mean 'trawl'"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, table, message):
    with pytest.raises(mse.InputError, match=message):
        read(tmp_path, table)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (wide("Year,Trawl,Nets,Mystery", TRAWL, NETS, COUNT), "'Mystery' is taken for a fleet"),
        (wide("Year,North,South,Mystery", TRAWL, COUNT, QUOTA), "'Mystery' is near or above the sum"),
        (wide("Year,North,South,Mystery", TRAWL, NETS, [104, 126, 93]), "'Mystery' is near or above the sum"),
    ],
)
def test_an_unknown_heading_that_is_unlike_a_fleet_is_queried(tmp_path, caplog, table, warning):
    read(tmp_path, table, CPUE)
    assert warning in warned(caplog)


def test_stated_roles_settle_a_guess(tmp_path, caplog):
    check(read(tmp_path, wide("Year,A,B,X,Y", TRAWL, NETS, INDEX, LOW), fleets=["A", "B"], series=["X"], unused=["Y"]))
    check(read(tmp_path, wide("Year,Landings,Discards,CPUE", CATCH, NETS, INDEX), unused=["Discards"]))
    check(read(tmp_path, wide("Year,Quota,Low", CATCH, INDEX), fleets=["Quota"], series=["Low"]))
    assert not warned(caplog)
    with pytest.raises(mse.InputError, match="both a fleet and an index"):
        read(tmp_path, wide("Year,A,B", CATCH, INDEX), fleets=["A"], series=["A"])


def test_an_unused_index_does_not_take_the_fleet_of_its_name(tmp_path):
    check(read(tmp_path, wide("Year,JPN,ESP", TRAWL, NETS), wide("Year,JPN,ESP", LOW, INDEX), unused=["JPN"]))


def test_an_index_label_that_occurs_once_beside_a_twin_is_queried(tmp_path, caplog):
    read(tmp_path, wide("year,catch", CATCH), long("year,index,value", survey=INDEX).replace("3,survey", "3,survy"))
    assert "'survy' occurs only here. Did you mean 'survey'?" in warned(caplog)


def test_the_tutorials_table_as_a_file_or_a_folder(tmp_path):
    data = read(tmp_path, 'Year,Catch (t),CPUE\n1991,960,4.02\n1992,"1,541",\n1993,"2,080",4.51\n')
    assert data.catch[:, 0].tolist() == mse.read_fishery(tmp_path).catch[:, 0].tolist() == [960, 1541, 2080]


def test_many_accents_in_windows_1252_and_no_index(tmp_path, caplog):
    name = "Vië Vâdé-Buçsüvö"
    (tmp_path / "mine.csv").write_bytes(
        ("year,fleet,catch_t\n" + "".join(f"{2011 + i},{name},1.5\n" for i in range(8))).encode("cp1252")
    )
    data = mse.read_fishery(tmp_path / "mine.csv")
    assert (data.fleets, data.series) == ((name,), ())
    assert "holds no index" in warned(caplog)


def test_a_workbook_with_notes_and_a_shaded_cell_far_below(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Year", "Catch", "CPUE"), *zip(YEARS, CATCH, INDEX, strict=True)]:
        book.active.append(row)
    book.active.cell(250_000, 1).fill = PatternFill("solid", fgColor="FFFF00")
    book.create_sheet("Read me").append(["Made up"])
    book.save(tmp_path / "stock.xlsx")
    check(mse.read_fishery(tmp_path / "stock.xlsx"))


def test_data_frames_in_every_reader():
    frame = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": INDEX, "log_se": [0.1, 0.2, 0.3]})
    by_year = frame.set_index("year")
    for form in (frame, frame[::-1], frame.reset_index(), frame.convert_dtypes(), by_year.rename_axis(None), by_year.T):
        check(data := mse.read_fishery(form))
        assert mse.read_index_errors(form, data)[:, 0].tolist() == [0.1, 0.2, 0.3]
    check(mse.read_fishery(by_year["catch"], indices=by_year[["cpue"]]))
    ages = pd.DataFrame({"year": [2001], 1: [3], 2: [5], "Total": [8]})
    assert mse.read_compositions(ages, "age", ["trawl"]).counts.tolist() == [[3, 5]]
    assert mse.read_at_age(pd.DataFrame({"age": [2, 1], "M": [0.2, 0.4]}), ["M"])["M"].tolist() == [0.4, 0.2]


def test_each_index_gets_its_own_errors_and_never_its_values(tmp_path):
    data = read(tmp_path, wide("year,catch", CATCH), wide("year,a,b,b_log_se,a_log_se", INDEX, COUNT, LOW, HIGH))
    assert mse.read_index_errors(tmp_path, data).T.tolist() == [HIGH, LOW]
    with pytest.raises(mse.InputError, match="the indices themselves"):
        mse.read_index_errors(tmp_path, read(tmp_path, wide("year,catch", CATCH), CPUE))


@pytest.mark.parametrize(
    ("name", "first", "years", "values"),
    [
        ("Cobia.csv", (1950, 104.7041, 0.72), 62, 31),
        ("dataspm.csv", (1986, 112.9, 1.2006), 31, 31),
        ("pol_albacore.txt", (1967, 15.9, 61.89), 23, 23),
    ],
)
def test_tables_as_their_authors_saved_them(external, caplog, name, first, years, values):
    data = mse.read_fishery(external / "tables" / name)
    index = data.index[~np.isnan(data.index)]
    assert (data.years[0], data.catch[0, 0], index[0]) == first
    assert (data.catch.shape, len(index)) == ((years, 1), values)
    assert ("1000 lbs" in warned(caplog)) == (name == "Cobia.csv")


CATCHES = [
    *([each] for each in ("Catch", "Landings (t)", "Yield", "Total catch", "Captura", "Prises", "Fangst", "catch_mt")),
    ["Landings", "Discards"],
    ["Débarquements", "Rejets"],
    ["Catch_LL", "Catch_PS", "Catch_BB"],
    ["Trawl landings", "Trawl discards", "Recreational catch"],
    ["Longline", "Purse seine", "Other"],
    ["ESP", "FRA"],
]
TOTALS = ["Total", "TOT", "All", "Grand Total", "Totaal", "Sum", "Gesamt", "Total (t)", "Stock-wide", "Yhteensä"]
INDICES = [
    "CPUE",
    "Index",
    "Survey",
    "LPUE (kg/h)",
    "Abundance index",
    "IBTS Q1 survey",
    "Indice",
    "CPUE_std",
    "JPN_LL",
]
OTHERS = ["TAC", "Agreed TAC", "Quota (t)", "ICES advice", "Effort (days)", "Vessels", "No. of boats", "records", "CV"]
OTHERS += ["SE", "Low", "Upper 95% CI", "Fbar", "Price (EUR/kg)", "Hooks", "Esfuerzo", "Days at sea", "SST", "n"]


@settings(max_examples=150, phases=[Phase.generate])
@given(
    st.sampled_from(["Year", "yr", "Année", "Jahr", "time"]),
    st.sampled_from(CATCHES),
    st.none() | st.sampled_from(TOTALS),
    st.sampled_from(INDICES),
    st.lists(st.sampled_from(OTHERS), max_size=3, unique=True),
    st.sampled_from(["wide", "across", "long"]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_real_headings_in_any_layout_are_read_right_or_refused(year, fleets, total, index, others, layout, apart, seed):
    random = np.random.default_rng(seed)
    years = pd.Index(range(2001, 2007), name=year)
    catches = pd.DataFrame(random.uniform(10, 900, (6, len(fleets))).round(1), years, fleets)
    truth = catches.sum(axis=1)
    if total and len(fleets) > 1:
        catches[total] = truth.round()
    indices = pd.DataFrame({index: random.uniform(0.5, 3, 6).round(3)}, years)
    extras = pd.DataFrame(random.uniform(1, 2000, (6, len(others))).round(), years, others)

    def laid_out(*parts):
        frame = pd.concat(parts, axis=1).sample(frac=1, axis=1, random_state=seed)
        return {"wide": frame, "across": frame.T, "long": frame.reset_index().melt(year)}[layout]

    try:
        if apart:
            data = mse.read_fishery(laid_out(catches, extras), indices=laid_out(indices, extras))
        else:
            data = mse.read_fishery(laid_out(catches, indices, extras))
    except mse.InputError as error:
        unnamed = fleets[0] in ("Longline", "ESP") and index == "JPN_LL"
        assert unnamed and not apart, error
    else:
        np.testing.assert_allclose(data.catch.sum(axis=1), truth)
        np.testing.assert_array_equal(data.index, indices)
