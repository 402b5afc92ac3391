from dataclasses import replace
from functools import partial
from math import exp

import numpy as np
import pytest

import mse
from mse.fitting.target import jax, jnp
from operating_models import BaranovSeasons, DiscreteSeasons
from operating_models.two_season import likelihood
from operating_models.two_season.data import ROLES, SeasonalData
from operating_models.two_season.model import TwoSeason
from procedures import ConstantCatch, ConstantEffort, NoFishing, PerfectFmsy

R0, H, G, ETA = 20_000.0, 0.6, 1.2, 0.7
K = R0 / (1 - exp(-G))
Q = np.array([4e-4, 3e-4, 2e-4, 1e-4, 0.2, 0.3])


def papers_year(form, biomass, last_f, qe, deviation=1.0):
    """Table A.1 of 2019, or A.1-A.4 and A.18-A.21 of 2006, for q E by (fleet, season)."""
    expected = 4 * H * R0 / (5 * H - 1) * biomass / (K * (1 - H) / (5 * H - 1) + biomass) * deviation
    catch = np.empty((2, 2))
    if form == "baranov":
        f, recruits = qe / [0.25, 0.75], expected * exp(-ETA * last_f)
        z = G + f.sum(axis=0)
        pool = biomass * exp(-0.25 * z[0]) + exp(0.75 * G) * recruits
        catch[:] = f * [biomass, pool] * (1 - np.exp(-z * [0.25, 0.75])) / z
        means = [biomass * exp(-1.5 / 12 * z[0]), *(pool * exp(-months / 12 * z[1]) for months in (4.5, 1, 5.5))]
        return pool * exp(-0.75 * z[1]), f[0, 1], catch, Q * np.array(means)[[0, 1, 0, 1, 2, 3]]
    recruits = expected * (1 - ETA * last_f)
    catch[:, 0] = qe[:, 0] * biomass * (1 + exp(-G / 4)) / (2 + qe[:, 0].sum())
    april = biomass * exp(-G / 4) - catch[:, 0].sum()
    catch[:, 1] = qe[:, 1] * (april * (1 + exp(-0.75 * G)) + 2 * recruits) / (2 + qe[:, 1].sum())
    available = april * exp(-0.75 * G) + recruits
    following = available - catch[:, 1].sum()
    means = [(biomass + april) / 2, (april + recruits + following) / 2, april + recruits / 2, april + recruits]
    return following, catch[0, 1] / available, catch, Q * np.array(means)[[0, 1, 0, 1, 2, 3]]


def history(form, years=40, deviation=1.0):
    random, biomass, last_f, catches, indices = np.random.default_rng(5), [K], 0.0, [], []
    for pressure in np.interp(range(years), [0, years * 0.6, years], [0.05, 1, 0.3]) * random.uniform(0.5, 1.5, years):
        qe = pressure * np.array([[0.15, 0.5], [0.03, 0.05]])
        following, last_f, catch, index = papers_year(form, biomass[-1], last_f, qe, deviation)
        biomass.append(following)
        catches.append(catch)
        indices.append(index)
    fishery = mse.FisheryData(range(years), ["jig", "trawl"], np.sum(catches, axis=2), ROLES, indices)
    return SeasonalData(fishery, np.array(catches)), np.array(biomass), last_f


def known_model(form, **changes):
    data, biomass, last_f = history(form)
    model = TwoSeason(
        seasonal=data, form=form, R0=R0, steepness=H, g=G, eta=ETA, q=Q, index_sd=np.full(6, 0.2), biomass=biomass,
        last_f=last_f, deviations=np.ones(40), recruitment_sd=0.3, same_year=False, early_share=0.3,
        directed_effort=1000.0, bycatch_effort=np.array([50.0, 200.0]),
    )  # fmt: skip
    return replace(model, **changes)


def recipe(form, data, **changes):
    shared = {
        "R0": mse.Estimated(4e4, 1e3, 1e6, log=True),
        "steepness": mse.Estimated(0.5, 0.25, 1),
        "g": mse.Estimated(1, 0.5, 2),
    }
    if form == "discrete":
        return DiscreteSeasons(data, **shared, **changes)
    return BaranovSeasons(data, eta_offset=mse.Estimated(0, -3, 3), eta_line=(0, 0), **shared, **changes)


both_forms = pytest.mark.parametrize("form", ["baranov", "discrete"])


