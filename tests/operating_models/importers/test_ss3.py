import gzip
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models.importers.ss3 import import_stock
from procedures import NoFishing
from tests.operating_models.importers.damage import fuzz
from tests.operating_models.importers.made_up_report import FIRST, LAST, R0, SURVEY_Q, YEARS, Run

RUNS = {
    "plain": Run(),
    "old layout with changing M": Run(old=True, rising_m=0.02),
    "changing M": Run(rising_m=0.02),
    "one sex": Run(sexes=1),
    "one sex of which half spawn": Run(sexes=1, female_share=0.5),
    "live discards": Run(survival=0.7),
    "late spawning": Run(spawn_month=5.5),
    "recruits at age 1": Run(spawn_month=10, settle_age=1, old=True),
    "Pope with live discards": Run(pope=True, survival=0.5),
    "eggs": Run(eggs=900),
    "Ricker": Run(option=2, parameter=1.3),
    "constant recruitment": Run(option=4),
    "hockey stick": Run(option=5, parameter=0.3),
    "hockey stick with a floor": Run(option=5, parameter=0.5, third=0.2),
    "Shepherd": Run(option=8, parameter=0.6, third=1.7),
    "Beverton-Holt by alpha and beta": Run(option=10, parameter=6),
}


def remarks(model):
    return " ".join(model.fit.notes + model.fit.warnings)


@pytest.fixture(scope="module")
def text():
    return Run().text()


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_the_import_reproduces_an_independent_simulation(run, tmp_path):
    imported = import_stock(run.write(tmp_path))
    model, (B0, _, records) = imported.model, run.simulate()
    replay = model.replay()
    assert_allclose(replay["biomass"], [each["ssb"] for each in records], 2e-4)
    assert_allclose(model.replay(by="fishing_mortality")["catch"], [each["catch"] for each in records], 2e-4)
    assert_allclose(replay["index"][:, 0], [SURVEY_Q * each["surveyed"] for each in records], 2e-4)
    assert_allclose(replay["index"][:, 1], [2 * each["ssb"] for each in records], 2e-4)
    assert_allclose(model.present.numbers, records[-1]["survivors"][:, run.settle_age :].ravel(), 2e-4)
    assert model.recruitment.expected(B0 / 7, LAST) == pytest.approx(run.recruits(B0 / 7, B0), 1e-4)
    unfished, msy, _ = run.reference_points()
    assert model.fit.estimates["benchmark_B0"] == pytest.approx(unfished, 1e-4)
    assert model.fit.estimates["benchmark_MSY"] == pytest.approx(msy, 2e-3)
    assert not any(each.failed for each in imported.comparisons)
    assert (model.stock.labels["biomass"][0] == "t") == (run.eggs == 1)


def test_residuals_give_the_errors_of_recruitment_and_indices(tmp_path):
    model, records = import_stock(Run().write(tmp_path)).model, Run().simulate()[2]
    residuals = np.array([each["residual"] for each in records])
    centred = residuals - residuals.mean()
    assert model.recruitment.sd == pytest.approx(residuals.std(ddof=1), 1e-4)
    assert model.recruitment.autocorrelation == pytest.approx(
        np.correlate(centred, centred, "full")[len(centred)] / (centred**2).sum(), 1e-3
    )
    errors = [each["survey_error"] for each in records[4:] if each["year"] != 2010]
    # The second index has two values, so it takes the report's standard error.
    assert_allclose(model.index_sd, [np.sqrt(np.mean(np.square(errors))), 0.9], 1e-4)
    assert np.isnan(model.data.index[2010 - FIRST, 0])
    assert "1 of its 12 values are left out" in remarks(model)


def test_projected_biology_is_the_mean_of_the_stated_years(tmp_path):
    run = Run(rising_m=0.02, benchmark_years=7)
    for options, years in (
        ({}, YEARS[-7:]),
        ({"recent_years": 2}, YEARS[-2:]),
        ({"recent_years": (2005, 2008)}, YEARS[4:8]),
    ):
        model = import_stock(run.write(tmp_path), **options).model
        assert f"biology and weights of {years[0]}-{years[-1]}" in model.fit.notes[0]
        assert_allclose(model.at_age.natural_mortality, np.mean([run.mortality(y) for y in years], 0).ravel(), 1e-5)
        assert_allclose(model.present.fishing_mortality, np.mean([run.f(y) for y in years], 0), 1e-5)
        assert model.fit.estimates["benchmark_MSY"] == pytest.approx(run.reference_points()[1], 1e-3)


