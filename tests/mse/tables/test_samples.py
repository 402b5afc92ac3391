import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse

NAN = np.nan
CATCH = "year,catch,index\n2020,100,1\n2021,90,1.1\n2022,80,1.2\n"
FLEETS = "year,catch trawl,catch nets,index\n2020,100,0,1\n2021,90,5,1.1\n2022,80,5,1.2\n"
LONG = "year,length (cm),number\n2020,20,1\n2020,21,2\n2020,23,3\n2022,21,4\n"
COUNTS = [[1, 2, 0, 3], [NAN] * 4, [0, 4, 0, 0]]


def seen(folder, length_unit=None, catch=CATCH, **tables):
    for name, text in {"catch": catch, **tables}.items():
        (folder / f"{name}.csv").write_text(text)
    data = mse.read_fishery(folder, samples=True, length_unit=length_unit)
    return mse.Observations.from_data(data, year=2023, last_advice=1)


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        "Year;Length_mm;Numbers\n2020;200;1\n2020;210;2\n2020;230;3,0\n2022;210;4\n",
        "year,length,unit,frequency\n2020,200,mm,1\n2020,210,mm,2\n2020,230,mm,3\n2022,210,mm,4\n",
        "Lengths in mm\nyear,200,210,220,230,total\n2020,1,2,0,3,6\n2021,,,,,\n2022,,4,,,4\n",
        "year,200mm,210mm,230mm\n2020,1,2,3\n2022,0,4,0\n",
        "length (mm),2020,2022\n200,1,0\n210,2,4\n230,3,0\n",
        "LMids,2020,2021,2022\n20.5,1,0,0\n21.5,2,0,4\n22.5,0,0,0\n23.5,3,0,0\n",
        "year,length_cm,landings,discards\n2020,20,0,1\n2020,21,1,1\n2020,23,3,\n2022,21,4,0\n",
        "year,catch_category,length,n\n2020,Discards,20,1\n2020,Discards,21,0.5\n2020,Landings,21,1.5\n"
        "2020,Landings,23,3\n2022,BMS landing,21,4\n",
        "year,category,20,21,23\n2020,landed,0,1,3\n2020,discarded,1,1,0\n2022,landed,0,4,0\n",
        "year,fleet,length,number\n2020,Catch,20,1\n2020,Catch,21,2\n2020,Catch,23,3\n2022,Catch,21,4\n",
    ],
)
def test_lengths_read_the_same_in_every_form(tmp_path, table):
    lengths = seen(tmp_path, lengths_2022=table).lengths()
    assert lengths.bins.tolist() == [20, 21, 22, 23]
    np.testing.assert_array_equal(lengths.values[0], COUNTS)
    np.testing.assert_allclose(lengths.mean(21)[0], [(2 * 21 + 3 * 23) / 5, NAN, 21])


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([0.5, 1, 2, 5]), st.booleans(), st.booleans())
def test_any_lengths_survive_being_tabled(tmp_path_factory, seed, width, in_mm, wide):
    random = np.random.default_rng(seed)
    counts, bins = random.poisson(1.5, (3, 12)), width * (random.integers(1, 30) + np.arange(12))
    counts[:, [0, 1, -1]] += 1
    name = "length_mm" if in_mm else "length_cm"
    frame = pd.DataFrame(counts, pd.Index(range(2020, 2023), name="year"), pd.Index(bins * 10**in_mm, name=name))
    long = frame.stack().rename("number").loc[lambda n: n > 0].sample(frac=1, random_state=seed)
    unit = ("mm" if in_mm else "cm") if wide else None
    lengths = seen(tmp_path_factory.mktemp("d"), unit, lengths=(frame if wide else long).to_csv()).lengths()
    np.testing.assert_array_equal(lengths.bins, bins)
    np.testing.assert_array_equal(lengths.values[0], counts)


@pytest.mark.parametrize(
    ("table", "unit", "message"),
    [
        ("year,length,n\n2020,200,1\n2020,510,2\n", None, "too long for cm.*--length-unit"),
        (LONG, "mm", "says that its lengths are in cm"),
        (LONG, "inch", "Unknown unit of length"),
        (LONG + "2022,21,5\n", None, "row 6: year 2022 is repeated at length 21"),
        (LONG + "2022,22,-1\n", None, "row 6.*negative"),
        ("year,category,length,n\n2020,landings,20,1\n2020,Total,20,1\n2020,Total,21,1\n", None, "beside its parts"),
        ("year,sex,length,proportion\n2020,F,20,0.5\n2020,M,21,0.5\n", None, "proportions cannot be summed"),
        ("year,fleet,length,n\n2020,pots,20,1\n2020,pots,21,1\n", None, "Unknown fleet 'pots'"),
        ("year,length,weight\n2020,20,1\n2020,21,1\n", None, "no column 'number'"),
    ],
)
def test_doubtful_lengths_are_refused(tmp_path, table, unit, message):
    with pytest.raises(mse.InputError, match=message):
        seen(tmp_path, unit, lengths=table)


