from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.engine.fitted import FittedStudy
from mse.engine.simulation.loop import Loop
from mse.vocabulary.index_errors import IndexErrors
from procedures import ConstantCatch, ConstantEffort, IcesAdviceRule
from tests import sampled_stock, toy
from tests.operating_models import test_two_season as seasons
from tests.sampled_stock import Spy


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


@pytest.mark.parametrize("named", [False, True])
def test_reported_effort_shows_no_creep_whether_or_not_advice_reaches_the_fleet(named):
    model = seasons.known_model("baranov")
    directed, bycatch = model.stock.data.fleets
    usual = model.bycatch_effort.sum()
    advice = mse.Advice(effort={directed: model.directed_effort} | ({bycatch: usual} if named else {}))
    run = Spy(lambda seen: seen.effort(bycatch, last=3), mse.Stressed(model, effort_creep=0.1), advice, noise=False)
    np.testing.assert_allclose(run.last, usual)


def test_an_overrun_cannot_follow_an_index_that_has_ended():
    class Ended(toy.Logistic):
        stock = replace(toy.Logistic().stock, index_errors=IndexErrors(np.zeros(2), np.zeros(2), ended=("cpue",)))

    with pytest.raises(mse.InputError, match="'cpue', which has ended"):
        mse.run(toy.study(operating_models={"om": mse.Stressed(Ended(), overrun=mse.Overrun("cpue", 5))}))


class TakesAll(toy.Logistic):
    takes = ("natural_mortality",)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, value) for name in ("catchability_creep", "effort_creep") for value in (-1, 10**400)),
        *((name, 2013) for name in ("missed_years", "recruitment_failure", "regime_shift", "overrun", "series")),
        ("missed_years", [2013.5]),
        ("natural_mortality", mse.Change(2013, to=1e9)),
    ],
    ids=lambda each: str(each)[:20],
)
def test_nonsense_is_refused_by_name(name, value):
    with pytest.raises(mse.InputError, match=name):
        mse.Stressed(TakesAll(), **{name: value})


def test_a_change_refuses_a_huge_multiple():
    with pytest.raises(mse.InputError, match="at most 100"):
        mse.Change(2013, times=[1, 130])


def test_missed_years_may_be_an_array():
    missed = pair(missed_years=np.array([2012, 2013]))[1]["index"].isnull().all(["replicate", "series"])
    assert missed.year[missed].values.tolist() == [2012, 2013]


def test_a_percentage_for_a_share_is_warned_of(caplog):
    mse.Shortcut(bias=0.2, cv=0.2), mse.Stressed(TakesAll(), overage=0.2, catchability_creep=0.02)
    assert not caplog.text
    slips = {"hyperstability": 70, "overage": 20, "implementation_cv": 20, "catchability_creep": 1, "effort_creep": 2}
    mse.Shortcut(bias=20, cv=20), mse.Stressed(TakesAll(), regime_shift={2013: 150}, **slips)
    said = [text.partition(" is ")[0].split()[-1] for text in caplog.messages]
    assert said == ["bias", "cv", *slips, "regime_shift"]


def test_a_forecast_that_knows_the_coming_noise_is_owned_up_to():
    def warned(rule, model=None, **settings):
        study = mse.Study({"om": model or toy.Logistic()}, {"rule": rule}, years=3, **settings)
        return "cannot hide" in " ".join(Loop(FittedStudy.of(study), "om", 0, 2).run(rule)[1].warnings)

    plain = IcesAdviceRule(0.2, 300)
    for rule in replace(plain, b_lim=200), replace(plain, shortcut=mse.Shortcut(intermediate_year="tac")):
        assert warned(rule)
        assert not warned(rule, noise=False)
        assert not warned(rule, sampled_stock.model())
    assert not warned(plain)