@pytest.mark.parametrize(("closed", "years"), [((LAST - 1,), [LAST - 2, LAST]), (YEARS[-4:], [LAST - 4])])
def test_closed_years_leave_selectivity_and_catch_weights_undiluted(closed, years, tmp_path):
    run = Run(closed=closed)
    model = import_stock(run.write(tmp_path), recent_years=3).model
    assert_allclose(model.at_age.selectivity[1], run.selected(1).ravel(), 1e-5)
    for weight, used in zip(model.at_age.catch_weight, (YEARS[-3:], years), strict=True):
        assert_allclose(weight, np.mean([run.weight(year) for year in used], axis=0).ravel(), 1e-5)
    assert "Fleet Line has no selectivity or catch weights in " in remarks(model)
    assert "Fleet Trawl has no" not in remarks(model)


def test_shares_and_indices_go_on_as_in_the_recent_years(tmp_path):
    run = Run(benchmark_years=4)
    model, records = import_stock(run.write(tmp_path)).model, run.simulate()[2]
    catch = np.sum([each["catch"] for each in records[-4:]], axis=0)
    assert_allclose(list(model.shares.values()), catch / catch.sum(), 1e-4)
    expected = [SURVEY_Q * run.selected(2).ravel(), 2 * run.benchmark(run.fecundity).ravel()]
    assert_allclose(model.at_age.index_weight, expected, 1e-4)


def test_an_index_of_spawners_follows_the_fecundity_that_is_projected(tmp_path):
    at_age = import_stock(
        Run(benchmark_years=16).write(
            tmp_path, ("Fecund NA 1998 1 1 1 label 0 0.0", "Fecund NA 1998 1 1 1 label 0 0.1")
        )
    ).model.at_age
    assert at_age.fecundity[1] > 0.1
    assert_allclose(at_age.index_weight[1], 2 * at_age.fecundity, 1e-4)


def test_chosen_years_give_the_recruitment_residuals(tmp_path):
    residuals = [each["residual"] for each in Run().simulate()[2][2:9]]
    model = import_stock(Run().write(tmp_path), recruitment_years=(FIRST + 2, FIRST + 8)).model
    assert model.recruitment.sd == pytest.approx(np.std(residuals, ddof=1), 1e-4)


def dynamic_b0(model):
    study = mse.Study({"om": model}, {"closed": NoFishing()}, years=1, noise=False)
    return mse.run(study, replicates=1, jobs=1).dynamic_B0.item()


@pytest.mark.parametrize("initial_f", [0, 0.3])
def test_dynamic_b0_keeps_early_deviations_and_drops_the_initial_fishing(initial_f, tmp_path):
    run = Run(initial_f=initial_f, early_deviation=5, benchmark_years=1)
    survivors = replace(run, effort=0).simulate()[2][-1]["survivors"]
    expected = (survivors * run.fecundity(LAST)).sum()
    assert dynamic_b0(import_stock(run.write(tmp_path)).model) == pytest.approx(expected, 2e-5)


@pytest.mark.parametrize("unknown", [0, 2])
def test_recruitment_goes_on_from_the_last_estimated_deviation(unknown, tmp_path):
    run = Run(years_on_curve=unknown)
    curve = import_stock(run.write(tmp_path), recruitment_sd=0.7).model.recruitment
    kept, last = curve.autocorrelation**unknown, run.simulate()[2][-1 - unknown]["residual"] + 0.7**2 / 2
    assert abs(curve.autocorrelation) > 0.1
    assert [curve.last_deviation, curve.last_deviation_sd] == pytest.approx(
        [kept * last, 0.7 * np.sqrt(1 - kept**2)], 1e-3
    )


def test_with_no_estimated_deviations_recruitment_is_stationary(tmp_path):
    report = Run(years_on_curve=len(YEARS)).write(tmp_path, (" Main", " Fixed"), ("SR_autocorr 0", "SR_autocorr 0.6"))
    curve = import_stock(report).model.recruitment
    assert [curve.sd, curve.autocorrelation, curve.last_deviation, curve.last_deviation_sd] == [0.5, 0.6, 0, 0.5]