@both_forms
def test_a_year_under_effort_follows_the_papers(form):
    model = known_model(form)
    block = mse.Block(mse.Stressed(model), range(40, 42), 5)
    state, truth = model.step(model.start(block), 40, mse.Fishing(effort=np.array([[1200.0], [np.nan]]) * np.ones(5)))
    for r in range(5):
        qe = (Q * block.index_error[0, :, r])[:4].reshape(2, 2) * [[360, 840], [50, 200]]
        deviation = exp(0.3 * block.normal("recruitment")[0, r] - 0.045)
        following, late_f, catch, index = papers_year(form, model.biomass[-1], model.last_f, qe, deviation)
        got = [state.biomass[r], state.last_f[r], *truth.catch[:, r], *truth.index[:, r], truth.extras["cpue"][r]]
        np.testing.assert_allclose(
            got, [following, late_f, *catch.sum(axis=1), *index, catch[0].sum() / 1200], rtol=1e-12
        )
        assert truth.extras["end_depletion"][r] == pytest.approx(following / K)


def one_year(model, **controls):
    fishing = mse.Fishing(**{name: np.array(values, float)[:, None] for name, values in controls.items()})
    return model.step(model.start(mse.Block.single(model)), 40, fishing)


@both_forms
def test_a_closed_fleets_catch_rate_is_that_of_its_indices(form):
    model = known_model(form)
    index = papers_year(form, model.biomass[-1], model.last_f, Q[:4].reshape(2, 2) * [[0, 0], [50, 200]])[3]
    assert one_year(model, effort=[0, np.nan])[1].extras["cpue"] == pytest.approx(index[:2] @ [0.3, 0.7])


@both_forms
def test_effort_on_its_cap_is_flagged_while_the_other_fleet_meets_a_tac(form):
    model = known_model(form)
    assert one_year(model, tac=[np.nan, 0], effort=[1e9, np.nan])[1].shortfall
    assert not one_year(model, tac=[np.nan, 0], effort=[1000, np.nan])[1].shortfall


@both_forms
def test_with_same_year_the_disturbance_is_this_years(form):
    model = known_model(form, same_year=True)
    state, truth = one_year(model, effort=[3000, np.nan])
    qe = Q[:4].reshape(2, 2) * [[900, 2100], [50, 200]]
    following, late_f, catch, _ = papers_year(form, model.biomass[-1], state.last_f[0], qe)
    assert [state.biomass[0], state.last_f[0], truth.catch.sum()] == pytest.approx([following, late_f, catch.sum()])


@both_forms
def test_replay_of_catches_gives_the_papers_biomass(form):
    model = known_model(form)
    np.testing.assert_allclose(model.replay()["biomass"], model.biomass, rtol=1e-10)


@both_forms
@pytest.mark.parametrize("same_year", [False, True])
def test_reference_points_tacs_and_collapse(form, same_year):
    rules = {str(k): PerfectFmsy(k) for k in (0.95, 1, 1.05)}
    rules |= {"none": NoFishing(), "tac": ConstantCatch(2000), "greed": ConstantCatch(1e9), "rush": ConstantEffort(1e9)}
    model = known_model(form, same_year=same_year)
    state = model.start(mse.Block(mse.Stressed(model), range(40, 340), 3, noise=False))
    points = model.stock.reference
    for year in range(40, 340):
        state, truth = model.step(state, year, mse.Fishing(fishing_mortality=points.F_MSY * np.array([0.95, 1, 1.05])))
    assert [truth.catch[:, 1].sum(), truth.biomass[1]] == pytest.approx([points.MSY, points.B_MSY], rel=1e-8)
    assert truth.catch.sum(axis=0).argmax() == 1
    results = mse.run(mse.Study({"om": model}, rules, years=200, noise=False, replicates=1)).isel(om=0, replicate=0)
    end = results.isel(year=-1)
    assert end.biomass.sel(procedure=["1", "none"]).values == pytest.approx([points.B_MSY, K], rel=1e-4)
    np.testing.assert_allclose(results.catch.sel(procedure="tac"), 2000, rtol=1e-7)
    assert results.flags.sel(procedure=["greed", "rush"]).all()
    assert all((results[name] >= 0).all() for name in ("biomass", "catch", "recruitment", "index", "cpue"))


@both_forms
@pytest.mark.parametrize("same_year", [False, True])
def test_the_perfect_rule_gives_its_f_under_noisy_catchability(form, same_year):
    study = mse.Study({"om": known_model(form, same_year=same_year)}, {"rule": PerfectFmsy(0.9)}, years=5)
    np.testing.assert_allclose(mse.run(study, replicates=50, jobs=1).f_over_fmsy, 0.9, rtol=1e-6)


