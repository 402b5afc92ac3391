from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
from mse.vocabulary.index_errors import IndexErrors
from procedures import ConstantCatch, IndexTarget
from tests import toy

SD, RHO, LAST = 0.2, 0.7, 0.3


@dataclass(frozen=True)
class Remembering(toy.Logistic):
    """The survey's last value is `gap` years old, and the CPUE has ended."""

    gap: int = 0
    last: float = LAST

    @property
    def stock(self):
        index = toy.DATA.index.copy()
        index[len(index) - self.gap :, 0] = np.nan
        errors = IndexErrors(np.array([RHO, 0]), np.array([self.last, np.nan]), ("cpue",))
        return replace(super().stock, data=replace(toy.DATA, index=index), index_errors=errors)


def run(model, rule=None, replicates=20_000):
    study = toy.study(operating_models={"om": model}, procedures={"rule": rule or ConstantCatch(40)})
    return mse.run(study, replicates=replicates, jobs=1).isel(om=0, procedure=0)


def errors_of(results):
    return np.log(results["index"].sel(series="survey") / results.depletion).values


@pytest.mark.parametrize("gap", [0, 2])
def test_an_index_goes_on_from_its_last_residual(gap):
    errors, kept = errors_of(run(Remembering(gap=gap))), RHO ** (gap + np.arange(1, 9))
    np.testing.assert_allclose(errors.mean(axis=0), LAST * kept, atol=0.005)
    np.testing.assert_allclose(errors.std(axis=0), SD * np.sqrt(1 - kept**2), atol=0.004)


def test_with_no_known_residual_the_errors_are_stationary():
    errors = errors_of(run(Remembering(last=np.nan)))
    assert (errors[:, 0].mean(), errors[:, 0].std()) == pytest.approx((0, SD), abs=0.005)
    assert np.corrcoef(errors[:, 0], errors[:, 1])[0, 1] == pytest.approx(RHO, abs=0.02)


def test_a_stress_replaces_the_autocorrelation():
    errors = errors_of(run(mse.Stressed(Remembering(), index_autocorrelation=-0.5)))
    assert errors[:, 0].mean() == pytest.approx(-0.5 * LAST, abs=0.005)


def test_an_ended_index_stays_ended_and_a_rule_that_reads_it_is_named():
    results = run(Remembering(), IndexTarget("cpue", target=1), replicates=5)
    assert results["index"].sel(series="cpue").isnull().all()
    assert results["index"].sel(series="survey").notnull().all()
    assert "'cpue', which has ended" in results.attrs["warnings"]
