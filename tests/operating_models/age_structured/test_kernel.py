from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.support import lanes
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present
from operating_models.age_structured.recruitment import StockRecruit
from procedures import ConstantCatch


def make(at_age, numbers, recruitment, spawners, first_age=1, **settings):
    fleets, sexes = len(at_age.selectivity), len(settings.get("sex_ratio", [1]))
    data = mse.FisheryData([0], [f"f{i}" for i in range(fleets)], np.ones((1, fleets)), ["i"], np.ones((1, 1)))
    return AgeStructured(
        data=data,
        ages=first_age + np.arange(len(numbers) // sexes),
        at_age=at_age,
        recruitment=recruitment,
        past=Past((at_age,), numbers, np.ones(1), spawners, np.ones(1), np.zeros((1, fleets))),
        present=Present(numbers, spawners, np.full(fleets, 0.1)),
        index_sd=np.zeros(1),
        **settings,
    )


def random_stock(seed, fleets=3, sexes=1, lag=1, spawning_time=0.3, **settings):
    random, ages = np.random.default_rng(seed), 7
    classes = ages * sexes
    weight = np.tile(np.arange(1.0, ages + 1), sexes) * random.uniform(0.8, 1.2, classes)
    selectivity = random.uniform(0, 1, (fleets, classes)) ** 3
    at_age = AtAge(
        natural_mortality=random.uniform(0.1, 0.6, classes),
        fecundity=weight * (np.arange(classes) % ages > 1),
        spawning_time=spawning_time,
        selectivity=selectivity / selectivity.max(axis=1, keepdims=True),
        catch_weight=weight * random.uniform(0.5, 1.5, (fleets, classes)),
        index_weight=weight[None],
        index_time=np.array([0.8]),
    )
    curve = StockRecruit(300.0, 2000.0, 0.8, sd=0.6, lag=lag, curve=settings.pop("curve", "beverton_holt"))
    ratio = (1.0,) if sexes == 1 else (0.4, 0.6)
    return make(at_age, random.uniform(20, 200, classes), curve, np.full(lag, 1500.0), lag, sex_ratio=ratio, **settings)


def first_year(model, fishing, size):
    state = model.start(mse.Block(mse.Stressed(model), range(1, 3), size))
    return model.step(state, 1, fishing)


@pytest.mark.parametrize("case", ["rec1_spawn05", "rec0_spawn0"])
def test_matches_flasher(external, case):
    def read(name):
        return pd.read_csv(external / "flasher" / case / f"{name}.csv")

    given_at_age, scalars = read("input_at_age"), read("input_scalars").set_index("name").value
    expected, at_ages, lag = read("output_by_year"), read("output_at_age"), int(scalars["recruitment_age"])
    column = {name: values.to_numpy() for name, values in given_at_age.items()}
    rows = column["selectivity"][None], column["catch_wt"][None], column["stock_wt"][None]
    at_age = AtAge(column["m"], column["stock_wt"] * column["maturity"], 0.5 * lag, *rows, np.zeros(1))
    # Any point of a S / (b + S) serves as (B0, R0).
    a, b = scalars["bh_a"], scalars["bh_b"]
    curve = StockRecruit(a * 5 / 6, 5 * b, 0.6, lag=lag)
    model = make(at_age, at_ages.query("year == 1").n.to_numpy(), curve, expected.ssb.to_numpy()[:lag], lag)
    state = model.start(mse.Block(mse.Stressed(model), range(1, 26), 1))
    for year, target in read("input_catch_targets").itertuples(index=False):
        state, truth = model.step(state, year, mse.Fishing(tac=np.array([[target]], float)))
        row, f_at_age = expected.iloc[year], at_ages.f[at_ages.year == year]
        got = [truth.biomass, truth.recruitment, truth.catch[0], truth.fishing_mortality]
        np.testing.assert_allclose(np.ravel(got), [row.ssb, row.recruits, row.catch, f_at_age.max()], rtol=1e-6)
        if year < 25:
            np.testing.assert_allclose(state[1].survivors[0, 1:, 0], at_ages.n[at_ages.year == year + 1][1:], rtol=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 2))
