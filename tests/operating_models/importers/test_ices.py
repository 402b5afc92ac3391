import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models.importers.ices import import_stock
from procedures import IcesAdviceRule, NoFishing, PastEffort
from tests.operating_models.importers import made_up_folder as made_up
from tests.operating_models.importers.made_up_folder import AGES, YEARS, lowestoft, simulate, table, write

STOCK = simulate()


def remarks(model):
    return " ".join(model.fit.notes + model.fit.warnings)


def changed(values, place, value):
    values = np.array(values)
    values[place] = value
    return values


def test_the_import_reproduces_an_independent_simulation(tmp_path):
    model = import_stock(write(tmp_path, STOCK)).model
    replay = model.replay()
    assert_allclose(replay["biomass"], STOCK.ssb, 1e-5)
    assert_allclose(replay["fishing_mortality"], STOCK.f[:, 1:4].mean(axis=1), 1e-5)
    assert_allclose(model.present.numbers[1:], STOCK.next_n[1:], 1e-6)
    assert_allclose(replay["index"][:, 0], STOCK.survey @ STOCK.weight[-3:, :3].mean(axis=0), 1e-5)
    assert_allclose(replay["index"][-8:], model.data.index[-8:], 1e-5)
    assert_allclose(model.at_age.catch_weight[0], STOCK.catch_weight[-3:].mean(axis=0), 1e-6)
    assert model.f_ages == (2, 4)
    assert [model.fit.estimates[f"ices_{name}"] for name in ("f_msy", "b_lim", "b_trigger")] == [0.3, 40_000, 56_000]
    assert "process error" not in remarks(model)


def test_the_ices_rule_gives_the_catch_of_a_hand_forecast(tmp_path):
    stock = simulate(sd=0)
    model = import_stock(write(tmp_path, stock)).model
    study = mse.Study({"om": model}, {"rule": IcesAdviceRule(0.3, 1.0)}, years=1, noise=False)
    results = mse.run(study, replicates=1, jobs=1)
    f, m = 0.3 * stock.f[-1] / stock.f[-1, 1:4].mean(), stock.m[-1]
    catch = stock.next_n * f / (f + m) * (1 - np.exp(-f - m)) @ stock.catch_weight[-3:].mean(axis=0)
    spawning = stock.next_n * np.exp(-made_up.F_BEFORE * f - made_up.M_BEFORE * m) * stock.maturity[-1]
    assert results.catch.item() == pytest.approx(catch, 1e-5)
    assert results.biomass.item() == pytest.approx(spawning @ stock.weight[-3:].mean(axis=0), 1e-5)


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("hockey_stick", made_up.hockey_stick),
        ("beverton_holt", lambda spawners: 5 * spawners / (1 + spawners / 25_000)),
        ("ricker", lambda spawners: 3.5 * spawners * math.exp(-spawners / 90_000)),
    ],
)
def test_each_curve_is_recovered_from_exact_recruits(name, curve, tmp_path):
    stock = simulate(curve, sd=0)
    fitted = import_stock(write(tmp_path, stock), curve=name).model.recruitment
    for spawners in (5_000, 50_000, 300_000):
        assert fitted.expected(spawners, 2021) == pytest.approx(curve(spawners), 1e-4)


def test_a_curve_that_the_data_do_not_bound_is_refused_or_flagged(tmp_path):
    folder = write(tmp_path, simulate(lambda spawners: 0.2 * spawners**1.15, sd=0))
    with pytest.raises(mse.InputError, match="never levels off"):
        import_stock(folder, curve="beverton_holt")
    assert "do not say where it levels off" in remarks(import_stock(folder).model)


def test_a_ricker_fit_is_the_linear_regression_with_its_mean_corrected(tmp_path):
    fitted = import_stock(write(tmp_path, STOCK), curve="ricker", recruitment_years=(1986, 2015)).model.recruitment
    spawners, recruits = STOCK.ssb[4:34], STOCK.n[5:35, 0]
    line = np.polyfit(spawners, np.log(recruits / spawners), 1)
    sd = (np.log(recruits / spawners) - np.polyval(line, spawners)).std(ddof=1)
    assert fitted.sd == pytest.approx(sd, 1e-5)
    assert fitted.expected(60_000, 2021) == pytest.approx(60_000 * np.exp(np.polyval(line, 60_000) + sd**2 / 2), 1e-4)


