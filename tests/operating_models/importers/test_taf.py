"""TAF folders in the forms that working groups publish, and what is found from a source's own numbers."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models.importers.history import Remarks
from operating_models.importers.ices import import_stock, reading
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.summary import read_series
from operating_models.importers.ices.tables import read_by_age
from procedures import ConstantCatch, NoFishing
from tests.operating_models.importers import made_up_folder as made_up
from tests.operating_models.importers.damage import fuzz
from tests.operating_models.importers.made_up_folder import AGES, YEARS, lowestoft, simulate, table, write, write_taf

STOCK = simulate()
NOISY = simulate(process_error=0.15)
LANDED = np.broadcast_to([0.1, 0.6, 0.9, 1, 1, 1], STOCK.n.shape)
DISCARD_WEIGHT = 0.95 * STOCK.catch_weight
LANDED_WEIGHT = (STOCK.catch_weight - (1 - LANDED) * DISCARD_WEIGHT) / LANDED
SPLIT = {
    "latage": table(LANDED * STOCK.caught),
    "datage": table((1 - LANDED) * STOCK.caught),
    "wlandings": table(LANDED_WEIGHT),
    "wdiscards": table(DISCARD_WEIGHT),
    "landfrac": table(LANDED),
}


def estimated(path, name=None, **options):
    remarks = Remarks()
    estimates = Estimates(reading.read(path, remarks, name), remarks, **options)
    return estimates, estimates.history((2, 4)), remarks


def assert_is_the_stock(estimates, history, stock=STOCK):
    count = len(history.years)
    assert_allclose(history.numbers, stock.n[:count], 1e-6)
    assert_allclose(history.biomass, stock.ssb[:count], 1e-3)
    assert_allclose(history.catch[:, 0], stock.catch[:count], 1e-3)
    assert_allclose(estimates.reported_catch, stock.catch[:count], 1e-3)


def summary(**columns):
    return table(np.column_stack(list(columns.values())), list(columns))


def test_a_folder_its_output_its_wrapper_and_its_zip_are_read_alike(tmp_path):
    folder = write_taf(tmp_path / "repo" / "2021_cod_assessment", STOCK)
    (tmp_path / "repo" / "2021_cod_forecast").mkdir()
    (folder / "report").mkdir()
    (folder / "report" / "natage.csv").write_text(table(STOCK.n / 1000))
    archive = shutil.make_archive(tmp_path / "cod", "zip", tmp_path, "repo")
    for path in (folder, folder / "output", folder.parent, tmp_path / archive):
        estimates, history, remarks = estimated(path)
        assert_is_the_stock(estimates, history)
        assert not remarks.warnings


def test_sams_tables_with_its_inputs_in_the_boot_folder(tmp_path):
    columns = np.column_stack([each * bound for each in (STOCK.n[:, 0], STOCK.ssb) for bound in (1, 0.8, 1.25)])
    files = dict.fromkeys(["natage", "fatage", "summary", "natmort", "maturity"]) | {
        "tab_numbers": table(STOCK.n),
        "tab_fay": table(STOCK.f),
        "tab_summary": table(columns, ["R(age 1)", "Low", "High", "SSB", "Low", "High"]),
    }
    (boot := write_taf(tmp_path, STOCK, **files) / "boot" / "data" / "sam_data").mkdir(parents=True)
    for name, values in (("nm", STOCK.m), ("mo", STOCK.maturity), ("sw", 2 * STOCK.weight)):
        (boot / f"{name}.dat").write_text(lowestoft(values, 2))
    (boot / "survey.dat").write_text(made_up.surveys(STOCK))
    estimates, history, _ = estimated(tmp_path)
    assert_is_the_stock(estimates, history)
    assert_allclose(estimates.source.summary["ssb"].high, 1.25 * STOCK.ssb)
    assert [each.name for each in estimates.source.surveys] == ["Spring trawl", "Eggs"]


@pytest.mark.parametrize(
    "header",
    [
        "Year,SSB_lo,SSB,SSB_hi,Fbar",
        "Year,Low_StockSize,StockSize,High_StockSize,FishingPressure",
        "year,ssb.lbnd,SSB (tonnes),ssb.ubnd,Mean F1-2",
        ",SSB low,SSB,SSB high,Fbar(2-4)",
    ],
)
def test_a_summarys_columns_under_their_many_names(header, tmp_path):
    (tmp_path / "summary.csv").write_text(f"{header}\n2001,80,100,125,0.3\n2002,8,10,12,NA\n")
    found = read_series(tmp_path / "summary.csv")
    assert [each[0] for each in (found["ssb"].low, found["ssb"].values, found["ssb"].high)] == [80, 100, 125]
    assert (found["fbar"].values[0], found["fbar"].low) == (0.3, None)


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("1,2+\n0.5,2\n", [-1]),
        ("Age,M\n1,0.5\n2,2\n", [-1]),
        ("Year,Age 1,+gp,Total\n2001,0.5,2,2.5\n", [2001]),
        ("sep=;\nYear;1;2\n2001;0.5;2\n", [2001]),
        ('"1" "2"\n"2001" 0.5 2\n', [2001]),
        ("year,unit,season,data.1,data.2\n2001,unique,all,0.5,2\n", [2001]),
        ("Year,Step,1,2\n2001,1,0,1.5\n2001,2,0.5,0.5\n", [2001]),
    ],
)
def test_tables_for_all_years_with_further_columns_or_in_steps(text, years, tmp_path):
    (tmp_path / "m.csv").write_text(text)
    found = read_by_age(tmp_path / "m.csv")
    assert (found.years.tolist(), found.ages.tolist(), found.values.tolist()) == (years, [1, 2], [[0.5, 2]])


def test_absurd_dimensions_are_refused(tmp_path):
    for text in ("Year,1,2\n1,1,1\n9999,1,1\n", "Year,1,999\n2001,1,1\n"):
        (tmp_path / "n.csv").write_text(text)
        with pytest.raises(mse.InputError, match="cannot be right"):
            read_by_age(tmp_path / "n.csv")


def test_two_runs_call_for_a_choice(tmp_path):
    runs = {"natage": None, "natage_sf": table(STOCK.n), "natage_mf": table(1.1 * STOCK.n)}
    with pytest.raises(mse.InputError, match=r"several files of numbers.*--name sf"):
        estimated(write_taf(tmp_path, STOCK, **runs))
    assert_is_the_stock(*estimated(tmp_path, "sf")[:2])


def test_all_that_is_missing_is_named_at_once(tmp_path):
    write_taf(tmp_path, NOISY, natmort=None, wcatch=None, wstock=None)
    with pytest.raises(
        mse.InputError, match=r"(?s)--natural-mortality.*natmort\.csv.*wstock\.csv.*wcatch\.csv"
    ) as error:
        estimated(tmp_path)
    assert "maturity" not in str(error.value)


def test_the_rival_that_gives_the_summarys_ssb_is_chosen(tmp_path):
    write_taf(tmp_path, STOCK, wstock=table(1.05 * STOCK.weight), wstock_full=table(STOCK.weight))
    estimates, history, remarks = estimated(tmp_path)
    assert_is_the_stock(estimates, history)
    assert "data/wstock_full.csv in place of data/wstock.csv" in " ".join(remarks.notes)


@pytest.mark.parametrize(
    ("absent", "said"),
    [(["natmort"], "no table of M"), (["maturity"], "0, 0.3, 0.8, 1, 1, 1"), (["propf", "propm"], "0.2 of F and 0.35")],
)
def test_what_follows_exactly_from_the_estimates_is_inferred_aloud(absent, said, tmp_path):
    estimates, history, remarks = estimated(write_taf(tmp_path, STOCK, **dict.fromkeys(absent)))
    assert_is_the_stock(estimates, history)
    assert_allclose(history.natural_mortality, STOCK.m, atol=1e-4)
    assert said in " ".join(remarks.notes + remarks.warnings)


def test_maturity_that_varies_is_not_inferred(tmp_path):
    ssb = STOCK.ssb * (1 + 0.01 * (-1) ** np.arange(len(YEARS)))
    with pytest.raises(mse.InputError, match="no file of maturity"):
        estimated(write_taf(tmp_path, STOCK, maturity=None, summary=summary(SSB=ssb)))


def test_m_may_be_given_by_age_or_as_a_table_and_a_wrong_one_is_noticed(tmp_path):
    folder = write_taf(tmp_path / "taf", NOISY, natmort=None)
    (tmp_path / "m.csv").write_text(table(NOISY.m))
    for given in (NOISY.m[0].tolist(), tmp_path / "m.csv"):
        assert_is_the_stock(*estimated(folder, natural_mortality=given)[:2], NOISY)
    with pytest.raises(mse.InputError, match="one for each age, 1-6"):
        estimated(folder, natural_mortality=[0.2, 0.3])
    wrong = import_stock(write_taf(tmp_path / "exact", STOCK), natural_mortality=(STOCK.m[0] + 0.1).tolist()).model
    assert "imply an M that is 0.10 lower" in " ".join(wrong.fit.warnings)
    assert wrong.survival_sd == 0


GRAMS = {"wstock": table(1000 * STOCK.weight), "wcatch": table(1000 * STOCK.catch_weight)}
ONES = {"natage": table(1000 * STOCK.n), "catage": table(1000 * STOCK.caught)}


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (GRAMS, "in grams"),
        (GRAMS | {"summary": None}, "in grams"),
        (ONES, "in single fish"),
        (GRAMS | ONES, "in single fish"),
        (GRAMS | {"natage": table(STOCK.n / 1000), "catage": table(STOCK.caught / 1000)}, "in millions"),
        ({"wcatch": GRAMS["wcatch"]}, "wcatch.csv is in another unit"),
        ({"catage": ONES["catage"]}, "catch in numbers is in another unit"),
        ({"summary": summary(SSB=STOCK.ssb / 1000)}, "SSB is taken not to be in tonnes"),
    ],
)
def test_other_units_are_converted_with_a_warning(files, said, tmp_path):
    estimates, history, remarks = estimated(write_taf(tmp_path, STOCK, **files))
    assert_is_the_stock(estimates, history)
    assert said in " ".join(remarks.warnings)


def test_stated_units_are_obeyed(tmp_path):
    folder = write_taf(tmp_path, STOCK, **GRAMS, **ONES, summary=None)
    estimates, history, remarks = estimated(folder, weight_unit="g", number_unit="ones")
    assert_is_the_stock(estimates, history)
    assert not remarks.warnings
    _, history, remarks = estimated(folder, weight_unit="kg", number_unit="ones")
    assert_allclose(history.biomass, 1000 * STOCK.ssb)
    assert "1,000 times too high" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("without_catch", "given", "last", "warning"),
    [
        (4, None, 2016, "2017-2020 are taken for a forecast"),
        (1, None, 2020, "give --last-year 2019"),
        (4, 2018, 2018, None),
        (0, 2010, 2010, None),
    ],
)
def test_years_past_the_last_catch(without_catch, given, last, warning, tmp_path):
    count = len(YEARS) - without_catch
    folder = write_taf(tmp_path, STOCK, catage=table(STOCK.caught[:count], years=YEARS[:count]))
    estimates, history, remarks = estimated(folder, last_year=given)
    assert history.years[-1] == last
    assert [warning in each for each in remarks.warnings] == [True] * bool(warning)
    if last < 2020:
        assert_allclose(estimates.survivors[1:], STOCK.n[YEARS.index(last + 1), 1:])


def test_a_forecast_with_its_catches_filled_in_is_noticed(tmp_path):
    numbers, weights = STOCK.n.copy(), STOCK.weight.copy()
    numbers[-3:, 0], weights[-3:] = 90_000, weights[-4]
    _, _, remarks = estimated(write_taf(tmp_path, STOCK, natage=table(numbers), wstock=table(weights), summary=None))
    assert "give --last-year 2017" in remarks.warnings[0]


def test_surveys_as_tables_with_their_times_and_as_shares_of_a_total(tmp_path):
    totals = STOCK.survey.sum(axis=1, keepdims=True)
    files = {
        "spring": table(STOCK.survey, AGES[:3]),
        "surveytime": "spring,fall\n0.5,0.6\n0.7,0.6\n",
        "survey_fall_index": summary(Index=totals[:, 0], Sigma=np.ones(len(YEARS))),
        "survey_fall_catage": table(STOCK.survey / totals, AGES[:3]),
        "survey_fall_cv": table(STOCK.survey, AGES[:3]),
    }
    model = import_stock(write_taf(tmp_path, STOCK, **files)).model
    assert model.data.series == ("spring", "survey_fall")
    expected = STOCK.survey @ STOCK.weight[-3:, :3].mean(axis=0)
    for index in (model.data.index, model.replay()["index"]):
        assert_allclose(index, np.column_stack([expected, expected]), 1e-5)


def test_catches_and_surveys_at_age_are_kept_with_their_errors(tmp_path):
    errors = np.exp(np.outer((-1.0) ** np.arange(len(YEARS)), [0.1, 0.2, 0.3]))
    files = {"survey_a": table(STOCK.survey * errors, AGES[:3]), "surveytime": "survey_a\n0.6\n"}
    model = import_stock(write_taf(tmp_path, STOCK, **files, catage=ONES["catage"])).model
    (catches, survey), (caught, *_) = model.monitoring, model.data.samples
    assert_allclose(caught.values, STOCK.caught, 1e-6)
    assert_allclose(catches.sd, 0, atol=1e-6)
    assert_allclose([survey.catchability, survey.sd], [made_up.SURVEY_Q, [0.1, 0.2, 0.3]], 1e-6)
    assert (survey.time, survey.plus_group) == (0.6, False)


def test_an_unreadable_table_that_is_not_vital_is_left_out_aloud(tmp_path):
    estimates, history, remarks = estimated(write_taf(tmp_path, STOCK, latage="Fleet,Tonnes\nOTB,5\n"))
    assert_is_the_stock(estimates, history)
    assert "A file of landings numbers is left out" in remarks.warnings[0]


def test_a_folder_with_no_m_maturity_or_catch_and_with_discards_only_of_late(tmp_path):
    """The tables that ICES's eastern Channel plaice has."""
    discarded, weights = (1 - LANDED) * STOCK.caught, STOCK.weight.copy()
    discarded[:25], weights[[3, 9], 0] = np.nan, np.nan
    ssb = (STOCK.n * STOCK.weight * STOCK.maturity).sum(axis=1)
    files = SPLIT | {
        "datage": table(discarded),
        "wstock": table(weights),
        "summary": summary(SSB=ssb, Catch=STOCK.catch),
    }
    absent = dict.fromkeys(["natmort", "maturity", "catage", "wcatch", "landfrac", "propf", "propm"])
    estimates, history, _ = estimated(write_taf(tmp_path, STOCK, **files | absent))
    assert_allclose(
        [history.biomass, history.catch[:, 0], estimates.reported_catch], [ssb, STOCK.catch, STOCK.catch], 1e-3
    )


