"""The structured model against tests/structured_oracle.py, which was written from its page alone."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from operating_models import from_arrays
from procedures import ByQuota, IndexHarvestRate
from tests.operating_models.structured.made_up import structure
from tests.structured_oracle import Oracle

YEARS, REPLICATES = 6, 11
DEFAULTS = [
    *("season_length", "sex_ratio", "ageing_season", "spawning_season", "spawning_time", "curve", "recruitment_lag"),
    *("recruit_share", "catch_weight", "fishing_pattern", "tac_share", "index_selectivity", "catchability"),
    *("index_stock", "index_area", "index_season", "index_time", "earlier_spawners", "recruitment_deviation"),
]


def with_few_dimensions(arrays):
    """Shares that leave dimensions out, fleets tied to areas, and fecundity and a curve's B0 of their own."""
    arrays = arrays.drop_vars(["fishing_pattern", "maturity"])
    return arrays.assign(
        recruit_share=arrays.recruit_share.sum(["season", "group"]),
        tac_share=arrays.tac_share.sum("area"),
        fishing_mortality=arrays.fishing_mortality.mean("area"),
        fleet_area=("fleet", [*arrays.area.values, ""]),
        movement=arrays.movement.mean(["group", "sex", "season"]),
        fecundity=arrays.future_weight.mean("season") ** 1.2,
        spawners_per_recruit=arrays.steepness * 10,
        index_weight=1.0,
    )


def settling_late(arrays):
    """The first age is empty for most of the year."""
    late = arrays.recruit_share.sum("season") * (arrays.season == arrays.season[-1])
    return arrays.assign(recruit_share=late, ageing_season=arrays.season.values[0])


CASES = {
    "everything": lambda: (structure(1).assign(recruit_share_sd=("stock", [0.3, 0.0, 0.6])), {}),
    "rolling over": lambda: (settling_late(structure(2)), {"roll_over": True, "max_f": 1.0, "f_ages": (1, 4)}),
    "harvest rates": lambda: (structure(3), {"catch_equation": "harvest_rate", "roll_over": True}),
    "no lag": lambda: (structure(4, first_age=0).drop_vars("recruitment_lag"), {}),
    "defaults": lambda: (structure(5, first_age=2).drop_vars(DEFAULTS), {}),
    "few dimensions": lambda: (with_few_dimensions(structure(6)), {}),
    "one area": lambda: (structure(7, area=1, group=1), {"max_f": 1.0}),
    "one season": lambda: (structure(8, season=1, sex=1), {}),
    "one stock": lambda: (structure(9, stock=1), {"catch_equation": "harvest_rate", "max_harvest_rate": 0.5}),
}


@cache
def both(case):
    arrays, keywords = CASES[case]()
    return from_arrays(arrays, **keywords), Oracle(arrays, **keywords)


@cache
def unfished_biomass(oracle):
    if "spawners_per_recruit" in oracle.arrays:
        return oracle.settled([0.0], years=400)["biomass"]
    return (oracle.future.r0 * oracle.unfished_per_recruit)[:, None]


def block_of(om, size=REPLICATES):
    first = int(om.stock.data.years[-1]) + 1
    return mse.Block(mse.Stressed(om), range(first, first + YEARS), size, seed=3)


def orders(oracle, control, closures):
    """Yearly orders that run from no fishing in the first replicate to far past the caps in the last."""
    rng = np.random.default_rng(0)
    pressure = np.append(0, np.geomspace(0.1, 30, REPLICATES - 1))
    for _ in range(YEARS):
        effort = pressure * rng.uniform(0.5, 1.5, (oracle.fleets, REPLICATES))
        tac = effort * oracle.past["catch"][-1]
        by_tac = rng.uniform(size=tac.shape) < 0.5
        mixed = {"tac": np.where(by_tac, tac, np.nan), "effort": np.where(by_tac, np.nan, effort)}
        order = {"tac": {"tac": tac}, "effort": {"effort": effort}, "mixed": mixed}[control]
        if closures:
            order["closed"] = rng.uniform(size=(oracle.seasons, oracle.areas, REPLICATES)) < 0.35
        yield order


def projected(om, block, yearly):
    state, truths = om.start(block), []
    for year, order in zip(block.years, yearly, strict=True):
        state, truth = om.step(state, year, mse.Fishing(**order))
        truths.append(truth)
    return truths