def test_lengths_with_no_unit_are_taken_for_cm_with_a_warning(tmp_path, caplog):
    seen(tmp_path, lengths=LONG.replace(" (cm)", ""))
    assert "of 20 to 23, state no unit, and are taken for cm" in caplog.text


def test_a_total_at_age_is_unknown_where_a_fleet_fished_and_has_no_sample(tmp_path):
    ages = "year,fleet,1,2,3+\n2020,catch trawl,1,2,3\n2021,catch trawl,4,5,6\n"
    ages += "2022,catch trawl,1,1,1\n2022,catch nets,0,1,2\n"
    real = seen(tmp_path, catch=FLEETS, catch_at_age=ages)
    np.testing.assert_array_equal(real.catch_at_age().values[0], [[1, 2, 3], [NAN] * 3, [1, 2, 3]])
    np.testing.assert_array_equal(real.catch_at_age("catch trawl", last=2).values[0], [[4, 5, 6], [1, 1, 1]])


@pytest.mark.parametrize(
    "table",
    [
        "survey,year,age,value\nQ1,2021,1,5\nQ1,2021,2,0\nQ1,2022,2,7\nQ3,2022,0,9\nQ3,2022,1,8\n",
        "year,index,age 0,age 1,age 2\n2021,Q1,,5,0\n2022,Q1,NA,NA,7\n2022,Q3,9,8,\n",
    ],
)
def test_each_survey_keeps_its_own_ages_and_its_gaps(tmp_path, table):
    real = seen(tmp_path, index_at_age=table)
    assert (real.survey("Q1").bins.tolist(), real.survey("Q3").bins.tolist()) == ([1, 2], [0, 1])
    np.testing.assert_array_equal(real.survey("Q1").values[0], [[NAN, NAN], [5, 0], [NAN, 7]])
    assert real.series == ("index",)
    with pytest.raises(mse.InputError, match=r"'Q2', which the data lack\. They hold the survey at age 'Q1'"):
        real.survey("Q2")


def test_biology(tmp_path):
    def wide(*values):
        return f"year,1,2\n2022,{values[0]},{values[1]}\n"

    tables = {"maturity": wide(0.5, 1), "stock_weight": wide(2, 3), "catch_weight": wide(4, 5)}
    real = seen(tmp_path, natural_mortality="year,age,M\n2022,1,0.3\n2022,2,0.2\n", **tables)
    found = [real.biology(name, 1).values[0, 0].tolist() for name in ("fecundity", "catch_weight", "natural_mortality")]
    assert found == [[1, 3], [4, 5], [0.3, 0.2]]


@pytest.mark.parametrize(
    "tables",
    [
        {"effort": "year,trawl,nets\n2021,3,4\n2022,5,6\n", "mean_length": "year,trawl\n2022,31.5\n"},
        {
            "effort": "year,fleet,days\n2021,trawl,3\n2021,nets,4\n2022,trawl,5\n2022,nets,6\n",
            "mean_lengths": "year,fleet,mean length (mm)\n2022,trawl,315\n",
        },
        {
            "catch": "year,fleet,catch_t,effort,Lmean_cm\n2020,trawl,1,,\n2020,nets,1,,\n2021,trawl,1,3,\n"
            "2021,nets,1,4,\n2022,trawl,1,5,31.5\n2022,nets,1,6,\n"
        },
        {
            "catch": "year,trawl,nets,effort trawl,effort nets,mean length trawl\n"
            "2020,1,9,,,\n2021,2,1,3,4,\n2022,4,7,5,6,31.5\n"
        },
    ],
)
def test_effort_and_mean_length_in_tables_of_their_own_or_beside_the_catch(tmp_path, tables):
    tables = {"catch": "year,trawl,nets\n2020,1,9\n2021,2,1\n2022,4,7\n", "indices": "year,index\n2022,1\n"} | tables
    real = seen(tmp_path, **tables)
    assert real.fleets == ("trawl", "nets")
    np.testing.assert_array_equal([real.effort(fleet)[0] for fleet in real.fleets], [[NAN, 3, 5], [NAN, 4, 6]])
    np.testing.assert_array_equal(real.mean_length("trawl")[0], [NAN, NAN, 31.5])