def test_an_unfished_projection_settles_at_the_stated_b0(tmp_path):
    run = Run(benchmark_years=1)
    model = import_stock(run.write(tmp_path)).model
    per_recruit = run.per_recruit(run.mortality(LAST), run.fecundity(LAST), run.weight(LAST), [0, 0])[1]
    virgin, spawners = run.simulate()[0], R0 * per_recruit
    for _ in range(200):
        spawners = per_recruit * run.recruits(spawners, virgin)
    study = mse.Study({"om": model}, {"closed": NoFishing()}, years=120, noise=False)
    assert mse.run(study, replicates=1, jobs=1).biomass.values.ravel()[-1] == pytest.approx(spawners, 1e-4)
    assert pytest.approx(spawners, 1e-4) == model.stock.reference.B0


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (("N_areas: 1", "N_areas: 3"), "N_areas is 3, but TIME_SERIES has 1"),
        (("N_seasons: 1", "N_seasons: 4"), "length of each season"),
        (("Max_age: 7", "Max_age: 900000000"), "lacks the ages"),
        (("1 2 2 2003 1 B", "1 2 3 2003 1 B"), "no row of NUMBERS_AT_AGE for 2003"),
        (("\nNatural_Mortality report", "\nOther report"), "there is no Natural_Mortality.*switched off"),
        (("FracFemale_GP_1", "Herm_Infl_age"), "hermaphroditism"),
        (("2 1 -1 1 1 0 1 0 Line", "2 4 -1 1 1 0 1 0 Line"), "predator"),
        (("3 # SR_Function", "11 # SR_Function"), "option 11 is unknown"),
        (("SR_regime", "SR_second_BLK1repl_2010"), "shape of the stock-recruit curve changes with time"),
        (("V3.30.23.00", "V3.11c"), "only 3.24 and 3.30"),
        (("Stock_Synthesis", "Something_else"), "not a Stock Synthesis report"),
        (("Fecund NA 2005", "Fecund NA 1905"), "no row of Fecund in AGE_SELEX for 2005"),
        (("1 1 1 2003 1 B TIME ", "1 1 1 2003 1 B TIME x"), r"line \d+: age 0 has 'x"),
    ],
)
def test_what_cannot_be_imported_is_named(edit, named, text, tmp_path):
    assert edit[0] in text
    (tmp_path / "Report.sso").write_text(text.replace(*edit))
    with pytest.raises(mse.InputError, match=named):
        import_stock(tmp_path)


def test_a_report_that_the_om_does_not_reproduce_fails_its_check(tmp_path):
    imported = import_stock(Run(spawn_month=7).write(tmp_path, ("of year: 0.5", "of year: 0")))
    assert imported.comparisons[0].failed
    assert "does not reproduce its source" in imported.model.fit.warnings[0]


