from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import mse
from operating_models.importers.history import Remarks
from operating_models.importers.index_errors import fitted_autocorrelation, has_ended, with_index_errors
from operating_models.importers.ss3 import import_stock
from procedures import ConstantCatch, NoFishing
from tests.operating_models.importers.made_up_report import Run


@pytest.mark.parametrize("years", [np.arange(40), np.arange(0, 60, 2), np.r_[0:12, 15:30:3, 31:45]])
def test_the_autocorrelation_maximises_the_likelihood_across_gaps(years):
    apart = np.abs(years[:, None] - years)
    residuals = np.linalg.cholesky(0.09 * 0.7**apart) @ np.random.default_rng(1).normal(size=len(years))
    best = minimize(
        lambda x: -multivariate_normal(cov=x[1] ** 2 * x[0] ** apart).logpdf(residuals),
        [0.6, 0.3],
        bounds=[(0.01, 0.95), (0.01, 2)],
    )
    assert fitted_autocorrelation(years, residuals) == pytest.approx(best.x[0], abs=0.01)


def test_the_autocorrelation_is_bounded_and_needs_enough_values():
    years = np.arange(30)
    assert fitted_autocorrelation(years, years - 15.0) == 0.9
    assert fitted_autocorrelation(years, (-1.0) ** years) == 0
    assert fitted_autocorrelation(3 * years, (-1.0) ** years) == 0
    assert fitted_autocorrelation(years[:7], years[:7] - 3.0) == 0


@pytest.mark.parametrize(
    "years, ended",
    [
        (range(2000, 2018), False),
        (range(2000, 2017), True),
        (range(2001, 2018, 2), False),
        (range(2000, 2017, 2), True),
        (range(2000, 2016, 3), False),
        (range(1999, 2015, 3), True),
        ([2019], False),
        ([1970, 2005], True),
    ],
)
def test_an_index_has_ended_once_it_is_overdue(years, ended):
    assert has_ended(np.array(years), 2020) == ended


def test_the_om_gets_each_last_residual_and_the_ended_indices(tmp_path):
    model, remarks = import_stock(Run().write(tmp_path), uncertainty="none").model, Remarks()
    observed = np.full(model.data.index.shape, np.nan)
    observed[:-1, 0], observed[:9, 1] = 2.0, 0.5
    observed[-2, 0] = 3.0
    model = replace(model, data=replace(model.data, index=observed))
    errors = with_index_errors(model, np.ones_like(observed), remarks).index_errors
    assert errors.last_residual == pytest.approx(np.log([3.0, 0.5]))
    assert errors.ended == ("Eggs",) and "Eggs in 2009" in remarks.notes[0]


def projected_indices(model, procedure):
    study = mse.Study({"om": model}, {"rule": procedure}, years=6)
    return mse.run(study, replicates=2, jobs=1).index.isel(om=0, procedure=0, replicate=0)


def test_an_index_keeps_its_interval_and_so_do_its_values_at_age(tmp_path):
    model = import_stock(Run().write(tmp_path), uncertainty="none").model
    observed = np.where(model.data.years[:, None] % [3, 1] == [2, 0], 1.0, np.nan)  # the first was last seen in 2015
    model = replace(model, data=replace(model.data, index=observed), monitoring=(mse.SurveyAtAge("Autumn"),))
    model = with_index_errors(model, np.ones_like(observed), Remarks())
    index = projected_indices(model, NoFishing())
    assert index.sel(series="Autumn").dropna("year").year.values.tolist() == [2018, 2021]
    assert index.sel(series="Eggs").notnull().all()
    assert model.monitoring[0].every == 3


def test_a_fisherys_index_stops_while_it_is_closed_unless_it_takes_next_to_nothing(tmp_path):
    report = Run().write(tmp_path, ("\n3 Autumn", "\n2 Line"))
    model = import_stock(report, uncertainty="none").model
    assert projected_indices(model, NoFishing()).sel(series="Line").isnull().all()
    assert projected_indices(model, ConstantCatch(tac=1000)).sel(series="Line").notnull().all()
    research = replace(model, shares={"Trawl": 0.999, "Line": 0.001}, monitoring=())
    assert with_index_errors(research, np.ones_like(model.data.index), Remarks()).monitoring == ()