def test_half_years_in_millions_and_grams_with_the_catchs_weights_for_the_stock(tmp_path):
    """The tables that ICES's sandeel has, whose recruits enter in the second half."""

    def halves(first, second):
        rows = np.stack([np.insert(first, 0, 1, axis=1), np.insert(second, 0, 2, axis=1)], axis=1).reshape(-1, 7)
        return table(rows, ["Step", *AGES], np.repeat(YEARS, 2))

    old, grams = np.arange(6) > 0, 10 * STOCK.weight
    ssb = (STOCK.n * grams * STOCK.maturity).sum(axis=1)
    files = {
        "natage": halves(STOCK.n * old, STOCK.n * np.exp(-(STOCK.m + STOCK.f) / 2 * old)),
        "fatage": halves(STOCK.f * old / 2, STOCK.f * (1 - old / 2)),
        "natmort": halves(STOCK.m * old / 2, STOCK.m * (1 - old / 2)),
        "wcatch": halves(grams, 1.2 * grams),
        "summary": summary(Rec=1000 * STOCK.n[:, 0], SSB=ssb),
    }
    _, history, remarks = estimated(
        write_taf(tmp_path, STOCK, **files, wstock=None, catage=None, propf=None, propm=None)
    )
    assert_allclose(history.biomass, ssb)
    assert_allclose([history.numbers / 1000, history.fished, history.natural_mortality], [STOCK.n, STOCK.f, STOCK.m])
    assert "several steps to a year" in remarks.warnings[0]