def test_joint_solve_recovers_the_f_behind_any_catches(seed, fleets, sexes):
    model, random = random_stock(seed, fleets, sexes), np.random.default_rng(seed)
    f = 2.9 * random.uniform(0, 1, (fleets, 20)) ** 4 * (random.uniform(size=(fleets, 20)) > 0.2)
    recruits = first_year(model, mse.Fishing(tac=0 * f), 20)[1].recruitment
    at_age, numbers = model.at_age, np.tile(model.present.numbers, (20, 1))
    numbers[:, ::7] = np.outer(recruits, model.sex_ratio)
    z = at_age.natural_mortality + f.T @ at_age.selectivity
    catch = f * ((at_age.selectivity * at_age.catch_weight) @ (numbers * (1 - np.exp(-z)) / z).T)
    # Some fleets are given their effort instead, which must not disturb the others.
    by_effort = random.uniform(size=f.shape) < 0.3
    fishing = mse.Fishing(np.where(by_effort, np.nan, catch), np.where(by_effort, f / 0.1, np.nan))
    truth = first_year(model, fishing, 20)[1]
    assert not truth.shortfall.any()
    np.testing.assert_allclose(truth.catch, catch, rtol=1e-8)
    np.testing.assert_allclose(truth.biomass, (numbers * np.exp(-0.3 * z)) @ at_age.fecundity, rtol=1e-7)
    np.testing.assert_allclose(truth.index[0], (numbers * np.exp(-0.8 * z)) @ at_age.index_weight[0], rtol=1e-7)


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from(["baranov", "harvest_rate"]))
def test_each_fleet_meets_its_tac_or_the_year_is_flagged(seed, fleets, equation):
    model, random = random_stock(seed, fleets, catch_equation=equation), np.random.default_rng(seed)
    tac = 10 ** random.uniform(-3, 4, (fleets, 40))
    tac[:, 0], tac[:, 1] = 1e300, 0
    state, truth = first_year(model, mse.Fishing(tac), 40)
    np.testing.assert_array_equal(truth.shortfall, (truth.catch < tac * (1 - 1e-8)).any(axis=0))
    assert (truth.catch <= tac * (1 + 1e-8)).all()
    assert (state[1].survivors >= 0).all()
    if equation == "baranov":
        np.testing.assert_allclose(state[1].fleet_f[:, :40][truth.catch < tac * (1 - 1e-8)], 3)
    else:
        np.testing.assert_allclose(truth.fishing_mortality[truth.shortfall], 0.9)


@pytest.mark.parametrize("equation", ["baranov", "harvest_rate"])
@pytest.mark.parametrize("lag", [0, 1, 3])
def test_collapse_gives_no_nan_and_no_negative(equation, lag):
    model = random_stock(1, lag=lag, catch_equation=equation)
    model = replace(model, at_age=replace(model.at_age, selectivity=np.ones((3, 7))))
    results = mse.run(mse.Study({"om": model}, {"all": ConstantCatch(1e9)}, years=600, replicates=3))
    for name in ("biomass", "depletion", "catch", "recruitment", "fishing_mortality", "index", "performance"):
        assert (results[name] >= 0).all(), name
    assert results.flags.all()
    assert results.depletion.isel(year=-1).max() < 1e-6


@pytest.mark.parametrize("lag", [0, 1])
def test_no_replicate_depends_on_its_neighbours(lag):
    model, random = random_stock(3, lag=lag), np.random.default_rng(3)
    tac = 10 ** random.uniform(0, 3.5, (3, 37))
    together = first_year(model, mse.Fishing(tac), 37)[1]
    for size in (1, 2, 17):
        others = np.where(np.arange(size) == size - 1, tac[:, :size], 5.0)
        alone = first_year(model, mse.Fishing(others), size)[1]
        assert alone.biomass[-1] == together.biomass[size - 1]
        assert (alone.catch[:, -1] == together.catch[:, size - 1]).all()


def test_age_zero_recruits_follow_the_same_years_spawners():
    model = random_stock(5, lag=0)
    model = replace(model, recruitment=replace(model.recruitment, sd=0))
    truth = first_year(model, mse.Fishing(np.full((3, 1), 150.0)), 1)[1]
    depletion = truth.biomass / 2000
    np.testing.assert_allclose(truth.recruitment, 300 * 3.2 * depletion / (0.2 + 3 * depletion), rtol=1e-7)