def test_gzip_folders_and_windows_text_give_the_same(text, tmp_path):
    (tmp_path / "plain.sso").write_text(text)
    (tmp_path / "report.SSO.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    assert import_stock(tmp_path).comparisons == import_stock(tmp_path / "plain.sso").comparisons
    (tmp_path / "cut.gz").write_bytes(gzip.compress(text.encode())[:-200])
    with pytest.raises(mse.InputError, match="truncated"):
        import_stock(tmp_path / "cut.gz")


@pytest.mark.parametrize("whole_lines", [False, True])
@pytest.mark.parametrize("share", np.linspace(0.01, 0.995, 12).round(3))
def test_a_truncated_report_is_refused(share, whole_lines, text, tmp_path_factory):
    cut, path = text[: int(share * len(text))], tmp_path_factory.getbasetemp() / "cut.sso"
    path.write_text(cut[: cut.rfind("\n") + 1] if whole_lines else cut)
    with pytest.raises(mse.InputError, match=r"truncated|cut short"):
        import_stock(path)


def test_damage_gives_only_clear_errors(tmp_path):
    assert fuzz(import_stock, Run(survival=0.5).write(tmp_path), range(20))["refused"] > 5


def test_a_brief_report_is_told_how_to_become_a_full_one(text, tmp_path):
    (tmp_path / "Report.sso").write_text(text.replace("\nNUMBERS_AT_AGE", "\nOther"))
    with pytest.raises(mse.InputError, match=r"brief report.*detailed output.*starter\.ss") as refusal:
        import_stock(tmp_path)
    assert "truncated" not in str(refusal.value)


def in_a_spreadsheet(text, between):
    return "\n".join(between.join(line.split()) + between * 3 for line in text.splitlines()) + "\n"


HARMLESS = {
    "commas": lambda text: in_a_spreadsheet(text, ","),
    "tabs": lambda text: in_a_spreadsheet(text, "\t"),
    "no virgin recruits in the time series": lambda text: re.sub(r"((VIRG|INIT) 1 \S+) \S+", r"\1 0", text),
    "stray lines in the time series": lambda text: text.replace("\n1 2003 TIME", "\n1 2003 x recruits 5\n1 2003 TIME"),
    "a gap before the table of recruits": lambda text: text.replace("SR_Function\n", "SR_Function\n\n"),
    "no weight where nothing is selected": lambda text: re.sub(r"(bodywt 4 .* label) \S+", r"\1 -1.#IND", text),
    "a decimal year": lambda text: text.replace("3 Autumn 2005 ", "3 Autumn 2005.75 "),
    "two eras for the benchmarks' M": lambda text: text.replace(" BENCH ", " BENCH TIME "),
    "fecundity just below zero in the young": lambda text: re.sub(r"(Fecund .* label) 0", r"\1 -1e-4", text),
    "encountered catch by its old name": lambda text: text.replace("sel(", "enc("),
}


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_other_spellings_give_the_same(change, text, tmp_path):
    assert change(text) != text
    (tmp_path / "changed.sso").write_text(change(text))
    (tmp_path / "plain.sso").write_text(text)
    changed, plain = (import_stock(tmp_path / name) for name in ("changed.sso", "plain.sso"))
    assert changed.comparisons == plain.comparisons
    assert_allclose(changed.model.replay()["index"], plain.model.replay()["index"])


def test_a_report_with_no_indices_benchmarks_or_distinct_names_is_imported(tmp_path):
    edits = ("\nINDEX_2", "\nOff_1"), ("\nDERIVED_QUANTITIES", "\nOff_2"), (" Line", " Trawl")
    model = import_stock(Run().write(tmp_path, *edits)).model
    assert (model.data.fleets, model.data.series) == (("Trawl (1)", "Trawl (2)"), ())
    assert "no table of indices" in remarks(model)


def test_a_search_for_msy_that_left_no_f_does_not_stop_the_import(text, tmp_path):
    (tmp_path / "Report.sso").write_text(re.sub(r"(\nF \d 1998 .* label).*", r"\1" + " -nan" * 8, text))
    assert not any(each.failed for each in import_stock(tmp_path).comparisons)


def test_the_reports_ages_of_f_start_no_earlier_than_its_recruits(tmp_path):
    report = RUNS["recruits at age 1"].write(tmp_path, ("unweighted_3_6", "unweighted_0_6"))
    assert import_stock(report).model.f_ages == (1, 6)


def test_a_run_that_did_not_converge_is_warned_of(tmp_path):
    assert "converged" not in remarks(import_stock(Run().write(tmp_path)).model)
    warnings = import_stock(Run().write(tmp_path, ("Level: 1e-05", "Level: 3.2"))).model.fit.warnings
    assert any("final gradient is 3.2" in each for each in warnings)


def test_a_catch_multiplier_is_warned_of(tmp_path):
    assert "was given" not in remarks(import_stock(Run().write(tmp_path)).model)
    warnings = import_stock(Run(reported=0.8).write(tmp_path)).model.fit.warnings
    assert any("was given: Trawl +25%." in each for each in warnings)


def test_a_prior_on_depletion_and_the_mean_of_a_super_period_are_no_values_of_an_index(text, tmp_path):
    pooled = re.search(r"(3 Autumn 2016 .*) _ 1", text)
    edits = (" 30 0 Eggs", " 34 0 Eggs"), (pooled[0], f"{pooled[1]} end_SuprPer 1")
    model = import_stock(Run().write(tmp_path, *edits)).model
    assert model.data.series == ("Autumn",) and "a prior on depletion" in remarks(model)
    assert np.isnan(model.data.index[-2:, 0]).tolist() == [False, True]


def test_a_fleet_that_never_fished_is_kept(tmp_path):
    imported = import_stock(Run(closed=tuple(YEARS)).write(tmp_path))
    assert imported.model.shares == {"Trawl": 1, "Line": 0}
    assert not any(each.failed for each in imported.comparisons)


def test_a_stale_last_row_of_fecundity_is_rescaled(text, tmp_path):
    stale = Run(eggs=1.02).text()
    (row, other) = (re.search(rf"Fecund NA {LAST} .*", each)[0] for each in (text, stale))
    imported = import_stock(Run().write(tmp_path, (row, other)))
    assert_allclose(imported.model.past.at_age[-1].fecundity, Run().fecundity(LAST).ravel(), 1e-4)
    assert "multiplied by 0.9804" in remarks(imported.model)


def test_an_index_whose_month_changed_goes_on_from_its_last_expected_value(tmp_path):
    """Until 2009 the report's expected values are 20% lower than those of the printed weights."""
    run, records = Run(), Run().simulate()[2]
    edits = []
    for each in records[4:9]:
        values = [each["surveyed"], *SURVEY_Q * each["surveyed"] * np.exp([each["survey_error"], 0])]
        edits.append([" ".join(f"{scale * value:.6g}" for value in values) for scale in (1, 0.8)])
    model = import_stock(run.write(tmp_path, *edits)).model
    expected = [SURVEY_Q * each["surveyed"] * (0.8 if each["year"] <= 2010 else 1) for each in records]
    assert_allclose(model.replay()["index"][:, 0], expected, 1e-4)
    assert_allclose(model.at_age.index_weight[0], SURVEY_Q * run.selected(2).ravel(), 1e-4)


def test_deviations_that_were_fixed_at_zero_give_sigma_r(tmp_path):
    assert import_stock(Run(years_on_curve=len(YEARS)).write(tmp_path)).model.recruitment.sd == 0.5


@pytest.mark.parametrize("name", ["control", "virgin_recruits_zero", "last_fecund_row", "survey_month_swings"])
def test_the_shared_cases_pass(name, external):
    path = external.parent / "cases" / "ss3" / f"{name}.sso"
    imported = import_stock(path, uncertainty="none")
    assert not any(each.failed for each in imported.comparisons)
    expected = [
        float(row[5])
        for row in map(str.split, path.read_text().splitlines())
        if row[:1] == ["2"] and row[-2:] == ["0.1", "1"]
    ]
    assert_allclose(imported.model.replay()["index"][:, 0], expected, 1e-4)


def lines_of(folder):
    (path,) = folder.glob("Report.sso*")
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return content.decode("latin-1").splitlines()


# One for each layout and structure.
REAL = ["simple_small", "pacific_hake_2015", "red_snapper_gom", "yellowtail_2017", "hake_iberian", "swordfish_io"]


@pytest.mark.parametrize("name", REAL)
def test_real_reports(name, external):
    """Against the report's SSB in every year, and its numbers at the start of the forecast."""
    imported = import_stock(external / "ss3" / name, uncertainty="none")
    model, lines = imported.model, lines_of(external / "ss3" / name)
    ssb = np.zeros(len(model.data.years))
    for line in lines:
        if found := re.match(r"\d (\d+) TIME 1 \S+ \S+ (\S+)", line):
            ssb[int(found[1]) - model.data.years[0]] += float(found[2])
    assert_allclose(model.replay(by="fishing_mortality")["biomass"], ssb, 1e-4)
    assert not any(each.failed for each in imported.comparisons if each.quantity.startswith("Replayed"))
    opening = f" {model.data.years[-1] + 1} 1 {model.data.years[-1] + 1} B FORE "
    numbers = model.present.numbers.reshape(-1, len(model.ages))
    ahead = np.array([line.split(opening)[1].split() for line in lines if opening in line][: len(numbers)], float)
    assert_allclose(numbers[:, 1:].sum(axis=0), ahead[:, 1:].sum(axis=0), 1e-4)


@pytest.mark.parametrize(("name", "reported"), [("simple_small", 55099.2), ("anglerfish", 142735)])
def test_dynamic_b0_is_that_of_real_reports(name, reported, external):
    """From the first forecast year of Dynamic_Bzero. simple_small starts at half its B0."""
    model = import_stock(external / "ss3" / name, uncertainty="none").model
    assert dynamic_b0(model) == pytest.approx(reported, 1e-5)


@pytest.mark.parametrize(("name", "curve"), [("sma_natl", "survivorship"), ("hake_chile", "ricker_power")])
def test_real_curves_give_the_reports_own_table_of_them(name, curve, external):
    ours = import_stock(external / "ss3" / name, uncertainty="none").model.recruitment
    lines = lines_of(external / "ss3" / name)
    start = next(i for i, line in enumerate(lines) if line.startswith("SSB/SSB_virgin"))
    depletion, *_, recruits = np.loadtxt(lines[start + 10 : start + 100]).T
    assert ours.curve == curve
    # In 3.30.11 that table is out by a constant factor. The check of each year's expected recruits holds the scale.
    ratio = ours.expected(depletion * ours.B0 + 0.1, 2000) / recruits
    assert_allclose(ratio, ratio.mean(), 1e-4)
