"""Small made-up datasets for `from_arrays`, and a way to step their OMs."""

import numpy as np
import xarray as xr

import mse
from operating_models import from_arrays

YEARS = range(2016, 2021)
WEIGHT, MATURITY = np.arange(1.0, 7), np.array([0, 0, 0.5, 1, 1, 1])
SELECTIVITY = np.array([[0.1, 0.3, 0.7, 1, 1, 1], [0.5, 1, 0.8, 0.4, 0.2, 0.1]])
AREAS = {"area": ["north", "south"], "to_area": ["north", "south"]}


def undivided(coords=(), **variables):
    """One stock, two fleets and a survey, with these variables and coordinates added."""
    base = {
        "natural_mortality": 0.2,
        "weight": ("age", WEIGHT),
        "maturity": ("age", MATURITY),
        "selectivity": (("fleet", "age"), SELECTIVITY),
        "fishing_pattern": ("fleet", [0.15, 0.05]),
        "r0": 1000.0,
        "steepness": 0.7,
        "recruitment_sd": 0.5,
        "index_sd": 0.2,
    }
    kept = {name: value for name, value in (base | variables).items() if value is not None}
    return xr.Dataset(kept, {"age": np.arange(1, 7), "fleet": ["trawl", "line"], "index": ["survey"], **dict(coords)})


def mixed(seed, **variables):
    """Two stocks of two groups and sexes that mix over three areas and three seasons, with nothing alike."""
    random = np.random.default_rng(seed)
    coords = {"stock": ["large", "small"], "area": list("abc"), "to_area": list("abc"), "season": [1, 2, 3]}
    coords |= {"group": ["fast", "slow"], "sex": ["female", "male"], "index": ["survey", "larvae"]}
    sizes = {name: len(labels) for name, labels in coords.items()} | {"age": 6, "fleet": 2}

    def uniform(dimensions, low=0.0, high=1.0):
        return xr.DataArray(random.uniform(low, high, [sizes[d] for d in dimensions.split()]), dims=dimensions.split())

    def shares(dimensions, over):
        values = uniform(dimensions) ** 2
        return values / values.sum(over.split())

    base = {
        "season_length": ("season", [0.2, 0.5, 0.3]),
        "natural_mortality": uniform("stock season sex age", 0.2, 0.5),
        "weight": xr.DataArray(WEIGHT, dims="age") * uniform("stock group sex season", 0.8, 1.2),
        "sex_ratio": ("sex", [0.45, 0.55]),
        "ageing_season": ("stock", [1, 2]),
        "spawning_season": ("stock", [3, 2]),
        "spawning_time": ("stock", [0.3, 0.0]),
        "movement": shares("stock group age season area to_area", "to_area"),
        "r0": ("stock", [1000.0, 100.0]),
        "steepness": ("stock", [0.8, 0.6]),
        "recruitment_lag": ("stock", [1, 2]),
        "recruit_share": shares("stock season area group", "season area group"),
        "recruits_follow_spawners": ("stock", [False, True]),
        "selectivity": xr.DataArray(SELECTIVITY, dims=["fleet", "age"]) * uniform("stock group season", 0.5),
        "fishing_pattern": uniform("fleet season area", 0.02, 0.1),
        "index_area": ("index", ["", "b"]),
        "index_stock": ("index", ["", "small"]),
        "index_season": ("index", [2, 3]),
    }
    return undivided(coords, **base | variables)


def build(dataset, **settings):
    return from_arrays(dataset, years=YEARS, **settings)


def block_of(model, size=1, years=1, noise=True, **stress):
    return mse.Block(mse.Stressed(model, **stress), range(2021, 2021 + years), size, noise=noise)


def project(model, fishing, size=1, years=1, *, unfished=False, **settings):
    """Each year's truth under the same fishing."""
    block = block_of(model, size, years, **settings)
    state, truths = (model.start_unfished if unfished else model.start)(block), []
    for year in block.years:
        state, truth = model.step(state, year, fishing)
        truths.append(truth)
    return truths


def series(truths, name, by_stock=False):
    return np.array([getattr(truth.stocks if by_stock else truth, name) for truth in truths])


def tac(*tonnes, size=1, **more):
    return mse.Fishing(tac=np.outer(tonnes, np.ones(size)), **more)


def effort(*levels, size=1, **more):
    return mse.Fishing(effort=np.outer(levels, np.ones(size)), **more)
