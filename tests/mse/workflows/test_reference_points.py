"""Stochastic reference points, against stocks whose answers are known, and against EqSim."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import mse
import operating_models as om
from operating_models.importers.ices import import_stock
from procedures import NoFishing
from tests import toy
from tests.mse.workflows import eqsim_comparison as eqsim
from tests.operating_models.age_structured.plain_stock import B0, R0, per_recruit, specified
from tests.operating_models.importers.made_up_folder import simulate, write

Z95 = 1.6448536
SMALL = {"draws": 20, "years": 20, "f": [0.2, 0.4, 0.6, 0.9, 1.5]}


def find(models, **settings):
    models = models if isinstance(models, dict) else {"om": models}
    return mse.stochastic_reference_points(mse.Study(models, {"rule": NoFishing()}), **settings)


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    return import_stock(write(tmp_path_factory.mktemp("source"), simulate()))


def equilibrium(f):
    """SSB and yield on the plain stock's Beverton-Holt curve of steepness 0.7."""
    spawners, caught = per_recruit(f)
    biomass = (4 * 0.7 * R0 * spawners - B0 * 0.3) / (5 * 0.7 - 1)
    return biomass, biomass / spawners * caught


def test_without_noise_the_points_are_those_of_the_equilibrium():
    stock = specified(om.Recruitment(0.7, sd=0))
    points = find(stock, curves="own", f_cv=0, b_lim=1500, b_trigger=2100, draws=20, years=160).points.loc["om"]
    best = minimize_scalar(lambda f: -equilibrium(f)[1], bounds=(0, 1)).x
    ends = [brentq(lambda f: equilibrium(f)[1] / equilibrium(best)[1] - 0.95, *side) for side in ((0, best), (best, 1))]
    assert points[["F_MSY", "F_lower", "F_upper"]].tolist() == pytest.approx([best, *ends], abs=0.003)
    assert points[["B_MSY", "MSY"]].tolist() == pytest.approx(equilibrium(best), rel=0.01)
    # Risk jumps from 0 to 1, so Fp.05 is known only to within a step. At B_lim the rule cuts F by B_lim / B_trigger.
    at_limit = brentq(lambda f: equilibrium(f)[0] - 1500, 0, 1)
    assert points[["Fp05", "Fp05_with_B_trigger"]].tolist() == pytest.approx([at_limit, at_limit * 1.4], rel=0.06)


def one_cohort(sd):
    """Only age 2 spawns, and recruitment is level. So SSB is 1,000 exp(e - sd^2 / 2 - F), with last year's e and F."""
    return om.SpecifiedStock(
        om.LifeHistory(range(1, 4), natural_mortality=0.2, maturity=[0, 1, 0], weight=[1, 1, 1]),
        recruitment=om.Recruitment(1000, curve="hockey_stick", sd=sd, autocorrelation=0.5 * bool(sd)),
        B0=1000,
        depletion=0.8,
        last_year=2020,
        selectivity={"boats": om.FreeSelectivity([1, 1, 1])},
    ).condition()


def test_fp05_follows_from_the_error_in_f_whose_cv_is_that_of_a_step():
    points = find(one_cohort(0), curves="own", b_lim=500, f=np.arange(0.3, 0.7, 0.05), years=40).points.loc["om"]
    assert points.Fp05 == pytest.approx(np.log(2) * np.exp(-Z95 * 0.212 / np.sqrt(1 - 0.423**2)), abs=0.006)


def test_fp05_follows_from_the_noise_in_recruits_and_its_error_covers():
    settings = {"curves": "own", "b_lim": 300, "f_cv": 0, "f": [0.3, 0.4, 0.5, 0.6], "draws": 200, "years": 20}
    stock, expected = one_cohort(0.4), np.log(1000 / 300) - 0.4**2 / 2 - Z95 * 0.4
    runs = pd.concat([find(stock, seed=seed, **settings).points for seed in range(25)])
    assert runs.Fp05.mean() == pytest.approx(expected, abs=3 * runs.Fp05_error.mean() / 5)
    assert runs.Fp05.std() / runs.Fp05_error.mean() == pytest.approx(1, abs=0.35)


def test_the_errors_of_the_medians_match_their_spread_among_seeds():
    stock = specified(om.Recruitment(0.7, sd=0.5)).condition()
    settings = {"curves": "own", "f": np.arange(0.1, 0.8, 0.1), "draws": 100, "years": 30}
    runs = pd.concat([find(stock, seed=seed, **settings).points for seed in range(20)])
    for name in ("F_MSY", "MSY", "F_upper"):
        assert 0.6 < runs[name].std() / runs[f"{name}_error"].mean() < 1.5, name


@pytest.mark.parametrize("case", ["hockey", "mix_recent"])
def test_cod_agrees_with_eqsim(external, case):
    levels = {"hockey": [0.75, 0.85, 0.95, 1.05], "mix_recent": [0.55]}[case]
    ours = eqsim.ours(external / "eqsim", case, f=[0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, *levels])
    theirs = eqsim.theirs(external / "eqsim", case)
    for name, limit in eqsim.LIMITS.items():
        assert ours[name] == pytest.approx(theirs[name], abs=limit), name