def test_process_error_is_measured_and_the_projection_starts_from_the_estimates(tmp_path):
    stock = simulate(process_error=0.15)
    imported = import_stock(write(tmp_path, stock))
    assert imported.model.fit.diagnostics["process_error_sd"] == pytest.approx(0.15, 0.15)
    assert_allclose(imported.model.stock.biomass, stock.ssb, 1e-6)
    assert imported.model.present.numbers[2] == pytest.approx(
        stock.n[-1, 1] * math.exp(-stock.f[-1, 1] - stock.m[-1, 1])
    )
    assert not any(each.failed for each in imported.comparisons)
    assert "process error in survival" in remarks(imported.model)


def test_sam_names_an_index_file_and_tables_as_assessed(tmp_path):
    plain = dict.fromkeys(f"{name}__txt" for name in ("caton", "canum", "weca", "west", "natmor", "matprop"))
    values = [STOCK.caught, STOCK.catch_weight, STOCK.weight, STOCK.m, STOCK.maturity]
    sam = {
        f"{name}__dat": lowestoft(each, 2) for name, each in zip(("cn", "cw", "sw", "nm", "mo"), values, strict=True)
    }
    coded = {f"x{code}__dat": lowestoft(each, code) for code, each in enumerate(values, start=2)}
    index = "Stock\n1\n" + "".join(f"C:\\VPA\\X{code}.DAT\n" for code in range(2, 7))
    folders = [
        write(tmp_path / "sam", STOCK, **plain, **sam, lw__dat=lowestoft(2 * STOCK.weight, 2)),
        write(tmp_path / "index", STOCK, **plain, **coded, old__dat=lowestoft(STOCK.m * 2, 5), stock__idx=index)
        / "stock.idx",
        write(tmp_path / "tables", STOCK, natmor__txt=lowestoft(0.9, 5, 3), m_as_assessed__csv=table(STOCK.m)),
    ]
    for folder in folders:
        assert_allclose(import_stock(folder).model.replay()["biomass"], STOCK.ssb, 1e-5)


def test_landings_and_discards_are_added(tmp_path):
    parts = {
        "caton__txt": lowestoft(STOCK.catch[:, None] * 0.9, 1, 5),
        "canum__txt": lowestoft(0.75 * STOCK.caught, 2),
        "weca__txt": lowestoft(1.2 * STOCK.catch_weight, 3),
        "disnum__txt": lowestoft(0.25 * STOCK.caught, 22),
        "wedis__txt": lowestoft(0.4 * STOCK.catch_weight, 23),
    }
    model = import_stock(write(tmp_path, STOCK, **parts)).model
    assert_allclose(model.data.catch[:, 0], STOCK.catch, 1e-6)
    assert_allclose(model.replay()["biomass"], STOCK.ssb, 1e-5)


def test_older_ages_join_the_plus_group_and_gaps_are_filled_aloud(tmp_path):
    caught = np.column_stack([STOCK.caught[:, :-1], STOCK.caught[:, -1:] * [0.75, 0.25]])
    weight = changed(
        np.column_stack([STOCK.catch_weight[:, :-1], STOCK.catch_weight[:, -1:] * [0.9, 1.3]]), (3, 0), np.nan
    )
    files = {
        "canum__txt": lowestoft(caught[:-1], 2, 1, YEARS[:-1], [1, 7]),
        "weca__txt": lowestoft(weight[:-1], 3, 1, YEARS[:-1], [1, 7]),
        "caton__txt": None,
    }
    model = import_stock(write(tmp_path, STOCK, **files)).model
    used = np.array([each.catch_weight[0] for each in model.past.at_age])
    assert_allclose(used[:-1, 1:], STOCK.catch_weight[:-1, 1:], 1e-6)
    assert_allclose(used[-1], STOCK.catch_weight[-4:-1].mean(axis=0), 1e-6)
    for said in (
        "past the plus group",
        "weca.txt ends in 2019",
        "no weight for 1 ",
        "no reported catch for 2020",
    ):
        assert said in remarks(model)


