"""Seeded datasets for `from_arrays`, in which everything varies along every dimension that it may."""

import numpy as np
import xarray as xr

CLASS = ("stock", "group", "sex", "age")
GROUND = ("fleet", "season", "area")
SIZES = {"stock": 3, "group": 2, "sex": 2, "age": 6, "season": 3, "area": 3, "fleet": 4, "index": 5, "year": 5}


def structure(seed, first_age=1, busy=0.6, **sizes):
    """Stocks that differ tenfold in size, with a history under F. A fleet fishes a share `busy` of the grounds."""
    rng, sizes = np.random.default_rng(seed), SIZES | sizes
    # Labels run against the alphabet, so that sorting them would show.
    coords = {dim: [f"{dim} {count - i}" for i in range(count)] for dim, count in sizes.items()}
    coords |= {"age": first_age + np.arange(sizes["age"]), "year": 2001 + np.arange(sizes["year"])}
    coords |= {"to_area": coords["area"][::-1], "other_stock": coords["stock"]}

    def uniform(low, high, *dims):
        shape = [len(coords[dim]) for dim in dims]
        return xr.DataArray(rng.uniform(low, high, shape), {dim: coords[dim] for dim in dims}, dims)

    def shares(values, *dims):
        return values / values.sum(dims)

    def labels(owner, among):
        return owner, rng.choice(among, sizes[owner])

    older = xr.DataArray(np.arange(sizes["age"]), {"age": coords["age"]})
    r0 = uniform(800, 1200, "stock") * np.geomspace(10, 1, sizes["stock"])
    luck = uniform(0, 1, *GROUND)
    fished = (luck > 1 - busy) | (luck == luck.max(["season", "area"]))
    weight = uniform(0.8, 1.2, "year", "season", *CLASS) * (0.3 + older)
    return xr.Dataset(
        {
            "season_length": shares(uniform(1, 3, "season"), "season"),
            "natural_mortality": uniform(0.15, 0.45, "year", "season", *CLASS),
            "weight": weight,
            "future_weight": weight.mean("year"),
            "maturity": uniform(0.7, 1, *CLASS) * (0.05 + older / 3).clip(max=1),
            "sex_ratio": shares(uniform(1, 2, "sex"), "sex"),
            "ageing_season": labels("stock", coords["season"]),
            "spawning_season": labels("stock", coords["season"]),
            "spawning_time": uniform(0, 1, *CLASS),
            "movement": shares(uniform(0, 1, "season", *CLASS, "area", "to_area") ** 3, "to_area"),
            "r0": r0 * uniform(0.8, 1.2, "year"),
            "steepness": uniform(0.6, 0.9, "stock"),
            "curve": ("stock", np.resize(["beverton_holt", "ricker", "hockey_stick"], sizes["stock"])),
            "recruitment_lag": ("stock", np.resize([1, 3, 2], sizes["stock"])),
            "recruitment_sd": uniform(0.3, 0.6, "stock"),
            "recruitment_autocorrelation": uniform(0.2, 0.7, "stock"),
            "recruitment_correlation": 0.4,
            "recruit_share": shares(uniform(0, 1, "stock", "season", "area", "group"), "season", "area", "group"),
            "recruits_follow_spawners": ("stock", np.resize([True, False], sizes["stock"])),
            "selectivity": uniform(0.3, 1.2, "fleet", "season", *CLASS) * (0.2 + older / 3).clip(max=1),
            "catch_weight": uniform(0.8, 1.2, "fleet", "season", *CLASS) * (0.4 + older),
            "fishing_pattern": uniform(0.02, 0.15, *GROUND) * fished,
            "tac_share": shares(uniform(0.2, 1, *GROUND) * fished, "season", "area"),
            "index_sd": uniform(0.1, 0.3, "index"),
            "index_selectivity": uniform(0, 1, "index", *CLASS),
            "catchability": uniform(0.5, 2, "index"),
            "index_stock": labels("index", ["", *coords["stock"]]),
            "index_area": labels("index", ["", *coords["area"]]),
            "index_season": labels("index", coords["season"]),
            "index_time": uniform(0, 1, "index"),
            "numbers": r0 * uniform(0.5, 1, "area", *CLASS) * np.exp(-0.4 * older) / 12,
            "earlier_spawners": r0 * uniform(0.5, 1, "stock", "area"),
            "fishing_mortality": uniform(0.02, 0.15, "year", *GROUND) * fished,
            "recruitment_deviation": uniform(-0.5, 0.5, "year", "stock"),
        },
        coords,
    )