@pytest.mark.parametrize(
    "catch",
    [
        "year,advice_landings,landings,discards,catch\n2020,9,5,,5\n2021,9,6,1,7\n2022,9,7,2,9\n",
        "year,fleet,landings,discards\n2020,a,4,\n2020,b,1,\n2021,a,4,1\n2021,b,2,0\n2022,a,4,1\n2022,b,3,1\n",
    ],
)
def test_landings_and_discards(tmp_path, catch):
    real = seen(tmp_path, catch=catch, indices="year,index\n2022,1\n")
    np.testing.assert_array_equal([real.landings()[0], real.discards()[0]], [[5, 6, 7], [NAN, 1, 2]])
    assert real.catch()[0].tolist() == [5, 7, 9]


def test_a_workbook_and_a_list_of_files_serve_as_a_folder(tmp_path, caplog):
    seen(tmp_path, lengths=LONG, notes_of_mine=CATCH)
    with pd.ExcelWriter(book := tmp_path / "stock.xlsx") as writer:
        for name, sheet in (("catch", "Series"), ("lengths", "Length frequencies")):
            pd.read_csv(tmp_path / f"{name}.csv").to_excel(writer, sheet_name=sheet, index=False)
    for source in (book, sorted(tmp_path.glob("*.csv"))):
        (table,) = mse.read_fishery(source, samples=True).samples
        np.testing.assert_array_equal(table.rows(range(2020, 2023)), COUNTS)
    assert "notes_of_mine.csv is not read" in caplog.text


def test_compositions_for_a_fit_take_mm_and_categories_too():
    rows = [(2020, "landings", 200, 1), (2020, "discards", 200, 2), (2020, "landings", 250, 4)]
    found = mse.read_compositions(pd.DataFrame(rows, columns=["year", "category", "length (mm)", "n"]), "length", ["f"])
    assert (found.bins.tolist(), found.counts.tolist()) == ([20, 25], [[3, 4]])


def test_a_sample_size_is_not_taken_for_the_values(tmp_path, caplog):
    caplog.set_level("INFO", "mse")
    tables = {
        "lengths": "year,length (cm),proportion,n\n2021,20,0.25,80\n2021,21,0.75,80\n2022,20,0.5,60\n2022,21,0.5,60\n",
        "catch_at_age": "year,age,proportion,n\n2022,1,0.25,20\n2022,2,0.75,60\n",
        "survey_at_age": "year,age,index,n\n2022,1,5.5,40\n2022,2,2.5,31\n",
        "catch_weight": "year,age,weight,n\n2022,1,0.5,40\n2022,2,1.5,31\n",
    }
    found = seen(tmp_path, **tables)
    assert found.lengths().values[0, 1:].tolist() == [[0.25, 0.75], [0.5, 0.5]]
    assert found.catch_at_age().values[0, -1].tolist() == [20, 60]
    assert found.survey("survey").values[0, -1].tolist() == [5.5, 2.5]
    assert found.biology("catch_weight").values[0, -1].tolist() == [0.5, 1.5]
    assert "took 'index', and left out 'n'" in caplog.text


def test_the_numbers_of_seasons_are_not_taken_for_effort(tmp_path):
    with pytest.raises(mse.InputError, match="there is no column 'effort'"):
        seen(tmp_path, effort="year,quarter\n2021,1\n2021,2\n2022,1\n2022,2\n")


def test_a_years_effort_is_never_that_of_some_of_its_seasons(tmp_path):
    rows = "year,quarter,effort\n2020,all,30\n2021,1,10\n2021,2,15\n2021,all,25\n2022,1,12\n"
    with pytest.raises(mse.InputError, match="effort in 2022 lacks season '2'"):
        seen(tmp_path, effort=rows)
    assert seen(tmp_path, effort=rows + "2022,2,0\n").effort()[0].tolist() == [30, 25, 12]


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"stock_weight": "year,1,2\n2022,1,2\n"}, "stock_weight is not used in 2022"),
        ({"maturity": "year,1,2\n2022,0,1\n"}, "maturity is not used in 2022"),
        ({"maturity": "year,1,2\n2021,0,1\n", "stock_weight": "year,1,2\n2021,1,2\n2022,1,3\n"}, "not used in 2022"),
    ],
)
def test_weights_or_maturity_without_the_other_are_not_dropped_in_silence(tmp_path, caplog, tables, said):
    seen(tmp_path, **tables)
    assert said in caplog.text


def test_compositions_for_a_fit_that_are_too_long_for_cm_are_warned_of(caplog):
    mse.read_compositions(pd.DataFrame({"year": 2022, "length": [100, 690], "number": 1}), "length", ["all"])
    assert "of 100 to 690, state no unit" in caplog.text