def test_a_catch_multiplier_raises_the_reported_catch(tmp_path):
    reported = STOCK.caught / np.where(np.array(YEARS) == 1990, 1.5, 1)[:, None]
    folder = write_taf(tmp_path, STOCK, catage=table(reported), multiplier="Year,CatchMultiplier,Low\n1990,1.5,1\n")
    assert_is_the_stock(*estimated(folder)[:2])


@pytest.mark.parametrize(
    "absent",
    [
        ["latage", "datage", "wdiscards"],
        ["landfrac", "catage", "wcatch"],
        ["landfrac", "latage", "wlandings"],
        ["landfrac", "datage"],
    ],
)
def test_landings_follow_from_any_tables_that_settle_them(absent, tmp_path):
    estimates, history, _ = estimated(write_taf(tmp_path, STOCK, **SPLIT | dict.fromkeys(absent)))
    assert_is_the_stock(estimates, history)
    assert_allclose(history.retention[:, 0], LANDED)
    assert_allclose(history.landed_weight[:, 0], LANDED_WEIGHT)


@pytest.mark.parametrize("resample", [False, True])
def test_a_tac_on_landings_with_discards_that_partly_survive(resample, tmp_path):
    stock = simulate(sd=0)
    folder = write_taf(tmp_path, stock, landfrac=SPLIT["landfrac"], wlandings=SPLIT["wlandings"])
    model = import_stock(folder, tac_on="landings", discard_survival=0.4, recent_years=1, resample=resample).model
    assert_allclose(model.discards[:, 0], (stock.caught * (1 - LANDED) * DISCARD_WEIGHT).sum(axis=1), 1e-6)
    encounters, landed = 0.5 * stock.f[-1], LANDED[-1]
    z = stock.m[-1] + encounters * (landed + 0.6 * (1 - landed))
    caught = stock.next_n * encounters / z * (1 - np.exp(-z))
    rule = ConstantCatch(tac=caught * landed @ LANDED_WEIGHT[-1])
    results = mse.run(mse.Study({"om": model}, {"rule": rule}, years=1, noise=False), replicates=1)
    assert results.discards.item() == pytest.approx(0.6 * caught * (1 - landed) @ DISCARD_WEIGHT[-1], 1e-5)
    assert results.landings.item() == pytest.approx(rule.tac, 1e-6)


