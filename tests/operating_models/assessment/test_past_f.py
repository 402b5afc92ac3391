"""A specified stock with a history of fishing, and with selectivity by length."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

import mse
from operating_models import Growth, Index, LifeHistory, Logistic, Recruitment, SpecifiedStock, load_model, save_model
from procedures import ConstantEffort

GROWTH = Growth(l_inf=80, k=0.25, t0=-0.5, weight=(1e-5, 3))
LIFE = LifeHistory(range(1, 9), natural_mortality=0.3, maturity=[0, 0.2, 0.8, 1, 1, 1, 1, 1], growth=GROWTH)
RISING = np.linspace(0, 0.6, 12)


def stock(**changes):
    settings = {"selectivity": {"trawl": Logistic(3, 0.5)}, "indices": {"survey": Index(sd=1e-12)}, "past_f": RISING}
    return SpecifiedStock(LIFE, recruitment=Recruitment(0.7, sd=0), B0=1000, last_year=2020, **settings | changes)


def by_hand(history):
    """Spawning biomass and catch in each year, from an unfished start."""
    selected, numbers = expit((np.arange(1, 9) - 3) / 0.5), np.exp(-0.3 * np.arange(8))
    numbers[-1] /= 1 - np.exp(-0.3)
    numbers *= 1000 / (numbers @ LIFE.fecundity)
    r0, found = numbers[0], []
    for f in history:
        fished, biomass = f * selected / selected.max(), numbers @ LIFE.fecundity
        survivors = numbers * np.exp(-0.3 - fished)
        found.append((biomass, (numbers - survivors) * fished / (0.3 + fished) @ LIFE.weight))
        recruits = r0 * 2.8 * biomass / (300 + 2.5 * biomass)
        numbers = np.array([recruits, *survivors[:-2], survivors[-2:].sum()])
    return np.array(found).T


def test_one_history_is_lived_through_and_projected_from():
    biomass, catch = by_hand([*RISING, 0.6, 0.6])
    model = stock().condition()
    assert model.data.years.tolist() == list(range(2009, 2021))
    assert_allclose([model.stock.biomass, model.data.catch[:, 0]], [biomass[:12], catch[:12]])
    assert_allclose(model.data.index[:, 0], biomass[:12] / 1000)
    results = mse.run(mse.Study({"om": model}, {"on": ConstantEffort(1)}, years=2, replicates=1))
    assert_allclose(results.biomass.squeeze(), biomass[12:], rtol=1e-6)


@pytest.mark.parametrize("random_past", [False, True])
def test_each_replicate_sees_its_own_past(tmp_path, random_past):
    histories, looks = [RISING, RISING[::-1] + 0.1, np.full(12, 0.2)], []

    def look(seen):
        looks.append((seen.catch(), seen.index("survey"), seen.last_tac))
        return mse.Advice(tac=0)

    save_model(stock(past_f=histories, random_past=random_past).condition(), tmp_path / "om.nc")
    study = mse.Study({"om": load_model(tmp_path / "om.nc")}, {"look": look}, years=1, replicates=30)
    first = mse.run(study, jobs=1).biomass.values.ravel()
    catch, index, last_tac = looks[-1]
    expected = np.array([by_hand([*each, 0]) for each in histories])
    taken = np.abs(first[:, None] - expected[:, 0, -1]).argmin(axis=1)
    assert np.bincount(taken).tolist() == pytest.approx([10, 10, 10], abs=1)
    assert_allclose(first, expected[taken, 0, -1], rtol=1e-6)
    assert_allclose([1000 * index, catch], expected[taken, :, :-1].transpose(1, 0, 2), atol=1e-7)
    assert_allclose(last_tac, catch[:, -1])


def test_f_msy_for_long_enough_gives_msy_in_the_fleets_shares_and_depletion_is_the_start():
    fleets = {"selectivity": {"trawl": Logistic(2, 0.5), "line": Logistic(5, 1)}, "shares": {"trawl": 0.3, "line": 0.7}}
    model = stock(past_f=np.ones(150), past_f_unit="F_MSY", depletion=0.1, **fleets).condition()
    reference = model.stock.reference
    assert_allclose(model.stock.biomass[-1], reference.B_MSY, rtol=1e-6)
    assert_allclose(model.data.catch[-1], reference.MSY * np.array([0.3, 0.7]), rtol=1e-6)
    assert_allclose(model.stock.biomass[0], 100)


def test_after_a_closure_an_effort_of_1_is_the_last_f_that_was_fished():
    study = mse.Study({"om": stock(past_f=[0.3, 0.2, 0])}, {"on": ConstantEffort(1)}, years=2, replicates=1)
    assert_allclose(mse.run(study).fishing_mortality, 0.2, rtol=1e-6)


def test_selectivity_by_length_is_averaged_over_each_age():
    at_age = stock(selectivity={"trawl": Logistic(40, 3)}, selectivity_by="length").condition().at_age
    for row, mean in enumerate(GROWTH.length(LIFE.ages)[:3]):

        def moment(power, mean=mean):
            return quad(lambda x: x**power * expit((x - 40) / 3) * norm.pdf(x, mean, 0.1 * mean), 0, 2 * mean)[0]

        assert at_age.selectivity[0, row] == pytest.approx(moment(0), rel=0.01)
        assert at_age.catch_weight[0, row] == pytest.approx(1e-5 * moment(3) / moment(0), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"past_f": None}, "needs a depletion"),
        ({"past_f": 0.2}, "each past year"),
        ({"past_f": [[0.1], [0.1, 0.2]]}, "each past year"),
        ({"past_f": [0.1, np.nan]}, "finite"),
        ({"past_f": [0.1, 8]}, "F of 8 in 2020"),
        ({"past_years": 30}, "has 12 years"),
        ({"past_f_unit": "M"}, "Unknown past_f_unit"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(mse.InputError, match=message):
        stock(**changes).condition()
    with pytest.raises(mse.InputError, match="with growth"):
        replace(stock(selectivity_by="length"), life_history=replace(LIFE, growth=None))