def assert_agree(truths, expected, oracle, replicates=slice(None)):
    """To 1e-8 of each replicate's highest value. A TAC is met to 5e-9, which is more than 1e-8 of a small remnant."""
    unfished = unfished_biomass(oracle)
    by_stock = {name: expected[name] for name in ("biomass", "recruitment")} | {"catch": expected["stock_catch"]}
    by_stock |= {"depletion": expected["biomass"] / unfished, "fishing_mortality": expected["stock_f"][:, :-1]}
    total = {name: expected[name].sum(axis=1) for name in ("biomass", "recruitment")}
    total |= {"depletion": total["biomass"] / unfished.sum(), "fishing_mortality": expected["stock_f"][:, -1]}
    total |= {name: expected[name] for name in ("catch", "index")}
    parts = [(truths, total), ([each.stocks for each in truths], by_stock if oracle.stocks > 1 else {})]
    for yearly, wanted in parts:
        for name, values in wanted.items():
            error = np.abs([getattr(each, name) for each in yearly] - values)
            assert np.all((error <= 1e-8 * values.max(axis=0))[..., replicates]), name
    assert_array_equal([each.shortfall[replicates] for each in truths], expected["shortfall"][:, replicates])


@pytest.mark.parametrize("by", ["fishing_mortality", "catch"])
@pytest.mark.parametrize("case", CASES)
def test_the_history(case, by):
    om, oracle = both(case)
    replay = om.replay(by=by)
    past = {name: values[..., 0] for name, values in oracle.past.items()}
    expected = {name: past[name] for name in ("seasonal_catch", "stock_catch", "index")}
    expected |= {"stock_biomass": past["biomass"], "stock_recruitment": past["recruitment"]}
    expected |= {"stock_fishing_mortality": past["stock_f"][:, :-1], "seasonal_fishing_mortality": past["f"]}
    for name, values in expected.items():
        assert_allclose(replay[name], values, rtol=1e-8, err_msg=name)
    assert_allclose(om.stock.data.catch, past["catch"], rtol=1e-8)
    assert_allclose(om.stock.biomass, past["biomass"].sum(axis=1), rtol=1e-8)


@pytest.mark.parametrize("closures", [False, True])
@pytest.mark.parametrize("control", ["tac", "effort", "mixed"])
@pytest.mark.parametrize("case", CASES)
def test_a_projection(case, control, closures):
    om, oracle = both(case)
    block, yearly = block_of(om), list(orders(oracle, control, closures))
    noise = oracle.deviations(block.normal), oracle.share_noise(block.normal)
    expected = oracle.project(lambda past: yearly[len(past)], *noise)
    assert 0 < expected["shortfall"].mean() < 1
    assert_agree(projected(om, block, yearly), expected, oracle)


def test_each_replicate_follows_its_own_draw():
    first, second = structure(10), structure(11)
    varied = ["natural_mortality", "selectivity", "movement", "r0", "steepness", "recruit_share", "numbers"]
    varied += ["fishing_mortality", "fishing_pattern", "recruitment_deviation", "catchability"]
    arrays = first.assign({name: xr.concat([first[name], second[name]], "draw") for name in varied})
    om = from_arrays(arrays)
    block = block_of(om)
    yearly = list(orders(Oracle(first), "mixed", closures=True))
    truths = projected(om, block, yearly)
    for draw in range(2):
        oracle = Oracle(arrays.isel(draw=draw))
        expected = oracle.project(lambda past: yearly[len(past)], oracle.deviations(block.normal))
        assert_agree(truths, expected, oracle, block.draw == draw)


def test_a_history_under_catches():
    _, fitted = both("everything")
    catch = fitted.arrays.fishing_mortality.copy(data=fitted.past["seasonal_catch"][..., 0] * 1.3)
    arrays = fitted.arrays.drop_vars("fishing_mortality").assign(catch=catch)
    replay, past = from_arrays(arrays).replay(), Oracle(arrays).past
    assert_allclose(replay["stock_biomass"], past["biomass"][..., 0], rtol=1e-8)
    assert_allclose(replay["seasonal_fishing_mortality"], past["f"][..., 0], rtol=1e-8)


@pytest.mark.parametrize("case", ["everything", "harvest rates"])
def test_fishing_at_one_stocks_f(case):
    """The oracle is given the effort at which the first year has that F, found by bisection."""
    om, oracle = both(case)
    block, target = block_of(om), np.linspace(0.05, 0.4, REPLICATES)
    noise = oracle.deviations(block.normal)[:1], oracle.share_noise(block.normal)
    low, high = np.zeros(REPLICATES), np.full(REPLICATES, 8.0)
    for _ in range(40):
        effort = np.tile((low + high) / 2, (oracle.fleets, 1))
        expected = oracle.project(lambda _, effort=effort: {"effort": effort}, *noise)
        over = expected["stock_f"][0, 1] > target
        low, high = np.where(over, low, effort[0]), np.where(over, effort[0], high)
    fishing = mse.Fishing(fishing_mortality=target, stock=oracle.arrays.stock.values[1])
    assert_agree([om.step(om.start(block), block.years[0], fishing)[1]], expected, oracle)