def test_projections_keep_the_process_error_unless_told_otherwise(tmp_path):
    folder = write(tmp_path, NOISY)
    spreads = []
    for given in (None, 0):
        model = import_stock(folder, process_error=given, recruitment_sd=0).model
        results = mse.run(mse.Study({"om": model}, {"rule": NoFishing()}, years=1), replicates=200, jobs=1)
        spreads.append(np.log(results.biomass.values).std())
    shares = model.present.numbers * model.at_age.fecundity
    assert spreads == pytest.approx([0.15 * np.linalg.norm(shares / shares.sum()), 0], 0.25, 1e-9)


def test_a_stand_in_for_b_lim_is_the_breakpoint_or_else_the_lowest_ssb(tmp_path):
    stock = simulate(sd=0)
    folder = write_taf(tmp_path, stock)
    assert import_stock(folder).model.fit.estimates["stand_in_b_lim"] == pytest.approx(40_000, 1e-4)
    assert import_stock(folder, curve="ricker").model.fit.estimates["stand_in_b_lim"] == pytest.approx(stock.ssb.min())


def test_damaged_folders_are_refused_clearly_or_import(tmp_path):
    surveys = {"survey_spring": table(STOCK.survey, AGES[:3]), "surveytime": "spring\n0.5\n0.7\n"}
    for folder in (write_taf(tmp_path / "taf", STOCK, **SPLIT, **surveys), write(tmp_path / "lowestoft", STOCK)):
        assert fuzz(import_stock, folder, range(10))["refused"]


