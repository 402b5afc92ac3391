"""Each OM's fit and past status, from the OM through the results file, against plain calculations."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.analysis.fit import SeriesFit, chance_of_so_few_runs, distinct, fit_notes, fits, past
from mse.analysis.parts import of_part
from operating_models import AdjustedLognormal, Index, Recruitment, load_model
from operating_models.age_structured.projection import random_last_biomass
from operating_models.importers import ices, ss3
from procedures import ConstantEffort
from tests import simulated, toy
from tests.operating_models import test_two_season as seasons
from tests.operating_models.age_structured import divided_stock, plain_stock
from tests.operating_models.assessment import test_past_f, test_recovery
from tests.operating_models.importers import made_up_folder, made_up_uncertainty

FIXTURES = Path(__file__).parents[2] / "fixtures"
KOBE = ("b_over_bmsy", "f_over_fmsy")


def run(replicates=1, **models):
    study = mse.Study(models, {"same": ConstantEffort(1)}, years=1, noise=replicates > 1, replicates=replicates)
    return mse.run(study, jobs=1)


@given(st.lists(st.booleans(), min_size=2, max_size=10).filter(lambda signs: 0 < sum(signs) < len(signs)))
def test_the_chance_of_so_few_runs_is_that_of_counting_every_order(signs):
    def runs(order):
        return np.count_nonzero(np.diff(order))

    places = range(len(signs))
    orders = [[i in ups for i in places] for ups in combinations(places, sum(signs))]
    assert chance_of_so_few_runs(np.array(signs)) == pytest.approx(np.mean([runs(x) <= runs(signs) for x in orders]))


@pytest.mark.parametrize(
    ("signs", "words"),
    [([1] * 6 + [-1] * 6, "in streaks"), ([1, -1] * 6, "no streaks"), ([1] * 8, "in streaks"), ([1, -1], "too few")],
)
def test_the_summary_of_a_fit(signs, words):
    observed = np.append(np.nan, 5 * np.exp(0.2 * np.array(signs)))
    fit = SeriesFit("om", "survey", "index", np.arange(len(observed)), observed, np.full(len(observed), 5.0))
    assert fit.summary.startswith(f"typical error 20%, {words}")


def test_an_age_assessment_gives_the_index_and_mean_length_that_its_estimates_imply(tmp_path):
    noisy = simulated.age_stock("length", recruitment_sd=0.4, index_sd=0.1, sample=1000)
    settings = {"likelihood": AdjustedLognormal(), "indices": {"cpue": Index("trawl")}}
    recruitment = Recruitment(0.75, sd=0.4, deviations=True)
    model = test_recovery.assessment(noisy, tmp_path, recruitment=recruitment, **settings).condition()
    results = run(a=model, b=mse.Stressed(model, overage=0.1))
    ((index, trawl, nets),) = distinct(fits(results)).values()
    assert [each.series for each in (index, trawl, nets)] == ["cpue", "trawl, mean length", "nets, mean length"]
    assert_allclose(index.observed, noisy.table.cpue)
    assert_allclose(
        index.predicted, model.replay()["index"][:, 0], rtol=1e-7
    )  # the simulator's, and the fit's is JAX's
    assert index.error == pytest.approx(model.fit.estimates["residual_sd_cpue"])
    assert index.error == pytest.approx(0.1, abs=0.03) and not index.streaks
    counts = noisy.compositions.query("fleet == 'nets'").iloc[:, 2:].to_numpy()
    assert_allclose(nets.observed, counts @ (simulated.EDGES + 2.5) / 1000)
    # Mid-year numbers from the simulator, through the made-up stock's own key and the fitted selectivity.
    lived, fleets = model.replay(), model.past.at_age[0]
    z = simulated.M + lived["seasonal_fishing_mortality"][:, :, 0, 0] @ fleets.selectivity
    exposed = lived["seasonal_numbers"].reshape(z.shape) * np.exp(-z / 2)
    caught = exposed @ simulated.length_key() * fleets.length_selectivity[1]
    assert_allclose(nets.predicted, caught @ (simulated.EDGES + 2.5) / caught.sum(axis=1), rtol=1e-5)
    assert not fit_notes(results)


def test_the_release_s_models_give_their_fit_and_their_past():
    model = load_model(FIXTURES / "production_format_1.nc")
    results = run(production=model, age=load_model(FIXTURES / "age_structured_format_1.nc"))
    (fit,), biomass = fits(results), model.biomass[:-1]
    assert_allclose(fit.predicted, model.q[0] * biomass)
    own = results.sel(om=["production"], history_year=model.data.years)
    assert_allclose(past(own, "b_over_bmsy")[0], biomass / (model.K / 2))
    assert_allclose(past(own, "f_over_fmsy")[0], model.data.catch[:, 0] / biomass / (model.r / 2))
    assert fit_notes(results) == {"age": "It was specified, and not fitted to data here."}


def test_the_release_s_results_and_a_user_s_om_give_what_they_can():
    with mse.open_results(FIXTURES / "results_format_1.nc") as stored:
        assert not fits(stored) and np.isnan(past(stored, "f_over_fmsy")).all()
        assert_allclose(past(stored, "b_over_bmsy"), [2 * toy.DATA.index[:, 0]] * 2)

    class WithPast(toy.Logistic):
        @property
        def stock(self):
            return replace(super().stock, past={"fishing_mortality": np.full(10, 0.1)})

    results = run(plain=toy.Logistic(), told=WithPast())
    assert_allclose(past(results, "f_over_fmsy")[:, -1], [np.nan, 0.5])
    assert "fit_series" not in results.dims


@pytest.mark.parametrize("form", ["baranov", "discrete"])
def test_the_two_season_model_s_past_f_is_catchability_times_effort(form):
    model = seasons.known_model(form)
    random = np.random.default_rng(5)
    pressure = np.interp(range(40), [0, 24, 40], [0.05, 1, 0.3]) * random.uniform(0.5, 1.5, 40)
    results = run(om=model)
    assert_allclose(past(results, "f_over_fmsy")[0], 0.73 * pressure / results.F_MSY.item(), rtol=1e-7)
    assert_allclose(past(results, "b_over_bmsy")[0], model.biomass[:-1] / results.B_MSY.item())


def test_the_two_season_fit_is_that_of_the_papers_equations():
    model = load_model(FIXTURES / "two_season_format_1.nc")
    data = seasons.history("baranov", years=20, deviation=np.exp(-(0.003**2) / 2))[0]
    fitted = seasons.recipe("baranov", data, recruitment_sd=0.003, least_index_sd=0.003).condition()
    found = fits(run(om=fitted))
    assert found[0].series == "directed_early (given no weight)" and len(found) == 6
    assert_allclose([each.predicted for each in found], fitted.stock.data.index.T, rtol=1e-3)
    assert_allclose([np.log(each.observed / each.predicted).mean() for each in found], 0, atol=1e-9)
    assert np.isfinite(past(run(om=model), "f_over_fmsy")).all()


def test_histories_of_f_give_their_median():
    histories = np.outer([0.5, 1, 1.2], test_past_f.RISING)
    results = run(om=test_past_f.stock(past_f=histories))
    assert_allclose(past(results, "fishing_mortality")[0], test_past_f.RISING)
    assert_allclose(past(results, "b_over_bmsy")[0], test_past_f.by_hand(test_past_f.RISING)[0] / results.B_MSY.item())


@pytest.mark.parametrize("changes", [{}, {"f_ages": (2, 5)}, {"catch_equation": "harvest_rate"}])
def test_past_f_is_defined_as_the_simulator_reports_it(changes):
    model = replace(test_past_f.stock().condition(), **changes)
    assert_allclose(
        past(run(om=model), "fishing_mortality")[0], model.replay(by="fishing_mortality")["fishing_mortality"]
    )


def test_each_stock_s_steady_past_joins_its_projection():
    results = run(om=divided_stock.build(divided_stock.mixed(1)))
    for own in (results, *(of_part(results, ("stock", name)) for name in ("large", "small"))):
        for name in KOBE:
            assert_allclose(past(own, name)[0], own[name].item(), rtol=1e-5)
    assert abs(np.diff(results.history_stock_f_over_fmsy[0, -1])) > 0.01


def test_random_pasts_join_where_their_replicates_end():
    model = plain_stock.specified(Recruitment(0.7, sd=1.2), random_past=True).condition()
    results = run(2, om=model)
    ended = np.median(random_last_biomass(model, mse.Block(mse.Stressed(model), range(0), 512))[:512])
    assert past(results, "b_over_bmsy")[0, -1] == pytest.approx(ended / results.B_MSY.item())
    assert model.stock.biomass[-1] > 1.15 * ended


def test_an_ices_import_has_its_source_s_mean_f_and_follows_its_surveys(tmp_path):
    source = made_up_folder.simulate(process_error=0.1)
    model = ices.import_stock(made_up_folder.write(tmp_path, source), f_ages=(2, 4)).model
    results, ages = run(om=model), np.isin(made_up_folder.AGES, (2, 3, 4))
    assert_allclose(past(results, "fishing_mortality")[0], source.f[:, ages].mean(axis=1), rtol=1e-6)
    assert_allclose(past(results, "b_over_bmsy")[0], source.ssb / results.B_MSY.item(), rtol=1e-6)
    assert_allclose(fits(results)[-1].predicted, source.ssb[-8:] / 50, rtol=1e-6)
    assert "age by age" in fit_notes(results)["om"]


def test_draws_far_from_the_point_estimate_have_their_own_f(tmp_path):
    point = ss3.import_stock(made_up_uncertainty.write(tmp_path, {}), uncertainty="none").model
    # Each draw is the same stock at another size, so under the same catches the larger have the lower F.
    size = np.linspace(1.2, 1.8, 101)
    curve, was = point.curves[0], point.past
    drawn = replace(
        point,
        draws=101,
        recruitment=replace(curve, R0=size * curve.R0, B0=size * curve.B0),
        past=replace(was, numbers=np.outer(size, was.numbers), spawners=np.outer(size, was.spawners), curves=()),
    )
    middle = replace(
        point,
        recruitment=replace(curve, R0=1.5 * curve.R0, B0=1.5 * curve.B0),
        past=replace(was, numbers=1.5 * was.numbers, spawners=1.5 * was.spawners, curves=()),
    ).replay()
    drawn = replace(drawn, past=replace(drawn.past, biomass=middle["biomass"]))
    found = drawn.past_status(True)[None]["fishing_mortality"]
    assert_allclose(found, middle["fishing_mortality"], rtol=0.01)
    assert found[-1] < 0.8 * point.replay()["fishing_mortality"][-1]