def test_survivors_given_for_the_year_after_the_last_f_are_used(tmp_path):
    numbers = table(np.vstack([STOCK.n, 2 * STOCK.next_n]), years=[*YEARS, 2021])
    model = import_stock(write(tmp_path, STOCK, n_at_age__csv=numbers)).model
    assert model.data.years[-1] == 2020
    assert_allclose(model.present.numbers[1:], 2 * STOCK.next_n[1:], 1e-6)


@pytest.mark.parametrize("closed", [[2019], [2020], [2018, 2019]])
@pytest.mark.parametrize("placeholder", [0, np.nan, 0.001])
def test_closed_years_leave_selectivity_and_catch_weights_undiluted(closed, placeholder, tmp_path):
    is_closed = np.isin(YEARS, closed)
    stock = simulate(pressure=~is_closed)
    weights = lowestoft(changed(stock.catch_weight, is_closed, placeholder), 3)
    model = import_stock(write(tmp_path, stock, weca__txt=weights)).model
    assert_allclose(model.at_age.selectivity[0], stock.f[0] / stock.f[0, 1:4].mean(), 1e-6)
    assert_allclose(model.at_age.catch_weight[0], stock.catch_weight[-3:][~is_closed[-3:]].mean(axis=0), 1e-6)
    assert f"no selectivity or catch weights in {', '.join(map(str, closed))}," in remarks(model)
    study = mse.Study({"om": model}, {"rule": PastEffort(2012, 2016)}, years=1, noise=False)
    assert mse.run(study, replicates=1).fishing_mortality.item() == pytest.approx(stock.f[31:36, 1:4].mean(), 1e-6)


def test_dynamic_b0_bears_no_mark_of_fishing_before_the_first_year(tmp_path):
    """Recruitment is constant, so the unfished stock is in equilibrium however short the history."""
    stock = simulate(lambda spawners: 100_000, sd=0)
    short = {f"{name}_at_age__csv": table(getattr(stock, name)[-7:], years=YEARS[-7:]) for name in "nf"}
    summary = table(np.column_stack([stock.ssb, stock.f[:, 1:4].mean(axis=1)])[-7:], ["ssb", "fbar"], YEARS[-7:])
    model = import_stock(write(tmp_path, stock, **short, summary__csv=summary, fleet__txt=None)).model
    m = stock.m[0]
    numbers = 100_000 * np.exp(m - m.cumsum()) / [1, 1, 1, 1, 1, 1 - math.exp(-m[-1])]
    expected = numbers * np.exp(-made_up.M_BEFORE * m) * stock.maturity[0] @ stock.weight[-3:].mean(axis=0)
    study = mse.Study({"om": model}, {"rule": NoFishing()}, years=1, noise=False)
    assert mse.run(study, replicates=1).dynamic_B0.item() == pytest.approx(expected, 1e-5)
    assert "Dynamic B0 starts in 2014 from an unfished equilibrium" in remarks(model)


def test_the_first_projected_index_and_its_error_follow_the_survey(tmp_path):
    stock, errors = simulate(sd=0), 0.3 * (-1.0) ** np.arange(len(YEARS))
    stock.survey *= np.exp(errors)[:, None]
    model = import_stock(write(tmp_path, stock)).model
    assert model.index_sd[0] == pytest.approx(errors[10:].std(ddof=1), 1e-5)
    study = mse.Study({"om": model}, {"rule": NoFishing()}, years=1, noise=False)
    alive, weight = stock.next_n * np.exp(-made_up.SURVEY_TIME * stock.m[-1]), stock.weight[-3:].mean(axis=0)
    spawners = stock.next_n * np.exp(-made_up.M_BEFORE * stock.m[-1]) * stock.maturity[-1] @ weight
    expected = [(alive * weight)[:3] @ made_up.SURVEY_Q, spawners / 50]
    assert_allclose(mse.run(study, replicates=1)["index"].values.ravel(), expected, 1e-5)
    assert_allclose(model.present.spawners, stock.ssb[-1:], 1e-6)