@pytest.mark.parametrize(
    ("name", "last"), [("ices/taf_cod_2016", 2015), ("ices/taf_haddock_iceland_2015", 2014), ("age/yellowtail", 2016)]
)
def test_real_folders(name, last, external):
    imported = import_stock(external / name, uncertainty="none")
    ssb = pd.read_csv(external / name / "output" / "summary.csv", index_col="Year").SSB
    assert_allclose(imported.model.stock.biomass, ssb.loc[:last], 1e-3)
    assert len(imported.model.data.series) == 2
    assert not any(each.failed for each in imported.comparisons)


@pytest.mark.parametrize(("msy_on", "f_msy"), [(None, 0.330), ("catch", 0.413)])
def test_cods_f_msy_is_eqsims(msy_on, f_msy, external):
    model = import_stock(external / "eqsim" / "cod_FLStock.RData", recent_years=5, msy_on=msy_on).model
    assert model.stock.reference.medians()["F_MSY"] == pytest.approx(f_msy, abs=0.005)


def test_a_saved_fit_stands_in_for_a_folders_tables_or_adds_to_them(external, tmp_path):
    fit = external / "sam" / "nscod_test" / "fit_without_functions.RData"
    folder = shutil.copytree(external / "ices" / "cod_north_sea_2015", tmp_path / "tables")
    for place in (folder / "model", tmp_path / "alone" / "run"):
        place.mkdir(parents=True)
        shutil.copy(fit, place / "model.RData")
        source = reading.read(place.parent, Remarks())
        assert source.uncertainty is not None
        assert source.process_error[1] > 0.05
        assert len(source.surveys) == 2


