"""An import whose draws each have a bootstrapped stock-recruit curve."""

from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import mse
import operating_models as om
from mse.engine.simulation.unfished import dynamic_B0
from mse.fitting.stock_recruit import CURVES, Curves
from operating_models.age_structured.mixing import stock_recruit
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import Remarks
from operating_models.importers.ices import import_stock, reading
from operating_models.importers.ices.r.spread import Iterations
from tests.mse.fitting.test_stock_recruit import SHAPES
from tests.operating_models.importers.made_up_folder import YEARS, simulate, write

FILES = Path(__file__).parent / "r_files"
SIZE = 40


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return import_stock(write(tmp_path_factory.mktemp("source"), simulate(sd=0.5)), curve="mix").model


def block(model):
    return mse.Block(mse.Stressed(model), range(2021, 2031), SIZE)


def projected(model):
    state, biomass = model.start(block(model)), []
    for year in block(model).years:
        state, truth = model.step(state, year, mse.Fishing(fishing_mortality=np.full(SIZE, 0.4)))
        biomass.append(truth.biomass)
    return np.array(biomass)


def three(slope):
    ones, no = np.ones(3), np.zeros(3, bool)
    return Curves(np.array(CURVES), slope * ones, 400 * ones, np.array([0.2, 0.4, 0.6]), 0 * ones, no, no)


def test_steepness_and_b0_give_the_fitted_curves_raised_to_their_means():
    spawners, curve = np.array([[50.0], [500], [5000]]), stock_recruit(three(3.0), 2.0, lag=1)
    medians = np.hstack([3 * SHAPES[name](spawners, 400) for name in CURVES])
    np.testing.assert_allclose(curve.expected(spawners, 2000), medians * np.exp(curve.sd**2 / 2))
    np.testing.assert_allclose(curve.expected(curve.B0, 2000) * 2, curve.B0)


@pytest.mark.parametrize("name", CURVES)
def test_a_draw_behaves_as_an_om_with_its_curve_alone(mixed, name):
    curve, draws = mixed.curves[0], block(mixed).draw
    replicate = np.flatnonzero(curve.curve[draws] == name)[-1]
    draw, fields = draws[replicate], ("R0", "B0", "steepness", "sd", "autocorrelation", "last_deviation")
    own = StockRecruit(**{field: float(getattr(curve, field)[draw]) for field in fields}, curve=name)
    alone = replace(mixed, draws=1, recruitment=own, past=replace(mixed.past, deviations=mixed.past.deviations[draw]))
    for point, value in vars(alone.stock.reference).items():
        assert getattr(mixed.stock.reference, point)[draw] == pytest.approx(value, rel=1e-6)
    for run in (projected, lambda model: dynamic_B0(model, block(model), 0).total):
        np.testing.assert_allclose(run(mixed)[:, replicate], run(alone)[:, replicate], rtol=1e-9)


def test_every_draw_keeps_the_estimated_recruits(mixed):
    stock, curve = simulate(sd=0.5), mixed.curves[0]
    recruits = mixed.past.deviations[:, 1:].T * curve.expected(stock.ssb[:-1, None], 2000)
    np.testing.assert_allclose(recruits / stock.n[1:, :1], 1, rtol=1e-5)
    assert sum("likeliest curve" in each for each in mixed.fit.notes) == 1


def test_it_is_saved_as_a_format_that_older_releases_refuse(mixed, tmp_path):
    om.save_model(replace(mixed, index_errors=None), tmp_path / "model.nc")
    np.testing.assert_array_equal(projected(om.load_model(tmp_path / "model.nc")), projected(mixed))
    with netCDF4.Dataset(tmp_path / "model.nc") as file:
        assert file.format_version == 2


def test_each_iteration_resamples_its_own_pairs():
    plain, model = (
        import_stock(FILES / "variants.RData", name="iterations", curve=curve).model
        for curve in ("hockey_stick", "hockey_stick,")
    )
    assert model.draws > 450
    mortality, R0 = model.at_age.natural_mortality[:, 0], model.curves[0].R0
    medians = [np.median(R0[mortality == each]) for each in plain.at_age.natural_mortality[1:, 0]]
    assert np.corrcoef(medians, plain.curves[0].R0[1:])[0, 1] > 0.9


def test_a_curve_that_cannot_sustain_the_stock_is_kept_with_a_warning(mixed):
    per_recruit = float(mixed.curves[0].B0[0] / mixed.curves[0].R0[0])
    model, said = mixed.with_curves(three(np.array([5, 0.5, 5]) / per_recruit))
    assert "On 1 of the 3 fitted curves the stock dies out" in said.warnings[0]
    assert model.stock.reference.F_MSY[1] < 0.01 < model.stock.reference.F_MSY[0]
    with pytest.raises(mse.InputError, match="On 3 of the 3"):
        mixed.with_curves(three(0.5 / per_recruit))


def test_iterations_may_prefer_another_curve_than_the_central_one(tmp_path, monkeypatch):
    stocks = [simulate(lambda spawners: 5 * spawners / (1 + spawners / 25_000), sd=0.01), simulate(sd=0.01)]
    sources = [reading.read(write(tmp_path / str(i), each), Remarks()) for i, each in enumerate(stocks)]
    iterations = Iterations(np.array(YEARS), np.array([each.ssb for each in stocks]), sources.__getitem__)
    monkeypatch.setattr(reading, "read", lambda *_: replace(sources[0], uncertainty=iterations))
    first, *others = import_stock(tmp_path, curve="mix").model.curves[0].curve
    assert (first, set(others)) == ("beverton_holt", {"hockey_stick"})