def test_the_cap_on_f_lets_the_history_happen(tmp_path):
    stock = simulate(pressure=np.where(np.array(YEARS) == 1983, 12, 1))
    assert stock.f.max() > 3.5
    assert_allclose(
        import_stock(write(tmp_path, stock)).model.replay(by="fishing_mortality")["biomass"], stock.ssb, 1e-5
    )


def test_recent_recruits_far_from_the_curve_are_warned_of(tmp_path):
    scale = iter([1] * 29 + [0.6] * 11)
    poor = simulate(lambda spawners: 100_000 * next(scale), sd=0)
    model = import_stock(write(tmp_path, poor), recruitment_years=(1982, 2010), curve="hockey_stick").model
    assert "Recruitment since 2011 has averaged 0." in remarks(model)
    assert "too hopeful" in remarks(model)
    assert "has averaged" not in remarks(import_stock(write(tmp_path, STOCK)).model)


def test_f_msy_at_the_edge_of_collapse_is_warned_of(tmp_path):
    """Yield per recruit peaks near an F of 0.5, which only the usual, more productive stock can bear."""
    weak = simulate(lambda spawners: 0.9 * min(spawners, 60_000), sd=0, pressure=0.4)
    assert "edge of collapse" in remarks(import_stock(write(tmp_path, weak)).model)
    assert "edge of collapse" not in remarks(import_stock(write(tmp_path, STOCK)).model)


def test_the_wrong_stock_weights_fail_the_check(tmp_path):
    imported = import_stock(write(tmp_path, STOCK, west__txt=lowestoft(1.02 * STOCK.weight, 4)))
    assert imported.comparisons[0].failed
    assert imported.comparisons[0].difference == pytest.approx(0.02, 1e-4)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"n_at_age__csv": None}, "numbers: a table natage.csv or n_at_age.csv"),
        ({"matprop__txt": None, "summary__csv": None}, "maturity: a table maturity.csv"),
        ({"n_at_age__csv": table(30 * STOCK.n)}, "Numbers must be in thousands"),
        ({"n_at_age__csv": table(np.log(STOCK.n / 1e4))}, "is negative"),
        ({"f_at_age__csv": table(STOCK.f[:, :-1], AGES[:-1])}, "its ages are 1-5"),
        ({"f_at_age__csv": table(STOCK.f[:3], years=YEARS[:3])}, "only 3 years in common"),
        ({"f_at_age__csv": table(changed(STOCK.f, (2, 3), np.nan))}, "no value at age 4 in 1983"),
        (
            {"west__txt": lowestoft(changed(STOCK.weight, (2, 3), -1), 4)},
            "west.txt: there is no value at age 4 in 1983",
        ),
        ({"west__txt": lowestoft(STOCK.weight[:-3], 4, 1, YEARS[:-3])}, "does not cover the years"),
        ({"matprop__txt": lowestoft(100 * STOCK.maturity, 6)}, "is 30, outside 0 to 1"),
        ({"nm__dat": lowestoft(2 * STOCK.m, 5)}, "several files of natural mortality"),
        ({"summary__csv": None}, "--f-ages"),
        ({"refpts__csv": "Fmsy,Blim\n0.3,40\n"}, "Give it in tonnes"),
        ({"index__txt": "Stock\n2\na.txt\nb.txt\nc.txt\n"}, "files for each sex"),
    ],
)
def test_mistakes_are_named(files, message, tmp_path):
    with pytest.raises(mse.InputError, match=message):
        import_stock(write(tmp_path, STOCK, **files))


@pytest.mark.parametrize(("name", "f_ages"), [("cod_north_sea_2015", (2, 4)), ("herring_north_sea_2018", (2, 6))])
def test_real_folders(name, f_ages, external):
    model = import_stock(external / "ices" / name).model
    summary = pd.read_csv(external / "ices" / name / "summary.csv")
    assert model.data.years.tolist() == summary.year.tolist()
    assert_allclose(model.stock.biomass, summary.ssb, 1e-5)
    assert model.f_ages == f_ages
    rule = IcesAdviceRule(model.fit.estimates["ices_f_msy"], model.fit.estimates["ices_b_trigger"])
    results = mse.run(mse.Study({"om": model}, {"rule": rule}), replicates=20, jobs=1)
    assert results.fishing_mortality.max() == pytest.approx(rule.f_target, 1e-5)
