"""Effort keeps a meaning for fleets that were not fishing when the data end."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from operating_models import LifeHistory, Logistic, Recruitment, SpecifiedStock
from operating_models.production.model import Production
from procedures import ConstantEffort, Limited, PastEffort

LIFE = LifeHistory(range(1, 5), natural_mortality=0.8, maturity=[0.8, 1, 1, 1], weight=[2, 3, 4, 5], spawning_time=0.5)
BIOMASS = np.array([1000.0, 800, 500, 600])


def production(catch, **settings):
    data = mse.FisheryData([2018, 2019, 2020], ["a", "b"], catch, [], np.empty((3, 0)))
    parts = {"q": np.empty(0), "index_sd": np.empty(0), "biomass": BIOMASS, "process_errors": np.ones(3)}
    return Production(data=data, r=0.4, K=1000.0, shape=2.0, **parts, **settings)


def specified(depletion=0.35, fleets=("a",)):
    selectivity = dict.fromkeys(fleets, Logistic(0.5, 0.5))
    settings = {"B0": 1e4, "depletion": depletion, "last_year": 2020, "selectivity": selectivity}
    return SpecifiedStock(LIFE, recruitment=Recruitment(0.8), **settings)


def run(model, rule, years=1, **settings):
    study = mse.Study({"om": model}, {"rule": rule}, years=years, replicates=1, noise=False, **settings)
    return mse.run(study)


def test_after_a_closed_year_effort_is_that_of_the_year_before():
    results = run(production([[10, 10], [80, 40], [0, 0]]), ConstantEffort(2))
    np.testing.assert_allclose(results.fleet_catch[0, 0, 0, 0], 2 * np.array([80, 40]) / 800 * 600, rtol=1e-6)


@pytest.mark.parametrize(
    ("rule", "shares", "rates"),
    [
        (ConstantEffort(1), {}, [0.1, 0]),
        (ConstantEffort(1), {"a": 0.5, "b": 0.5}, [0.1, 0.05]),
        (ConstantEffort({"a": 1, "b": 2}), {}, [0.1, 0.1]),
        (PastEffort(2018, 2018), {}, [0.01, 0.02]),
        (Limited(PastEffort(2020, 2020), max_decrease=0.1), {}, [0.1, 0]),
    ],
)
def test_a_retired_fleet_fishes_only_if_it_is_named_or_has_a_share(rule, shares, rates):
    model = production([[10, 20], [80, 40], [50, 0]], shares=shares)
    results = run(model, rule, last_advice=mse.Advice(effort=1))
    np.testing.assert_allclose(results.fleet_catch[0, 0, 0, 0], 600 * np.array(rates), rtol=1e-6)
    assert not results.flags.any()
    told = "Fleet 'b' was closed" in " ".join(mse.analysis.summary.caveats(results)[0])
    assert told == (rule == ConstantEffort(1) and not shares)


def test_a_retired_fleet_of_an_age_model_goes_back_to_its_past_f():
    fishing = specified(fleets=("a", "b")).condition()
    past = fishing.past.fishing_mortality.copy()
    past[-3:, 1] = 0
    retired = replace(
        fishing,
        past=replace(fishing.past, fishing_mortality=past),
        present=replace(fishing.present, fishing_mortality=past[-1]),
        shares={"a": 1.0},
    )
    np.testing.assert_allclose(
        run(retired, PastEffort(2012, 2015)).fleet_catch[0, 0, 0, 0], fishing.data.catch[0], rtol=1e-6
    )
    assert run(retired, ConstantEffort(1)).fishing_mortality.item() == pytest.approx(past[0, 0])


@pytest.mark.parametrize("model", [specified(depletion=1), production([[10, 0]] * 3, shares={"a": 0.5, "b": 0.5})])
def test_effort_is_refused_for_a_fleet_that_never_fished(model):
    with pytest.raises(mse.InputError, match="never fished in this OM, so its effort has no unit"):
        run(model, ConstantEffort(1))


def test_the_shortcut_holds_last_years_f_from_the_first_year_on():
    class SameF:
        shortcut = mse.Shortcut()

        def __call__(self, seen):
            estimates[seen.year] = seen.estimate.biomass[0]
            return mse.Advice(effort=1.0)

    estimates = {}
    results = run(mse.Stressed(specified(), recruitment_failure={2021: 0.3}), SameF(), years=2)
    np.testing.assert_allclose([estimates[2021], estimates[2022]], results.biomass[0, 0, 0], rtol=1e-6)
