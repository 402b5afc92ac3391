import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse import InputError
from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Fleet
from mse.fitting.state_space.fit import fit, mohns_rho, retrospective
from tests.state_space import _expected, made_up, read_case, with_every_option


@pytest.mark.parametrize("case", ["nscod_default", "nscod_test", "nsher_default", "nsher_test"])
def test_it_matches_sam(external, case):
    def table(name, **options):
        return pd.read_csv(external / "sam" / case / f"{name}.csv", **options)

    found = fit(*read_case(external / "sam" / case))
    assert found.converged and not found.notes
    assert found.nll == pytest.approx(table("fit").value[0], abs=1e-6)
    summary = table("summary", index_col="quantity")
    for name, series in (("ssb", found.spawning_biomass), ("fbar", found.fbar), ("recruits", found.recruits)):
        np.testing.assert_allclose(series.estimate, summary.estimate[name], rtol=1e-5)
        np.testing.assert_allclose(series.log_sd, summary.log_sd[name], rtol=1e-3)
    covariance = table("fixed_effects_covariance", index_col=0)
    assert found.names == tuple(covariance)
    np.testing.assert_allclose(found.parameters, table("fixed_effects").estimate, atol=1e-5)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-5)
    np.testing.assert_allclose(found.log_numbers_sd.ravel(), table("states").logN_sd, rtol=1e-3)
    np.testing.assert_allclose(found.log_f_sd.ravel(), table("states").logF_sd, rtol=1e-3)
    last, both = table("last_year_covariance", index_col=0), found.state_covariance(2)
    np.testing.assert_allclose(both[len(last) :, len(last) :], last, atol=1e-5)
    before = table("year_before_last_covariance", index_col=0)
    np.testing.assert_allclose(both[: len(last), : len(last)], before, atol=1e-5)
    for number, rows in table("observations").groupby("fleet"):
        cells = rows.year - found.data.years[0], rows.age - found.data.fleets[number - 1].first_age
        np.testing.assert_allclose(found.predicted[number - 1][cells], rows.predicted, rtol=1e-4)


@pytest.fixture(scope="module")
def full():
    return fit(*with_every_option(30))


def test_it_recovers_a_made_up_stock(full):
    estimate, sd = full.spawning_biomass
    assert full.converged and sd.max() < 0.25
    assert np.abs(np.log(estimate / made_up(30)[1]) / sd).max() < 3.5
    assert pickle.loads(pickle.dumps(full)).state_covariance(3).shape == (24, 24)
    assert "converged" in repr(full) and len(repr(full)) < 200


def test_predictions_and_residuals_follow_from_the_estimates(full):
    data = full.data
    for number, fleet in enumerate(data.fleets):
        expected = np.array([_expected(data, fleet, full.numbers[y], full.f[y], y) for y in range(30)])
        expected *= full.catchability[number] / (full.catch_multiplier[:, 1:4] if number == 0 else 1)
        np.testing.assert_allclose(full.predicted[number], expected, rtol=1e-5)
        sd = full.observation_sd[number] / np.sqrt(1 if fleet.weights is None else np.nan_to_num(fleet.weights, nan=1))
        residuals = np.log(np.where(fleet.values > 0, fleet.values, np.nan) / expected) / sd
        np.testing.assert_allclose(full.residuals[number], residuals, atol=1e-4)


def test_the_sd_of_ssb_counts_the_f_before_spawning(full):
    def log_ssb(states):
        f = np.exp(states[5:])[full.configuration.f_states] * (full.configuration.f_states >= 0)
        return np.log(_expected(full.data, full.data.fleets[3], np.exp(states[:5]), f, -1)[0])

    states = np.log([*full.numbers[-1], *full.f[-1, 1:4]])
    slope = np.array([log_ssb(states + 1e-20j * unit).imag / 1e-20 for unit in np.eye(8)])
    assert full.spawning_biomass.log_sd[-1] == pytest.approx(np.sqrt(slope @ full.state_covariance() @ slope))