@pytest.mark.parametrize("header", ["Low,R,High,Low,SSB,High,Low,F,High", "lo,Rec,hi,lo.1,SSB,hi.1,lo.2,Fbar,hi.2"])
def test_unnamed_bounds_may_stand_either_side_of_their_estimate(header, tmp_path):
    (tmp_path / "summary.csv").write_text(f"Year,{header}\n2001,500,1000,2000,80,100,125,0.2,0.3,0.45\n")
    found = read_series(tmp_path / "summary.csv")
    bounds = [(found[name].low[0], found[name].high[0]) for name in ("recruits", "ssb", "fbar")]
    assert bounds == [(500, 2000), (80, 125), (0.2, 0.45)]


@pytest.mark.parametrize("age", [1, 2, 3])
def test_a_gap_in_a_surveys_last_year_costs_it_no_age(age, tmp_path):
    survey = STOCK.survey.copy()
    survey[-1, age - 1] = np.nan
    text = table(survey, [1, 2, 3]).replace("nan", "NA")
    model = import_stock(write_taf(tmp_path, STOCK, survey_spring=text), uncertainty="none").model
    (kept,) = (each for each in model.data.samples if each.kind == "survey")
    assert_allclose(kept.values, survey, 1e-9)
    assert_allclose(model.data.index[:, 0], survey @ STOCK.weight[-3:, :3].mean(axis=0), 1e-6)


def test_an_age_that_a_survey_gave_up_is_left_out_aloud(tmp_path):
    survey = STOCK.survey.copy()
    survey[-10:, 2] = np.nan
    model = import_stock(write_taf(tmp_path, STOCK, survey_spring=table(survey, [1, 2, 3]).replace("nan", "NA"))).model
    assert_allclose(model.data.index[:, 0], survey[:, :2] @ STOCK.weight[-3:, :2].mean(axis=0), 1e-6)
    assert "lacks of late are left out: 3" in " ".join(model.fit.notes)


def test_another_m_at_age_is_noticed_and_is_not_taken_for_process_error(tmp_path):
    model = import_stock(write_taf(tmp_path, STOCK), natural_mortality=0.32).model
    assert model.survival_sd == 0
    assert "imply an M at age 1 that is 0.18 higher" in " ".join(model.fit.warnings)


def test_ages_of_mean_f_are_held_to_the_summary_and_to_f_msy(tmp_path, monkeypatch):
    source = reading.read(write(tmp_path, STOCK), Remarks())
    # An FLStock of inputs has all its ages for those of mean F, unless its author says otherwise.
    monkeypatch.setattr(reading, "read", lambda *_: replace(source, f_ages=(1, 6)))
    model = import_stock(tmp_path).model
    assert model.f_ages == (2, 4)
    assert "names ages 1-6" in " ".join(model.fit.warnings)
    monkeypatch.setattr(reading, "read", lambda *_: replace(source, f_ages=(2, 4), summary={}))
    ratio = STOCK.f[-1, :2].mean() / STOCK.f[-1, 1:4].mean()
    assert f"is {ratio:.2f} times" in " ".join(import_stock(tmp_path, f_ages=(1, 2)).model.fit.warnings)


def test_a_reported_catch_that_is_not_the_estimates_is_warned_of(tmp_path):
    model = import_stock(write_taf(tmp_path, STOCK, catage=table(STOCK.caught / 1.5))).model
    assert "1.50 times the reported catch" in " ".join(model.fit.warnings)


def test_stated_units_that_the_total_catch_contradicts_are_warned_of(tmp_path):
    remarks = estimated(write(tmp_path, STOCK, summary__csv=None), number_unit="ones")[2]
    assert "total catches is in another unit" in " ".join(remarks.warnings)


def test_a_proxy_is_named_beside_its_points(tmp_path):
    imported = import_stock(write(tmp_path, STOCK), proxy="spr40")
    shown = [each.quantity for each in imported.comparisons if "_MSY" in each.quantity]
    shown += [note for note in imported.model.fit.notes if note.startswith("The OM's B0")]
    assert len(shown) == 4 and all("SPR 40%" in each for each in shown)


def test_a_year_that_lacks_only_a_trace_of_an_index_is_kept(tmp_path):
    whole = STOCK.survey * [1, 1, 0.01]
    survey = whole.copy()
    survey[::2, 2] = np.nan
    folder = write_taf(tmp_path, STOCK, survey_spring=table(survey, [1, 2, 3]).replace("nan", "NA"))
    model = import_stock(folder).model
    assert_allclose(model.data.index[:, 0], whole @ STOCK.weight[-3:, :3].mean(axis=0), 1e-3)
    assert [each.every for each in model.monitoring if isinstance(each, mse.IndexSeries)] == []