def test_each_stocks_msy_is_the_peak_of_its_yield_in_a_long_projection():
    arrays = structure(12, stock=2, group=1).assign(curve="beverton_holt")
    om, oracle = from_arrays(arrays), Oracle(arrays)
    ends = oracle.settled(np.linspace(0, 4, 401), years=150)
    yields = np.vstack([ends["stock_catch"], ends["stock_catch"].sum(axis=0)])
    biomass = np.vstack([ends["biomass"], ends["biomass"].sum(axis=0)])
    for i, part in enumerate([*om.stock.stocks.values(), om.stock]):
        peak, found = yields[i].argmax(), part.reference.medians()
        assert_allclose(found["B0"], biomass[i, 0], rtol=1e-8)
        assert_allclose(found["MSY"], yields[i, peak], rtol=1e-4)
        assert biomass[i, peak + 1] < found["B_MSY"] < biomass[i, peak - 1]
        assert ends["stock_f"][i, peak - 1] < found["F_MSY"] < ends["stock_f"][i, peak + 1]


def test_a_closed_loop_with_a_rule_for_each_quota_and_a_closure():
    arrays = structure(13)
    arrays["unfished_numbers"] = 1.5 * arrays.numbers
    fleets, series, area = arrays.fleet.values, arrays["index"].values, arrays.area.values[1]
    quotas = {"first": {fleets[0]: 0.3, fleets[2]: 0.7}, "second": {fleets[1]: 0.6, fleets[3]: 0.4}}
    om, oracle = from_arrays(arrays, quotas=quotas), Oracle(arrays)
    last = oracle.past["index"][-1]
    rates = np.array([2000, 1000]) / last[:2, 0]
    by_quota = ByQuota({name: IndexHarvestRate(series[i], rates[i]) for i, name in enumerate(quotas)})

    def rule(seen):
        return replace(by_quota(seen), closed={area: seen.mean(series[2], last=1) < 0.9 * last[2]})

    block = block_of(om)
    errors = np.exp(arrays.index_sd.values[:, None] * np.stack([block.normal(f"index/{i}") for i in series], axis=1))
    closures = []

    def control(past):
        seen = past[-1]["index"] * errors[len(past) - 1] if past else np.repeat(last, REPLICATES, axis=1)
        closed = np.zeros((oracle.seasons, oracle.areas, REPLICATES), bool)
        closed[:, 1] = seen[2] < 0.9 * last[2]
        closures.append(closed[0, 1])
        still_open = (oracle.tac_share()[..., None] * ~closed).sum(axis=(1, 2))
        shares = np.array([[0.3, 0, 0.7, 0], [0, 0.6, 0, 0.4]])[..., None] * still_open
        tacs = rates[:, None] * seen[:2] / shares.sum(axis=1)
        return {"tac": (tacs[:, None] * shares).sum(axis=0), "closed": closed}

    deviations = oracle.deviations(block.normal)
    expected = oracle.project(control, deviations)
    assert 0.1 < np.mean(closures) < 0.9
    study = mse.Study({"om": om}, {"rule": rule}, years=YEARS, replicates=REPLICATES, seed=block.seed)
    results = mse.run(study, jobs=1).isel(om=0, procedure=0).transpose("year", ..., "replicate")
    final = [results.performance.sel(statistic=f"final_biomass_stock_{name}") for name in arrays.stock.values]
    assert_allclose(final, expected["biomass"][-1], rtol=1e-8)

    never_fished = {"fishing_mortality": 0 * arrays.fishing_mortality, "numbers": arrays.unfished_numbers}
    unfished = Oracle(arrays.assign(**never_fished, earlier_spawners=1.5 * arrays.earlier_spawners))
    expected["dynamic_B0"] = unfished.project(lambda _: {}, deviations)["biomass"]
    expected["index"] *= errors
    stored = {"stock_biomass": "biomass", "fleet_catch": "catch", "index": "index", "stock_dynamic_B0": "dynamic_B0"}
    for name, key in stored.items():
        assert_allclose(results[name], expected[key], rtol=1e-7, err_msg=name)  # they are stored as float32