def test_units_do_not_matter(full):
    fleets = [
        replace(fleet, values=fleet.values * k) for fleet, k in zip(full.data.fleets, (1e6, 1e-9, 1, 1e9), strict=True)
    ]
    other = fit(replace(full.data, fleets=fleets), full.configuration)
    np.testing.assert_allclose(other.numbers, 1e6 * full.numbers, rtol=1e-4)


def test_a_peel_is_the_cold_fit_to_the_data_of_that_time(full):
    peels = retrospective(full, 2)
    assert [peel.data.years[-1] for peel in peels] == [2028, 2027]
    assert np.isnan(peels[1].data.fleets[0].values[-1]).all() and peels[1].data.fleets[0].observed[-2].all()
    np.testing.assert_array_equal(peels[1].data.fleets[2].values, full.data.fleets[2].values[:-2])
    np.testing.assert_allclose(peels[1].numbers, fit(peels[1].data, full.configuration).numbers, rtol=1e-4)
    rho = mohns_rho(full, peels[1:])
    assert rho["recruits"] == pytest.approx(peels[1].numbers[27, 0] / full.numbers[27, 0] - 1)
    assert rho["fbar"] == pytest.approx(peels[1].f[26, 1:4].mean() / full.f[26, 1:4].mean() - 1)


def test_variances_that_run_to_zero_are_held_and_named():
    data, ssb = made_up(15, process_sd=0, observation_sd=0)
    found = fit(data)
    assert found.converged and "logSdLogN_1 is at its bound, an sd of 0.002." in found.notes
    np.testing.assert_allclose(found.spawning_biomass.estimate, ssb, rtol=0.005)
    assert np.isfinite(found.covariance).all()


def test_a_survey_with_no_values_changes_nothing():
    data = made_up(15)[0]
    found = fit(replace(data, fleets=(*data.fleets, Fleet("none", "survey", np.zeros((15, 1)), 1))))
    assert found.converged and "logSdLogObs_4 has no data." in found.notes
    assert found.nll == pytest.approx(fit(data).nll, abs=1e-6)


def test_parameters_that_cannot_be_told_apart_fail_the_verdict():
    data = made_up(12)[0]
    scales = np.zeros((12, 5))
    found = fit(data, replace(Configuration.default(data), scaled_years=tuple(data.years), scales=scales))
    assert not found.converged and "no clear peak" in repr(found)


def test_bad_input_is_refused_with_its_cause():
    data = made_up(8)[0]
    catch, spring = data.fleets[:2]
    default = Configuration.default(data)
    cases = {
        "must come first": lambda: replace(data, fleets=(spring, catch)),
        "spring has 7 years": lambda: replace(data, fleets=(catch, replace(spring, values=spring.values[1:]))),
        "ages 3-6, beyond": lambda: replace(data, fleets=(catch, replace(spring, first_age=3))),
        "consecutive years": lambda: replace(data, years=2 * data.years),
        "natural_mortality must be 0 or more": lambda: replace(data, natural_mortality=np.nan),
        "fecundity must fit": lambda: replace(data, fecundity=np.ones(4)),
        "must be above 0": lambda: replace(spring, weights=np.zeros(4)),
        "no value above 0": lambda: fit(replace(data, fleets=(replace(catch, values=0 * catch.values), spring))),
        "keyVarLogN.*shape": lambda: fit(data, replace(default, n_sd=[0, 1])),
        "age 1, which has no F state": lambda: fit(data, replace(default, f_states=[-1, 0, 1, 2, 2])),
        "fbar_ages": lambda: fit(data, replace(default, fbar_ages=(2, 9))),
        "one data set": lambda: fit(replace(data, fecundity=np.ones((2, 8, 5)))),
        "do not determine": lambda: fit(replace(data, fleets=(catch, replace(spring, values=np.inf * spring.values)))),
    }
    for message, call in cases.items():
        with pytest.raises(InputError, match=message):
            call()
