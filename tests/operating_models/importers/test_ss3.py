import contextlib
import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from operating_models.importers.ss3 import import_stock
from procedures import NoFishing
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
        (("N_areas: 1", "N_areas: 3"), "3 areas"),
        (("N_seasons: 1", "N_seasons: 4"), "4 seasons"),
        (("Season_Durations: 1", "Season_Durations: 0.25"), "seasons of 0.25 years"),
        (("N_bio_patterns: 1", "N_bio_patterns: 2"), "2 growth morphs"),
        (("N_platoons: 1", "N_platoons: 5"), "platoons"),
        (("1 2 2 2003 1 B", "1 2 3 2003 1 B"), "settlement events"),
        (("FracFemale_GP_1", "Herm_Infl_age"), "hermaphroditism"),
        (("2 1 -1 1 1 0 1 0 Line", "2 4 -1 1 1 0 1 0 Line"), "predator"),
        (("3 # SR_Function", "7 # SR_Function"), "survival-based"),
        (("SR_regime", "SR_LN(R0)_BLK1repl_2010"), "changes with time"),
        (("V3.30.23.00", "V3.24U"), "only 3.30"),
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


@given(share=st.floats(0.01, 0.995), whole_lines=st.booleans())
def test_a_truncated_report_is_refused(share, whole_lines, text, tmp_path_factory):
    cut, path = text[: int(share * len(text))], tmp_path_factory.getbasetemp() / "cut.sso"
    path.write_text(cut[: cut.rfind("\n") + 1] if whole_lines else cut)
    with pytest.raises(mse.InputError, match="truncated"):
        import_stock(path)


@given(data=st.data(), junk=st.sampled_from(["", "x", "nan", "-1", "0", "1e999", "1 2", "\n\n"]))
def test_a_damaged_cell_never_gives_a_traceback(data, junk, text, tmp_path_factory):
    lines, path = text.splitlines(), tmp_path_factory.getbasetemp() / "damaged.sso"
    at = data.draw(st.integers(0, 130) | st.integers(0, len(lines) - 1))
    cells = lines[at].split(" ")
    cells[data.draw(st.integers(0, len(cells) - 1))] = junk
    path.write_text("\n".join([*lines[:at], " ".join(cells), *lines[at + 1 :], ""]))
    with contextlib.suppress(mse.InputError):
        import_stock(path)


# The last SSB, SSB_unfished and Dead_Catch_MSY of each report.
REAL = {
    "simple_small": (9552.99, 54773.8, 4962.01),
    "herring_bothnia": (779999, 1.34189e6, 134161),
    "anglerfish": (39389.4, 126531, 24094.8),
}


@pytest.mark.parametrize("name", REAL)
def test_real_reports(name, external):
    model = import_stock(external / "ss3" / name).model
    rows = [line.split() for line in (external / "ss3" / name / "Report.sso").read_text().splitlines()]
    ssb = [float(row[6]) for row in rows if row[:1] == ["1"] and row[2:4] == ["TIME", "1"]]
    last, unfished, msy = REAL[name]
    assert ssb[-1] == last
    assert_allclose(model.replay()["biomass"], ssb, 1e-4)
    assert_allclose([model.fit.estimates[f"benchmark_{each}"] for each in ("B0", "MSY")], [unfished, msy], 1e-4)
    assert pytest.approx(unfished, 0.01) == model.stock.reference.B0
    assert pytest.approx(msy, 0.05) == model.stock.reference.MSY
    start = [str(model.data.years[-1] + 1), "B", "FORE"]
    ahead = np.array([row[12:] for row in rows if row[9:12] == start][: len(model.sex_ratio)], dtype=float)
    assert_allclose(model.present.numbers.reshape(ahead.shape)[:, 1:], ahead[:, 1:], 1e-4)


@pytest.mark.parametrize(("name", "reported"), [("simple_small", 55099.2), ("anglerfish", 142735)])
def test_dynamic_b0_is_that_of_real_reports(name, reported, external):
    """From the first forecast year of Dynamic_Bzero. simple_small starts at half its B0."""
    assert dynamic_b0(import_stock(external / "ss3" / name).model) == pytest.approx(reported, 1e-5)


def test_a_real_f_msy_on_the_cap_is_warned_of_once(external):
    model = import_stock(external / "ss3" / "pcod_ai").model
    assert model.fit.warnings == model.stock.fit.warnings
    assert sum("those of that cap" in text for text in model.fit.warnings) == 1


def test_the_real_seasonal_report_is_refused(external):
    with pytest.raises(mse.InputError, match="4 seasons"):
        import_stock(external / "ss3" / "albacore_io_seasonal")