def papers_yield(form, level):
    """In equilibrium, at the usual ratios of effort."""
    qe, biomass, last_f = Q[:4].reshape(2, 2) * [[300, 700], [50, 200]], K, 0.0
    for _ in range(500):
        biomass, last_f, catch, _ = papers_year(form, biomass, last_f, level * qe / qe.sum())
    return catch.sum()


@both_forms
def test_msy_is_the_top_of_the_papers_yield_curve(form):
    stock = known_model(form).stock
    below, top, above = (papers_yield(form, k * stock.reference.F_MSY) for k in (0.99, 1, 1.01))
    assert below < top > above
    assert pytest.approx(top, rel=1e-8) == stock.reference.MSY
    assert not stock.fit.warnings


def test_the_baranov_form_is_searched_for_msy_up_to_its_real_cap():
    model = known_model("baranov", steepness=0.95, eta=0.0)
    points = model.stock.reference
    assert points.F_MSY > 1.6
    state = model.start(mse.Block(mse.Stressed(model), range(40, 140), 3, noise=False))
    for year in range(40, 140):
        state, truth = model.step(state, year, mse.Fishing(fishing_mortality=points.F_MSY * np.array([0.95, 1, 1.05])))
    assert truth.catch.sum(axis=0).argmax() == 1
    assert not model.stock.fit.warnings


@both_forms
def test_msy_on_a_cap_is_warned_of(form):
    model = known_model(form, steepness=1.0, eta=0.0)
    (warning,) = model.stock.fit.warnings
    assert "MSY, B_MSY and F_MSY are those of that cap" in warning
    # January to March has 0.12 of each 0.36 of F, and a quarter of a year at an F of 10 is 2.5.
    assert pytest.approx(7.5 if form == "baranov" else 1.5) == model.stock.reference.F_MSY
    mixed = replace(model, steepness=np.array([1, H, H, H]), q=np.tile(Q, (4, 1)), draws=4)
    assert "in 1 of 4 parameter draws" in mixed.stock.fit.warnings[0]


@both_forms
def test_dynamic_b0_keeps_the_past_deviations_and_none_of_the_fishing(form):
    deviations, biomass = np.linspace(1.5, 0.5, 40), K
    for deviation in deviations:
        biomass = papers_year(form, biomass, 0, np.zeros((2, 2)), deviation)[0]
    study = mse.Study({"om": known_model(form, deviations=deviations)}, {"rule": NoFishing()}, years=2, noise=False)
    expected = [biomass, papers_year(form, biomass, 0, np.zeros((2, 2)))[0]]
    np.testing.assert_allclose(mse.run(study, replicates=1).dynamic_B0.values.ravel(), expected, rtol=1e-6)


def test_discrete_form_leaves_five_percent_each_season():
    model = known_model("discrete", eta=0.0, recruitment_sd=0.0)
    state, truth = model.step(model.start(mse.Block.single(model)), 40, mse.Fishing(effort=np.array([[1e7], [np.nan]])))
    april = 0.05 * model.biomass[-1] * exp(-G / 4)
    assert state.biomass[0] == pytest.approx(0.05 * (april * exp(-0.75 * G) + truth.recruitment[0]))


@both_forms
def test_fit_recovers_known_parameters(form):
    data, biomass, _ = history(form, years=20, deviation=exp(-(0.003**2) / 2))  # residuals of zero
    model = recipe(form, data, recruitment_sd=0.003, least_index_sd=0.003).condition()
    assert (model.R0, model.steepness, model.g, model.eta) == pytest.approx((R0, H, G, ETA), rel=0.01)
    np.testing.assert_allclose(model.biomass, biomass, rtol=0.01)


@both_forms
@pytest.mark.parametrize("same_year", [False, True])
def test_jacobian_is_that_of_the_residuals(form, same_year):
    data, biomass, _ = history(form, years=8)
    model = partial(likelihood.model, recipe(form, data, same_year=same_year))
    values, path = {"R0": R0, "steepness": H, "g": G, "disturbance": 0.5}, jnp.log(biomass[1:] / K)
    full = jax.jit(jax.jacfwd(lambda x: model(values | {"log_depletion": x})["residuals"]))(path)
    stated = jax.jit(model)(values | {"log_depletion": path})["log_jacobian"]
    assert float(stated) == pytest.approx(np.linalg.slogdet(full)[1], abs=1e-9)
