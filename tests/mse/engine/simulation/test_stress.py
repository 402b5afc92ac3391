import numpy as np
import pytest

import mse
from procedures import ConstantCatch, ConstantEffort
from tests import toy


def pair(rule=None, replicates=20, index_sd=0.2, **stress):
    model = toy.Logistic(index_sd=index_sd)
    models = {"plain": model, "stressed": mse.Stressed(model, **stress)}
    results = mse.run(
        toy.study(operating_models=models, procedures={"rule": rule or ConstantCatch(40)}), replicates=replicates
    )
    return results.isel(om=0, procedure=0), results.isel(om=1, procedure=0)


def test_index_error_is_lognormal_with_median_one_and_can_be_autocorrelated():
    for results, rho in zip(pair(replicates=8000, index_autocorrelation=0.8), (0, 0.8), strict=True):
        errors = np.log(results["index"].sel(series="survey") / results.depletion).values
        assert (errors.mean(), errors[:, 0].std(), errors[:, -1].std()) == pytest.approx((0, 0.2, 0.2), abs=0.006)
        assert np.corrcoef(errors[:, 4], errors[:, 5])[0, 1] == pytest.approx(rho, abs=0.03)


def test_hyperstability_of_one_series():
    plain, stressed = pair(index_sd=0, series="survey", hyperstability=0.5)
    np.testing.assert_allclose(stressed["index"][..., 0], 0.6 * np.sqrt(plain.depletion / 0.6), rtol=1e-6)
    np.testing.assert_array_equal(stressed["index"][..., 1], plain["index"][..., 1])


def test_catchability_creep():
    plain, stressed = pair(catchability_creep=0.02)
    np.testing.assert_allclose((stressed["index"] / plain["index"])[0, :, 0], 1.02 ** np.arange(1, 9), rtol=1e-6)


def test_missed_surveys():
    missed = (
        pair(replicates=4000, missed_surveys=0.3, missed_years=[2013])[1]["index"]
        .isnull()
        .mean(["replicate", "series"])
    )
    assert missed.values == pytest.approx([0.3, 0.3, 1, 0.3, 0.3, 0.3, 0.3, 0.3], abs=0.02)


@pytest.mark.parametrize(
    ("stress", "taken", "reported"), [({"under_reporting": 0.2}, 50, 40), ({"overage": 0.2}, 48, 48)]
)
def test_catch_beyond_the_tac(stress, taken, reported):
    seen_last = []

    def rule(seen):
        seen_last.append(seen.catch(last=1)[0, 0])
        return mse.Advice(tac=40)

    np.testing.assert_allclose(pair(rule, **stress)[1].catch, taken, rtol=1e-6)
    assert seen_last[-1] == pytest.approx(reported)


def test_implementation_noise_has_mean_one():
    ratio = pair(replicates=4000, implementation_cv=0.25)[1].fleet_catch.sel(fleet="north") / 30
    assert (ratio.mean(), ratio.std()) == pytest.approx((1, 0.25), abs=0.005)


def test_overrun_follows_last_years_catch_rate():
    stressed = pair(ConstantEffort(2), overrun=mse.Overrun("survey", 0.7, limit=1.4))[1]
    last_rate = np.hstack([np.full((20, 1), 0.6), stressed["index"][:, :-1, 0]])
    np.testing.assert_allclose(stressed.fishing_mortality, 0.2 * np.clip(0.7 / last_rate, 1, 1.4), rtol=1e-6)


def test_failures_multiply_regimes():
    stress = mse.Stressed(toy.Logistic(), regime_shift={2015: 2, 2012: 0.5}, recruitment_failure={2013: 0.1})
    assert mse.Block(stress, range(2011, 2017), 1).productivity.tolist() == [1, 0.5, 0.05, 0.5, 2, 2]