def test_an_import_gives_its_own_limits_and_a_stress_is_left_out_aloud(imported):
    found = find({"base": imported.model, "poor": mse.Stressed(imported.model, regime_shift={2022: 0.5})}, **SMALL)
    assert found.points[["B_lim", "B_trigger"]].to_numpy().tolist() == [[40_000, 56_000]] * 2
    assert "B_lim is 40,000: the source's own" in found.notes["base"][0]
    assert found.points.loc["base"].equals(found.points.loc["poor"])
    assert "stresses are left out (regime_shift)" in found.warnings["poor"][0]
    alone = find({"base": imported.model, "stated": specified()}, om="base", **SMALL)
    assert alone.points.loc["base"].equals(found.points.loc["base"])
    assert len(found.curves) == 40 and set(found.by_f.om) == {"base", "poor"}


def test_the_cap_on_f_msy_and_points_that_do_not_exist_are_told():
    stock, settings = specified(om.Recruitment(0.7, sd=0.4)).condition(), SMALL | {"curves": "own"}
    capped = find(stock, **settings, b_lim=3500)
    assert capped.points.F_MSY_capped["om"] == capped.points.Fp05["om"] < capped.points.F_MSY["om"]
    assert any("ICES would cap" in each for each in capped.warnings["om"])
    hopeless = find(stock, **settings, b_lim=12_000)
    assert np.isnan(hopeless.points.Fp05["om"]) and "Even with no fishing" in hopeless.warnings["om"][0]
    short = find(stock, **settings | {"f": [0.01, 0.02, 0.03, 0.04]}, b_lim=1000)
    assert short.points[["F_MSY", "MSY", "Fp05"]].isna().all(axis=None)
    assert "too soon to find F_MSY or Fp.05" in short.warnings["om"][0]


def test_an_om_that_cannot_take_it_is_refused_by_name():
    with pytest.raises(mse.InputError, match=r"OM 'stated' has no .* were not estimated. --curves own"):
        find({"stated": specified()})
    with pytest.raises(mse.InputError, match=r"OM '.*' has no .* cannot take fitted stock-recruit curves"):
        mse.stochastic_reference_points(toy.study())
    with pytest.raises(mse.InputError, match="does not tell landings from discards"):
        find(specified(), curves="own", msy_on="landings")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"b_lim": -1}, "B_lim"),
        ({"f_phi": 1}, "phi"),
        ({"draws": 5}, "draws"),
        ({"f": [0.1]}, "5 to 201 levels"),
        ({"recruitment_years": (1900, 2000)}, "within 1982-2020"),
        ({"recruitment_years": 3}, "needs 5 years"),
        ({"recruitment_years": 10, "curves": "own"}, "nothing is fitted"),
        ({"om": "other"}, "Unknown OM"),
    ],
)
def test_bad_settings(imported, settings, cause):
    with pytest.raises(mse.InputError, match=cause):
        find(imported.model, **settings)


def test_parameter_draws_give_way_to_their_mean(imported):
    point = replace(imported.model, fit=mse.Fit())
    spread = np.array([[0.5], [1.0], [1.5]])[[2, 0, 1]] * point.at_age.natural_mortality
    drawn = replace(point, draws=3, at_age=replace(point.at_age, natural_mortality=spread))
    points = find({"point": point, "drawn": drawn}, autocorrelation=0.3, **SMALL).points
    assert points.MSY["drawn"] == pytest.approx(points.MSY["point"], rel=1e-6)


def test_the_years_that_an_import_fitted_are_the_default(tmp_path):
    model = import_stock(write(tmp_path, simulate()), recruitment_years=(1990, 2010)).model
    assert any("recruits of 1990-2010" in each for each in find(model, **SMALL).notes["om"])


def test_an_om_with_no_record_of_its_fit_gives_the_pairs_of_its_past(imported):
    stock = simulate()
    for model in (imported.model, replace(imported.model, details=None)):
        pairs, usual = model.stock_recruit_pairs()
        np.testing.assert_allclose([pairs.spawners, pairs.recruits], [stock.ssb[:-1], stock.n[1:, 0]], rtol=1e-5)
        assert usual == (1982, 2020)


def test_the_command_writes_tables_and_figures_and_keeps_them(imported, cli, tmp_path):
    imported.write(tmp_path / "stock", figures=False)
    words = (
        "reference-points",
        "stock",
        "--draws",
        30,
        "--years",
        20,
        "--f-max",
        1.5,
        "--f-step",
        0.15,
        "--out",
        "points",
    )
    done = cli(*words)
    points = pd.read_csv(tmp_path / "points" / "reference_points.csv").iloc[0]
    assert f"{points.F_MSY:.3f} ± {points.F_MSY_error:.3f}" in done.stdout
    assert len(list((tmp_path / "points").glob("*.png"))) == 2
    other = find(specified(), curves="own", **SMALL)
    with pytest.raises(mse.InputError, match="--overwrite"):
        other.write(tmp_path / "points")
    other.write(tmp_path / "points", overwrite=True, figures=False)
    assert {each.name for each in (tmp_path / "points").iterdir()} == {"reference_points.csv", "by_f.csv", "notes.txt"}
