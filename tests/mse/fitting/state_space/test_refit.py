from dataclasses import replace

import numpy as np
import pytest

from mse import InputError
from mse.fitting.state_space import refit as refitting
from mse.fitting.state_space.data import Data
from mse.fitting.state_space.fit import fit
from mse.fitting.state_space.refit import refit
from tests.state_space import futures, made_up, read_case, with_every_option

ESTIMATES = ("numbers", "f", "spawning_biomass", "fbar", "recruits", "parameters", "nll")


def in_turn(start, batches):
    """The refits of each batch, started from those of the one before."""
    warm, found = start.warm, []
    for data in batches:
        found.append(refit(data, start.configuration, warm))
        warm = found[-1].warm
    return found


def assert_as_scipy(found, data, configuration, replicates):
    for i in replicates:
        cold = fit(data.replicate(i), configuration)
        assert cold.converged and found.nll[i] == pytest.approx(cold.nll, abs=0.01)
        np.testing.assert_allclose(found.spawning_biomass[i], cold.spawning_biomass.estimate, rtol=0.005)
        np.testing.assert_allclose(found.fbar[i], cold.fbar.estimate, rtol=0.01)


@pytest.fixture(scope="module")
def start():
    return fit(*with_every_option(20))


@pytest.fixture(scope="module")
def plain():
    return fit(made_up(20)[0])


def with_gaps(data):
    for fleet in data.fleets:
        late = fleet.values[:, 20:]
        late[np.random.default_rng(1).random((late.shape[1], len(late), late.shape[2])).swapaxes(0, 1) < 0.15] = np.nan
    return data


def test_cod_futures_agree_with_cold_fits_and_hardly_fail(external):
    start = fit(*read_case(external / "sam" / "nscod_default"))
    after = futures(start, 16, 20)
    found = in_turn(start, map(after, range(1, 21)))
    assert np.mean([each.failed for each in found]) < 0.02
    assert np.mean([each.gradients for each in found]) < 4
    assert_as_scipy(found[-1], after(20), start.configuration, range(2))


def test_it_agrees_with_scipy_with_every_option_gaps_and_several_years_at_once(start):
    batches = [with_gaps(futures(start, 3, 6)(years)) for years in (1, 2, 6)]
    assert_as_scipy(in_turn(start, batches)[-1], batches[-1], start.configuration, range(3))


@pytest.mark.parametrize("share", [0, 0.001])
def test_it_follows_a_closure(plain, share):
    batches = [futures(plain, 2, 5)(years) for years in range(1, 6)]
    for data in batches:
        data.fleets[0].values[:, 20:23] *= share
    assert_as_scipy(in_turn(plain, batches)[-1], batches[-1], plain.configuration, range(2))


def test_a_variance_reaches_zero_and_leaves_it_again():
    quiet = fit(made_up(15, process_sd=0, observation_sd=0.01)[0])
    assert any("bound, an sd" in note for note in quiet.notes)
    noisy = replace(quiet, process_sd=np.full(5, 0.2), observation_sd=(0.1,) * 4)
    batches = [futures(noisy, 2, 6)(years) for years in (2, 4, 6)]
    found = in_turn(quiet, batches)[-1]
    assert np.exp(found.parameters[:, quiet.names.index("logSdLogN_1")]).min() > 0.05
    assert_as_scipy(found, batches[-1], quiet.configuration, range(2))


def test_a_correlation_that_loses_its_meaning_does_no_harm():
    short = fit(made_up(12, seed=2, process_sd=0.05, observation_sd=0.4)[0])
    after = futures(short, 32, 12, f_sd=0.2)
    found = in_turn(short, [after(years).replicate(slice(19, 20)) for years in range(1, 11)])
    assert min(each.parameters[0, short.names.index("logSdLogFsta_0")] for each in found) < np.log(0.003)
    assert not any(each.failed[0] for each in found)


def test_no_replicate_depends_on_its_neighbours(start, monkeypatch):
    batches = [with_gaps(futures(start, 21, 2)(years)) for years in (1, 2)]
    batches[0].fleets[1].values[3, -1, 0] = np.inf
    batches[1].fleets[0].values[5, -2] *= 1e-4
    mortality = batches[1].natural_mortality * np.linspace(0.9, 1.1, 21)[:, None, None]
    batches[1] = replace(batches[1], natural_mortality=mortality)
    whole = in_turn(start, batches)[-1]
    monkeypatch.setattr(refitting, "CHUNK", 7)
    for rows in (slice(3, 4), slice(4, 5), slice(5, 7), slice(None, None, -1)):
        part = in_turn(start, [data.replicate(rows) for data in batches])[-1]
        for name in ESTIMATES:
            np.testing.assert_array_equal(getattr(part, name), getattr(whole, name)[rows])


def test_wild_data_give_numbers_or_a_flag_and_a_failure_keeps_its_start(plain):
    after, random = futures(plain, 16, 2), np.random.default_rng(1)
    data = after(1)
    for fleet in data.fleets:
        spread = np.linspace(0, 15, 16)[:, None, None]
        fleet.values[:, -2:] *= np.exp(spread * random.normal(size=fleet.values[:, -2:].shape))
    data.fleets[1].values[1, -1] = np.inf
    data.fleets[0].values[2] = np.nan
    found = refit(data, plain.configuration, plain.warm, last=2)
    assert found.failed[1] and not found.failed[0] and found.numbers.shape == (16, 2, 5)
    for name in ESTIMATES:
        values = getattr(found, name)
        assert np.isnan(values[found.failed]).all() and np.isfinite(values[~found.failed]).all()
    np.testing.assert_array_equal(found.warm.parameters[1], plain.warm.parameters[0])
    assert not refit(after(2), plain.configuration, found.warm).failed[:2].any()


def test_a_fit_that_runs_off_to_an_endless_stock_is_flagged(plain):
    unfished = replace(plain, f=plain.f * 1e-6, numbers=plain.numbers * 100)
    late = futures(unfished, 1, 20, process_error=0.5)(20).replicate(0)
    fleets = [replace(each, values=each.values[20:] * (1e4 if each.kind == "catch" else 1)) for each in late.fleets]
    data = Data(plain.data.years, late.ages, fleets, late.natural_mortality[20:] + 0.1, late.fecundity[20:])
    assert "no clear peak" in repr(fit(data, plain.configuration))
    assert refit(data, plain.configuration, plain.warm).failed.all()


def test_a_start_from_another_fit_is_refused(start, plain):
    with pytest.raises(InputError, match="other ages, fleets or configuration"):
        refit(plain.data, plain.configuration, start.warm)
    warm = refit(futures(plain, 2, 1)(1), plain.configuration, plain.warm).warm
    with pytest.raises(InputError, match="2 replicates, and the data 3"):
        refit(futures(plain, 3, 1)(1), plain.configuration, warm)