def test_each_replicate_takes_its_own_draw():
    one, two = random_stock(1), random_stock(2)
    varied = {
        name: np.stack([getattr(each.at_age, name) for each in (one, two)])
        for name in ("selectivity", "natural_mortality")
    }
    two = replace(
        one,
        at_age=replace(one.at_age, **{k: v[1] for k, v in varied.items()}),
        recruitment=replace(one.recruitment, R0=400.0),
    )
    both = replace(
        one,
        at_age=replace(one.at_age, **varied),
        recruitment=replace(one.recruitment, R0=np.array([300.0, 400])),
        draws=2,
    )
    results = mse.run(
        mse.Study({"one": one, "two": two, "both": both}, {"rule": ConstantCatch(100)}, years=5, replicates=40)
    )
    draw = mse.Block(mse.Stressed(both), range(1, 2), 40).draw
    assert 18 <= draw.sum() <= 22
    for name in ("biomass", "b_over_bmsy"):
        values = results[name].values[:, 0]
        np.testing.assert_allclose(values[2], values[draw, np.arange(40)], rtol=1e-6)


@pytest.mark.parametrize("equation", ["baranov", "harvest_rate"])
@pytest.mark.parametrize("curve", ["beverton_holt", "ricker", "hockey_stick"])
@pytest.mark.parametrize(("lag", "sexes", "split", "f_ages"), [(0, 2, "effort", (2, 4)), (2, 1, "catch", None)])
def test_fishing_at_fmsy_settles_at_the_best_yield(equation, curve, lag, sexes, split, f_ages):
    model = random_stock(4, 3, sexes, lag, catch_equation=equation, curve=curve, msy_split=split, f_ages=f_ages)
    points = model.stock.reference
    state = model.start(mse.Block(mse.Stressed(model), range(1, 801), 4, noise=False))
    for year in range(1, 801):
        state, truth = model.step(state, year, mse.Fishing(fishing_mortality=points.F_MSY * np.array([0, 0.9, 1, 1.1])))
    catch = truth.catch.sum(axis=0)
    assert truth.biomass[0] == pytest.approx(points.B0, rel=1e-8)
    assert truth.fishing_mortality[2] == pytest.approx(points.F_MSY, rel=1e-10)
    assert catch.argmax() == 2
    # On the hockey stick's edge every biomass below the break is an equilibrium too, at the same yield per tonne.
    assert catch[2] / truth.biomass[2] == pytest.approx(points.MSY / points.B_MSY, rel=1e-6)
    if curve != "hockey_stick":
        assert catch[2] == pytest.approx(points.MSY, rel=1e-6)


def test_recruitment_has_its_mean_sd_and_autocorrelation():
    model = random_stock(1)
    model = replace(
        model, recruitment=replace(model.recruitment, steepness=1.0, autocorrelation=0.6, last_deviation=0.5)
    )
    recruits = mse.run(
        mse.Study({"om": model}, {"none": ConstantCatch(0)}, years=25, replicates=8000)
    ).recruitment.values[0, 0]
    errors = np.log(recruits / 300) + 0.18
    assert errors[:, 0].mean() == pytest.approx(0.6 * 0.5, abs=0.02)
    assert recruits[:, 15:].mean() == pytest.approx(300, rel=0.02)
    assert errors[:, -1].std() == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(errors[:, -2], errors[:, -1])[0, 1] == pytest.approx(0.6, abs=0.03)


def test_vector_exponential_is_accurate():
    @numba.njit
    def exp(x):
        out = np.empty_like(x)
        for i in range(len(x)):
            lanes.store(lanes.exp(lanes.load(x, i)), out, i)
        return out

    x = np.random.default_rng(0).uniform(-700, 700, (500, lanes.WIDTH))
    x[0, :3] = 0, np.nan, -1e-20
    np.testing.assert_allclose(exp(x), np.exp(x), rtol=1e-15)


def test_wrong_shapes_are_refused_before_the_kernel():
    model = random_stock(1)
    with pytest.raises(mse.InputError, match=r"at_age\.selectivity must have shape \(3, 7\)"):
        replace(model, at_age=replace(model.at_age, selectivity=np.ones((3, 6))))
    with pytest.raises(mse.InputError, match="must sum to 1"):
        replace(model, shares={"f0": 0.5, "f1": 0.4})
