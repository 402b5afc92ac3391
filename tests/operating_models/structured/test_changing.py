"""Discards, resampled years, process error, futures and advice on gear, against tests/structured_oracle.py."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import mse
from mse import Change
from operating_models import from_arrays
from tests.operating_models.structured.made_up import CLASS, structure
from tests.operating_models.structured.test_oracle import REPLICATES, YEARS, block_of, orders, projected
from tests.structured_oracle import Oracle

SMALL = {"stock": 2, "group": 1, "season": 2, "area": 2, "fleet": 3, "index": 3}
PLAIN = dict.fromkeys(("stock", "group", "sex", "season", "area"), 1) | {"fleet": 3, "index": 3}
FIRST = 2006


def dead_weight(retention, survival, landed, discarded):
    dying = (1 - retention) * (1 - survival)
    return (retention * landed + dying * discarded) / (retention + dying)


def discarding(seed, **sizes):
    """The discarded weigh 0.6 times as much as the landed, and all else differs by year."""
    arrays, rng = structure(seed, **sizes), np.random.default_rng(seed)
    ones = xr.ones_like(arrays.selectivity * arrays.year)
    retention, survival, weight = (ones * rng.uniform(low, 0.95, ones.shape) for low in (0.2, 0.0, 0.7))
    landed = weight * arrays.catch_weight
    return arrays.drop_vars("future_weight").assign(
        selectivity=arrays.selectivity * weight**2,
        maturity=arrays.maturity * weight.isel(fleet=0, season=0, drop=True),
        retention=retention,
        discard_survival=survival,
        landed_weight=landed,
        catch_weight=dead_weight(retention, survival, landed, 0.6 * landed),
        survival_sd=0.3 * weight.isel(fleet=1, season=0, year=0, drop=True),
        length=20 + 8 * arrays.age,
        length_sd=2 + 0.5 * arrays.age,
    )


CASES = {
    "on catch": (SMALL, {}),
    "on landings": (SMALL, {"tac_on": "landings", "roll_over": True, "max_f": 1.0}),
    "harvest rates": (SMALL, {"tac_on": "landings", "catch_equation": "harvest_rate"}),
    "plain": (PLAIN, {"tac_on": "landings"}),
}


@cache
def both(case):
    sizes, keywords = CASES[case]
    arrays = discarding(20, **sizes)
    return from_arrays(arrays, **keywords), Oracle(arrays, **keywords)


def expect(oracle, block, yearly, biology=None, only=slice(None)):
    def normal(*stream):
        return block.normal(*stream)[:, only]

    def control(past):
        return {name: values[..., only] for name, values in yearly[len(past)].items()}

    return oracle.project(control, oracle.deviations(normal), None, oracle.survival_noise(normal), biology)


def assert_agree(truths, expected, only=slice(None), flags=True):
    wanted = {"biomass": expected["biomass"].sum(axis=1), "fishing_mortality": expected["stock_f"][:, -1]}
    wanted |= {name: expected[name] for name in ("catch", "index")}
    wanted["discards"] = expected["catch"] - expected["landings"]
    for name, values in wanted.items():
        scale = wanted["catch" if name == "discards" else name].max(axis=0)
        assert np.all(np.abs(np.array([getattr(each, name) for each in truths])[..., only] - values) <= 1e-8 * scale), (
            name
        )
    if truths[0].stocks:
        assert_allclose([each.stocks.catch.sum(axis=0) for each in truths], [each.catch.sum(axis=0) for each in truths])
    if flags:
        assert_array_equal([each.shortfall[only] for each in truths], expected["shortfall"])


def gentle(oracle):
    """Mixed orders that leave fish for all the years."""
    for order in orders(oracle, "mixed", closures=False):
        yield {name: np.sqrt(values) if name == "effort" else values / 8 for name, values in order.items()}


@pytest.mark.parametrize("case", CASES)
def test_past_landings(case):
    om, oracle = both(case)
    catch, landings = (oracle.past[name][..., 0] for name in ("catch", "landings"))
    for by in ("catch", "fishing_mortality"):
        assert_allclose(om.replay(by=by)["landings"], landings, rtol=1e-8)
    assert_allclose(om.stock.discards, catch - landings, rtol=1e-8)
    counted = (landings if oracle.on_landings else catch)[-1]
    assert_allclose(list(om.stock.shares.values()), counted / counted.sum())


@pytest.mark.parametrize("case", CASES)
def test_discards_and_process_error_in_projection(case):
    om, oracle = both(case)
    block, yearly = block_of(om), list(orders(oracle, "mixed", closures=case != "plain"))
    truths, expected = projected(om, block, yearly), expect(oracle, block, yearly)
    assert 0 < expected["shortfall"].mean() < 1
    assert_agree(truths, expected)
    for truth, order in zip(truths, yearly, strict=True):
        met = ~np.isnan(order["tac"]) & ~truth.shortfall
        assert_allclose(truth.counted(om.tac_on)[met], order["tac"][met], rtol=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_a_tac_with_a_cap_on_effort(case):
    om, oracle = both(case)
    block, yearly, rng = block_of(om), list(gentle(oracle)), np.random.default_rng(1)
    free = projected(om, block, yearly)
    for order in yearly:
        order["effort_cap"] = rng.choice([np.nan, 0, 0.1, 0.5, 1], order["tac"].shape)
    truths = projected(om, block, yearly)
    assert_agree(truths, expect(oracle, block, yearly), flags=case == "plain")
    assert (truths[0].catch < 0.9 * free[0].catch).any()
    assert not (truths[0].shortfall & ~free[0].shortfall).any()


@pytest.mark.parametrize("sizes", [SMALL, PLAIN])
def test_each_replicate_resamples_its_own_years(sizes):
    arrays = discarding(21, **sizes)
    om = from_arrays(arrays, resample=[2002, 2003, 2004], tac_on="landings")
    recent = arrays.sel(year=[2002, 2003, 2004])
    means = {f"future_{name}": recent[name].mean("year") for name in ("natural_mortality", "weight", "maturity")}
    oracle, block = Oracle(arrays.assign(means), tac_on="landings"), block_of(om)
    yearly = list(gentle(oracle))
    truths = projected(om, block, yearly)
    fish, gear = (
        (3 * stats.norm.cdf(block.normal(f"resampled {each}"))).astype(int) for each in ("biology", "selectivity")
    )

    @cache
    def mixed(i, j):
        one, other = recent.isel(year=i, drop=True), recent.isel(year=j, drop=True)
        chosen = {name: one[name] for name in ("natural_mortality", "weight", "maturity", "landed_weight")}
        chosen |= {name: other[name] for name in ("selectivity", "retention", "discard_survival")}
        weight = dead_weight(other.retention, other.discard_survival, one.landed_weight, 0.6 * one.landed_weight)
        biology = oracle.future_with(**chosen, catch_weight=weight)
        biology.seen = oracle.future.seen
        return biology

    for replicate in (3, 9):
        only, biology = slice(replicate, replicate + 1), list(map(mixed, fish[:, replicate], gear[:, replicate]))
        assert_agree(truths, expect(oracle, block, yearly, biology, only), only)


def test_all_futures_at_once():
    om, oracle = both("on landings")
    arrays, fleets = oracle.arrays, oracle.arrays.fleet.values
    now, then = arrays.isel(year=-1, drop=True), arrays.sel(year=2002, drop=True)
    curve = xr.DataArray([0.0, 0.1, 0.4, 1, 1, 0.7], {"age": arrays.age})
    stressed = mse.Stressed(
        om,
        natural_mortality=[Change(FIRST + 1, FIRST + 2, times=1.5, stock="stock 1"), Change(FIRST + 4, to=0.25)],
        growth=Change(FIRST, FIRST + 9, times=np.linspace(1, 0.5, 6)),
        maturity=Change(FIRST + 2, as_in=(2001, 2002)),
        selectivity={fleets[0]: Change(FIRST + 3, as_in=2002), fleets[1]: Change(FIRST, FIRST + 3, to=curve.values)},
    )

    def in_year(t):
        mortality = now.natural_mortality * (1 + 0.25 * np.clip(t, 0, 2) * (arrays.stock == "stock 1"))
        growth = 1 + (t + 1) / 10 * (curve.copy(data=np.linspace(1, 0.5, 6)) - 1)
        back = (arrays.fleet == fleets[0]) & (t >= 3)
        gear = {name: then[name].where(back, now[name]) for name in ("selectivity", "retention", "discard_survival")}
        dying = 1 - (1 - now.retention) * now.discard_survival
        gear["selectivity"] += (arrays.fleet == fleets[1]) * min((t + 1) / 4, 1) * (curve * dying - now.selectivity)
        landed = now.landed_weight * growth
        return oracle.future_with(
            natural_mortality=0.25 if t >= 4 else mortality,
            maturity=arrays.maturity.sel(year=[2001, 2002]).mean("year") if t >= 2 else now.maturity,
            weight=now.weight * growth,
            landed_weight=landed,
            catch_weight=dead_weight(gear["retention"], gear["discard_survival"], landed, 0.6 * landed),
            **gear,
        )

    block = mse.Block(stressed, range(FIRST, FIRST + YEARS), REPLICATES, seed=3)
    yearly = list(gentle(oracle))
    assert_agree(projected(om, block, yearly), expect(oracle, block, yearly, [in_year(t) for t in range(YEARS)]))


def test_a_minimum_size_and_a_selectivity_that_differ_by_replicate():
    arrays = discarding(22, **SMALL).drop_vars(["retention", "landed_weight"]).isel(year=[-1])
    arrays = arrays.assign(retention=1.0)
    om, oracle = from_arrays(arrays, tac_on="landings"), Oracle(arrays, tac_on="landings")
    now, block, yearly = arrays.isel(year=0, drop=True), block_of(om), list(gentle(oracle))
    minimum = np.array([np.linspace(30, 55, REPLICATES), np.full(REPLICATES, np.nan), np.full(REPLICATES, 40.0)])
    selectivity = np.full((3, 6, REPLICATES), np.nan)
    selectivity[2] = np.random.default_rng(0).uniform(0.2, 1, (6, REPLICATES))
    truths = projected(om, block, [order | {"minimum_size": minimum, "selectivity": selectivity} for order in yearly])

    def above(size, power):
        def moment(mean, sd, low):
            def density(length):
                return length**power * np.exp(-(((length - mean) / sd) ** 2) / 2)

            return integrate.quad(density, max(low, mean - 12 * sd), mean + 12 * sd, epsabs=0, epsrel=1e-12)[0]

        ages = list(zip(now.length.values, now.length_sd.values, strict=True))
        shares = [[moment(*age, low) / moment(*age, -np.inf) for age in ages] for low in np.nan_to_num(size, nan=-1e3)]
        return xr.DataArray(shares, {"fleet": arrays.fleet, "age": arrays.age})

    for replicate in (2, 10):
        kept, kept_weight = (above(minimum[:, replicate], power) for power in (0, 3))
        caught = kept.copy(data=selectivity[..., replicate]).fillna(now.selectivity)
        dying, dying_weight = (each + (1 - each) * (1 - now.discard_survival) for each in (kept, kept_weight))
        biology = oracle.future_with(
            selectivity=caught * dying,
            retention=kept,
            landed_weight=now.catch_weight * kept_weight / kept,
            catch_weight=now.catch_weight * dying_weight / dying,
        )
        only = slice(replicate, replicate + 1)
        assert_agree(truths, expect(oracle, block, yearly, [biology] * YEARS, only), only)


def test_resampled_years_and_futures_follow_each_replicates_draw():
    first, second = discarding(23, **PLAIN), discarding(24, **PLAIN)
    varied = ["natural_mortality", "selectivity", "retention", "landed_weight", "catch_weight", "discard_survival"]
    arrays = first.assign({name: xr.concat([first[name], second[name]], "draw") for name in varied})
    yearly = list(gentle(Oracle(first)))
    for order in yearly:
        order["minimum_size"] = np.tile(np.linspace(20, 50, REPLICATES), (3, 1))

    def run(arrays):
        om = from_arrays(arrays, resample=range(2003, 2006), tac_on="landings")
        stressed = mse.Stressed(om, natural_mortality=Change(FIRST + 3, FIRST + 4, as_in=2001), discard_survival=0.4)
        block = mse.Block(stressed, range(FIRST, FIRST + YEARS), REPLICATES)
        return block.draw, np.array([[each.biomass, *each.discards] for each in projected(om, block, yearly)])

    draw, together = run(arrays)
    for i in range(2):
        assert_allclose(together[..., draw == i], run(arrays.isel(draw=i))[1][..., draw == i], rtol=1e-8)


@pytest.mark.parametrize("case", ["on landings", "harvest rates"])
def test_a_census_adds_up_to_what_is_reported(case):
    om, oracle = both(case)
    block = mse.Block(mse.Stressed(om, growth=Change(FIRST, times=0.9)), range(FIRST, FIRST + 1), REPLICATES)
    fishing, state = mse.Fishing(effort=np.linspace(0, 2, 3 * REPLICATES).reshape(3, -1)), om.start(block)
    _, truth, census = om.step_with_census(state, FIRST, fishing)
    assert_array_equal(truth.catch, om.step(state, FIRST, fishing)[1].catch)
    assert_allclose(census.growth, 0.9)
    landed = 0.9 * oracle.get("landed_weight", ["fleet", "season", *CLASS]).reshape(3, 2, 1, -1, 1)
    for fleet in range(3):
        assert_allclose(
            (census.caught(fleet) * census.catch_weight(fleet)[:, None]).sum(axis=(0, 1, 2)), truth.catch[fleet]
        )
        assert_allclose((census.landed(fleet) * landed[fleet]).sum(axis=(0, 1, 2)), truth.counted("landings")[fleet])
        assert_allclose(census.effort(fleet), fishing.effort[fleet])
    assert_allclose(census.alive(0, 1.0), census.numbers[0] * np.exp(-census.z[0]))
    seen = census.alive(oracle.index_season[0], oracle.index_time[0])[oracle.index_area[0]].sum(axis=0)
    assert_allclose(0.9 * oracle.future.seen[0] @ seen, truth.index[0])


def test_each_replicate_lives_through_its_own_past():
    first, second = structure(25, **SMALL), structure(26, **SMALL)
    varied = {
        name: xr.concat([first[name], second[name]], "replicate")
        for name in ("fishing_mortality", "recruitment_deviation")
    }
    arrays = first.assign(varied)
    om = from_arrays(arrays)
    block, yearly = block_of(om, size=2), [{"effort": np.ones((3, 2))}] * YEARS
    past, truths = [truth for truth, _ in om.lived_past(block)], projected(om, block, yearly)
    for replicate in range(2):
        oracle, only = Oracle(arrays.isel(replicate=replicate)), slice(replicate, replicate + 1)
        assert_allclose([each.catch[:, only] for each in past], oracle.past["catch"], rtol=1e-8)
        expected = expect(oracle, block, yearly, only=only)["biomass"].sum(axis=1)
        assert_allclose([each.biomass[only] for each in truths], expected, rtol=1e-8)
    with pytest.raises(mse.InputError, match="supplied for 2 replicates"):
        om.start(block_of(om, size=3))
