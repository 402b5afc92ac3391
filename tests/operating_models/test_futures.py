"""Futures, and a TAC with a cap on effort, through whole studies of each kind of OM."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import Change
from mse.support.fingerprint import fingerprint
from operating_models import Index, ProductionAssessment
from procedures import ConstantCatch, ConstantEffort, PerfectFmsy
from tests import toy
from tests.operating_models import test_effort
from tests.operating_models import test_two_season as seasons
from tests.operating_models.age_structured import divided_stock as divided
from tests.operating_models.age_structured import plain_stock as plain

PAST = np.array([1.0, 0.5, 0.8, 1.6, 1.0])
KINDS = {
    "age": lambda: divided.build(
        divided.undivided({"year": list(divided.YEARS)}, recruitment_deviation=("year", np.log(PAST)))
    ),
    "production": lambda: replace(test_effort.production(np.full((3, 2), 40.0)), process_errors=PAST[1:4]),
    "baranov": lambda: seasons.known_model("baranov", deviations=np.append(np.ones(35), PAST)),
    "discrete": lambda: seasons.known_model("discrete", deviations=np.append(np.ones(35), PAST)),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def first_year(model, size=1, noise=False, fishing=None, **stress):
    year = int(model.stock.data.years[-1]) + 1
    block = mse.Block(mse.Stressed(model, **stress), range(year, year + 1), size, noise=noise)
    return model.step(model.start(block), year, fishing or mse.Fishing(tac=np.full((2, size), 10.0)))


def usual_effort(model):
    return float(model.stock.effort[-1, 0])


@each_kind
def test_effort_creep_fishes_as_a_rising_effort_would(kind):
    model = KINDS[kind]()
    effort, first = usual_effort(model), model.stock.data.years[-1] + 1
    creeping = plain.project(mse.Stressed(model, effort_creep=0.1), ConstantEffort(effort), years=4)
    rising = plain.project(model, lambda seen: mse.Advice(effort=effort * 1.1 ** (seen.year - first + 1)), years=4)
    assert_allclose(creeping.fishing_mortality, rising.fishing_mortality, rtol=1e-6)
    assert_allclose(creeping.advice, effort, rtol=1e-6)
    if "cpue" in creeping:
        assert_allclose(creeping.fished_effort, effort, rtol=1e-6)
        assert_allclose(creeping.cpue, creeping.catch / effort, rtol=1e-6)


@each_kind
def test_a_fleet_stops_at_its_tac_or_its_cap_on_effort_whichever_comes_first(kind):
    model = KINDS[kind]()
    effort = np.full((2, 4), usual_effort(model))
    at_cap = first_year(model, 4, fishing=mse.Fishing(effort=effort))[1].catch[0, 0]
    tac, cap = np.full((2, 2, 4), np.nan)
    tac[0], cap[0] = at_cap * np.array([0.5, 1.2, 1.2, 1e6]), effort[0] * [1, 1, np.nan, 1e9]
    effort[0] = np.nan
    fishing = mse.Fishing(tac, effort, effort_cap=cap)
    truth = first_year(model, 4, fishing=fishing)[1]
    assert_allclose(truth.catch[0, :3], at_cap * np.array([0.5, 1, 1.2]), rtol=1e-8)
    assert_array_equal(truth.shortfall, [False, False, False, True])
    year = int(model.stock.data.years[-1]) + 1
    state = model.start(mse.Block(mse.Stressed(model), range(year, year + 1), 4, noise=False))
    assert model.step_sampled(state, year, fishing)[2].effort(0)[1] == pytest.approx(cap[0, 1])


def outcome(kind, result):
    """What a recruitment residual multiplies."""
    return result[0].biomass if kind == "production" else result[1].recruitment


@each_kind
def test_resampled_residuals_are_the_estimated_ones_each_as_often(kind):
    model = KINDS[kind]()
    on_curve = outcome(kind, first_year(model))
    ratios = outcome(kind, first_year(model, 900, True, recruitment_residuals=True)) / on_curve
    values, counts = np.unique(ratios.round(8), return_counts=True)
    assert_allclose(values, [0.5, 0.8, 1.6])
    assert np.all(np.abs(counts - 300) < 4 * 200**0.5)
    poor = model.stock.data.years[-3 if kind == "production" else -4]
    chosen = first_year(model, recruitment_residuals=[poor, poor + 1])
    assert outcome(kind, chosen) / on_curve == pytest.approx(0.65)
    results = plain.project(mse.Stressed(model, recruitment_residuals=True), ConstantCatch(10), years=1)
    assert "average 0.97 times the curve" in str(results.attrs)


@each_kind
def test_depensation_cuts_recruits_only_below_its_threshold(kind):
    model = KINDS[kind]()
    truth = first_year(model)[1]
    depletion = model.stock.past["depletion"][-1] if kind == "age" else truth.depletion.item()
    assert first_year(model, depensation=0.9 * depletion)[1].recruitment == truth.recruitment
    assert_allclose(first_year(model, depensation=1.0)[1].recruitment, depletion * truth.recruitment)
    results = plain.project(mse.Stressed(model, depensation=1.0), ConstantCatch(10), years=1)
    assert "The reference points leave it out" in str(results.attrs)


def equilibrium_at_msy(mortality):
    """B0, MSY, B_MSY and F_MSY of `plain.specified()` under another M, from a fine grid of F."""
    f = np.linspace(0, 1.5, 30_001)[:, None]
    z = mortality + f * plain.SELECTIVITY
    alive = np.exp(z - z.cumsum(axis=1))
    alive[:, -1] /= 1 - np.exp(-z[:, -1])
    spawners = alive @ (plain.MATURITY * plain.WEIGHT)
    catch = (alive * f * plain.SELECTIVITY / z * (1 - np.exp(-z))) @ plain.WEIGHT
    biomass = (4 * 0.7 * plain.R0 * spawners - 0.3 * plain.B0) / 2.5
    best = np.argmax(yields := catch * biomass / spawners)
    return [biomass[0], yields[best], biomass[best], f[best, 0]]


def test_a_recipe_takes_a_trend_and_has_reference_points_by_year():
    stressed = mse.Stressed(plain.specified(), natural_mortality=Change(2022, 2023, to=0.3))
    study = mse.Study({"own": plain.specified(), "om": stressed}, {"msy": PerfectFmsy()}, years=4, replicates=3)
    results = mse.run(study, jobs=1).sel(om="om", procedure="msy")
    yearly = [results[f"yearly_{name}"][0] for name in ("B0", "MSY", "B_MSY", "F_MSY")]
    assert_allclose(np.transpose(yearly), [equilibrium_at_msy(m) for m in (0.2, 0.25, 0.3, 0.3)], rtol=5e-4)
    assert_allclose([results.B0, results.MSY, results.B_MSY, results.F_MSY], equilibrium_at_msy(0.2), rtol=5e-4)
    said = str(results.attrs)
    assert "natural mortality goes to 0.3 steadily over 2022-2023" in said
    assert "own reference points, from before these changes" in said
    assert '"type": "Change", "start": 2022, "end": 2023' in said


def test_with_a_reference_year_the_perfect_rule_settles_at_that_years_msy():
    changes = {"natural_mortality": Change(2022, to=0.3), "selectivity": {"boats": Change(2021, times=0.5)}}
    results = plain.project(mse.Stressed(plain.specified(), **changes, reference_year=2022), PerfectFmsy(), years=100)
    expected = equilibrium_at_msy(0.3)
    assert_allclose([results.B0, results.MSY, results.B_MSY, results.F_MSY], expected, rtol=5e-4)
    assert_allclose(results.fishing_mortality, expected[3], rtol=5e-4)
    assert results.b_over_bmsy[0, -1].item() == pytest.approx(1, rel=1e-5)


def test_years_in_which_the_stock_cannot_persist_have_no_reference_points():
    results = plain.project(
        mse.Stressed(plain.specified(), natural_mortality=Change(2022, to=3)), PerfectFmsy(), years=3
    )
    assert_array_equal(np.isnan(results.yearly_B0[0]), [False, True, True])
    assert np.isfinite(results.depletion).all()
    assert "no reference points for 2022-2023" in str(results.attrs)


def test_indices_follow_what_they_count():
    indices = {"spawners": Index(sd=0.2), "rate": Index("boats", sd=0.2, time=0)}
    indices["count"] = Index("boats", sd=0.2, time=0, unit="numbers")
    model = replace(plain.specified(), indices=indices).condition()
    numbers, maturity, selectivity = model.present.numbers, np.array([0, 0.5, 0.6, 1, 1, 1]), np.linspace(1, 0.5, 6)
    changes = {"maturity": Change(2021, to=maturity), "growth": Change(2021, to=plain.WEIGHT**0.9)}
    truth = first_year(model, fishing=divided.tac(0), selectivity={"boats": Change(2021, to=selectivity)}, **changes)[1]
    new = np.array([maturity * plain.WEIGHT**0.9, selectivity * plain.WEIGHT**0.9, selectivity]) @ numbers
    old = np.array([plain.MATURITY * plain.WEIGHT, plain.SELECTIVITY * plain.WEIGHT, plain.SELECTIVITY]) @ numbers
    assert_allclose(truth.index[:, 0], new / old)
    assert_allclose(truth.biomass, new[0])


def test_a_minimum_size_spares_the_young_as_far_as_they_survive_release():
    model = divided.build(divided.undivided(length=("age", 10.0 * np.arange(1, 7))))

    def rule(seen):
        return mse.Advice(effort=1.0, minimum_size=30)

    free = plain.project(model, ConstantEffort(1), years=5)
    die, live = (plain.project(mse.Stressed(model, discard_survival=each), rule, years=5) for each in (0, 1))
    knife_edge = divided.SELECTIVITY * (np.arange(6) >= 2)
    changes = {fleet: Change(2021, to=each) for fleet, each in zip(model.data.fleets, knife_edge, strict=True)}
    unselected = plain.project(mse.Stressed(model, selectivity=changes), ConstantEffort(1), years=5)
    assert_allclose([die.biomass, die.catch], [free.biomass, free.catch], rtol=1e-6)
    assert_allclose([live.biomass, live.landings], [unselected.biomass, unselected.catch], rtol=1e-6)
    assert_allclose(die.landings[0, 0], live.landings[0, 0], rtol=1e-6)
    with pytest.raises(mse.InputError, match="discard_survival="):
        plain.project(model, rule, years=1)


def test_a_minimum_size_allows_for_selection_by_length_within_an_age():
    """Only fish of 30 cm or more are caught, and every age has lengths N(30, 5^2)."""
    model = divided.build(divided.undivided(length=30.0, length_sd=5.0, retention=1.0))
    by_length = {"length_bins": np.array([0.0, 30]), "length_selectivity": np.array([[0.0, 1], [1, 1]])}
    model = replace(model, at_age=replace(model.at_age, **by_length))
    truth = first_year(model, fishing=divided.effort(1, 1, minimum_size=np.full((2, 1), 35.0)))[1]
    length = np.arange(0.0005, 80, 0.001)
    weight = length**3 * np.exp(-((length - 30) ** 2) / 50)
    landed = [weight[length > 35].sum() / weight[length > lowest].sum() for lowest in (30, 0)]
    assert_allclose(1 - truth.discards[:, 0] / truth.catch[:, 0], landed, rtol=1e-6)


def test_a_change_in_one_stock_moves_only_its_reference_points():
    model = divided.build(divided.undivided({"stock": ["east", "far west"]}))
    stressed = mse.Stressed(model, growth=Change(2022, times=0.5, stock="far west"))
    results, own = plain.project(stressed, ConstantEffort(0), years=2), model.stock.stocks["east"].reference.B0
    halved = own * (0.5 * 2.8 - 0.3) / 2.5  # Beverton-Holt, with half the spawners per recruit
    assert_allclose(
        [results.yearly_B0_stock_east[0], results.yearly_B0_stock_far_west[0]], [[own, own], [own, halved]], rtol=1e-6
    )


def test_every_setting_of_a_future_is_in_the_fingerprint():
    model = plain.specified()
    settings = [
        {},
        {"growth": Change(2022, times=0.9)},
        {"growth": Change(2022, 2030, times=0.9)},
        {"growth": Change(2022, to=0.9)},
        {"maturity": Change(2022, times=0.9)},
        {"selectivity": {"boats": Change(2022, as_in=2015)}},
        {"selectivity": {"boats": Change(2022, as_in=2016)}},
        *({name: 0.1} for name in ("effort_creep", "depensation", "discard_survival")),
        {"recruitment_residuals": True},
        {"reference_year": 2022},
    ]
    prints = [[fingerprint(mse.Stressed(model, **each)) for each in settings] for _ in range(2)]
    assert prints[0] == prints[1]
    assert len(set(prints[0])) == len(settings)


@given(st.integers(2000, 2050), st.integers(0, 30), st.integers(1990, 2100))
def test_a_trend_moves_by_equal_steps_from_the_year_before_its_start(start, length, year):
    progress = Change(start, start + length, times=2).progress(year)
    assert progress == pytest.approx(np.interp(year, [start - 1, start + length], [0, 1]))


def aged(**settings):
    model = settings.pop("model", None) or divided.build(divided.undivided())
    return plain.project(mse.Stressed(model, **settings), ConstantCatch(10), years=3)


def bare():
    model = divided.build(divided.undivided())
    return replace(model, at_age=replace(model.at_age, weight=None), index_units=())


STEP = Change(2022, times=0.9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mse.Stressed(KINDS["production"](), growth=STEP), "Production cannot take growth"),
        (lambda: mse.Stressed(KINDS["baranov"](), natural_mortality=STEP), "TwoSeason cannot take natural_mortality"),
        (
            lambda: mse.Stressed(ProductionAssessment(seasons.history("baranov")[0].fishery), maturity=STEP),
            "cannot take maturity",
        ),
        (
            lambda: mse.Stressed(toy.study().operating_models.copy().popitem()[1], depensation=0.1),
            "cannot take depensation",
        ),
        (lambda: aged(recruitment_residuals=True), "no estimated deviations"),
        (lambda: aged(model=KINDS["age"](), recruitment_residuals=[1990]), "outside the past"),
        (lambda: aged(model=bare(), growth=Change(2022, as_in=2018)), "no weight at age"),
        (lambda: aged(model=bare(), growth=STEP), "count numbers or biomass"),
        (lambda: aged(growth=0.9), "must be an mse.Change"),
        (lambda: aged(growth=Change(2030, times=0.9)), "2030, outside the projection"),
        (lambda: aged(growth=Change(2022, to=[1, 2, 3])), "each of the 6 ages"),
        (lambda: aged(growth=[Change(2021, 2022, times=0.9), STEP]), "overlap"),
        (lambda: aged(maturity=Change(2022, to=50)), "Maturity is a share"),
        (lambda: aged(natural_mortality=Change(2022, to=0)), "Natural mortality must be"),
        (lambda: aged(natural_mortality=Change(2022, as_in=1990)), "outside the past"),
        (lambda: aged(natural_mortality=Change(2022, times=2, stock="west")), "Unknown stock"),
        (lambda: aged(selectivity={"trawls": STEP}), "Did you mean 'trawl'"),
        (lambda: aged(selectivity=STEP), "fleet: mse.Change"),
        (lambda: Change(2022), "one of times=, to= and as_in="),
        (lambda: Change(2022, 2020, times=2), "end of a change"),
        (lambda: Change(2022, to=[1, np.nan]), "none negative"),
    ],
)
def test_a_future_that_cannot_be_had_is_refused_by_name(make, message):
    with pytest.raises(mse.InputError, match=message):
        make()
