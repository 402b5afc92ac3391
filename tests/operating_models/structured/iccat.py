"""ICCAT's bluefin OMs as arguments of `from_arrays`. Its files hold fish and kg; ours hold thousands and tonnes."""

import numpy as np
import pandas as pd
import xarray as xr

MODELS = (25, 31, 43)
WEST = ("GOM", "WATL", "GSL")
QUARTERS = (1, 2, 3, 4)
MAX_F = -4 * np.log(1 - 0.9)  # ICCAT lets a fleet take 90% of an age in a quarter
SETTLING = {"East": ["MED"], "West": ["GOM", "WATL"]}


def read(folder, number):
    """One OM's inputs, its reference answers, and the definitions of the indices."""
    inputs, answers = (
        xr.load_dataset(folder / name).sel(om=number, drop=True).rename(quarter="season")
        for name in ("operating_models.nc", "reference.nc")
    )
    return inputs, answers, pd.read_csv(folder / "index_definitions.csv", index_col="index")


def by_zone(values):
    """With each fleet split into an eastern and a western one, as a fleet belongs to one quota."""
    west = values.area.isin(WEST) if "area" in values.dims else None
    parts = []
    for zone in ("East", "West"):
        part = values if west is None else values.where(west == (zone == "West"), 0)
        parts.append(part.assign_coords(fleet=[f"{fleet} {zone}" for fleet in values.fleet.values]))
    return xr.concat(parts, "fleet")


def arguments(inputs, answers, definitions, last_year=2018):
    """The dataset and the quotas. ICCAT projects from the end of 2018, though it fitted 2019 too."""
    selectivity = xr.dot(inputs.length_key, inputs.selectivity, dim="length")
    # ICCAT moves fish on entering a quarter, and we on leaving the one before.
    movement = inputs.movement.roll(season=-1)
    past = inputs.sel(year=slice(1966, last_year))
    f, shares = by_zone(4 * past.f), by_zone(inputs.tac_share)
    fleets = f.fleet[(f.sum(["year", "season", "area"]) + shares.sum(["season", "area"]) > 0).values].values
    shares = shares.sel(fleet=fleets)
    of_quota = shares.sum(["season", "area"])
    settles = xr.DataArray([inputs.area.isin(SETTLING[stock]) for stock in SETTLING], [inputs.stock, inputs.area])
    stored = answers.m3_n.sel(year=1965, drop=True) / 1000
    arrays = xr.Dataset(
        {
            "natural_mortality": inputs.m,
            "weight": inputs.weight,
            "maturity": inputs.maturity,
            "ageing_season": 2,
            "spawning_season": 2,
            "movement": movement,
            "r0": past.r0 / 1000,
            "steepness": past.steepness,
            "future_r0": inputs.future_r0 / 1000,
            "future_steepness": inputs.future_steepness,
            "spawners_per_recruit": inputs.ssb_per_recruit,
            "recruitment_sd": inputs.future_sd,
            "recruitment_autocorrelation": inputs.future_rho,
            "recruit_share": settles / settles.sum("area"),
            "recruits_follow_spawners": True,
            "recruitment_deviation": np.log(past.recruitment_multiplier),
            "selectivity": by_zone(selectivity).sel(fleet=fleets),
            "fishing_mortality": f.sel(fleet=fleets),
            "tac_share": (shares / of_quota).fillna(0),
            "numbers": numbers_of_1966(inputs, stored, selectivity, movement),
            "earlier_spawners": (stored.sel(season=2, drop=True) * inputs.weight * inputs.maturity).sum("age"),
            **indices(inputs, definitions),
        }
    )
    quotas = {
        zone: {fleet: share for fleet, share in of_quota.to_series().items() if fleet.endswith(zone) and share}
        for zone in ("East", "West")
    }
    return arrays, quotas


def numbers_of_1966(inputs, stored, selectivity, movement):
    """The stored numbers of 1965's last quarter, a quarter later. ICCAT applies no F of 1965 before that quarter."""
    last = {"season": 4, "drop": True}
    z = inputs.m / 4 + xr.dot(inputs.f.sel(year=1965, **last), selectivity, dim="fleet")
    return xr.dot(stored.sel(**last) * np.exp(-z), movement.sel(**last), dim="area").rename(to_area="area")


def indices(inputs, definitions):
    weights = []
    for name in inputs["index"].values:
        row = definitions.loc[name]
        if row.kind == "mature":
            weights.append(inputs.weight * inputs.maturity)
        else:
            seen = inputs.length_key * inputs.weight_at_length * inputs.selectivity.isel(fleet=int(row.fleet) - 1)
            lengths = slice(int(row.first_length_class) - 1, int(row.last_length_class))
            weights.append(seen.isel(length=lengths).sum("length").drop_vars("fleet"))
    rows = definitions.loc[inputs["index"].values]
    return {
        "index_weight": xr.concat(weights, inputs["index"]),
        "index_area": ("index", rows.area.to_numpy(str)),
        "index_season": ("index", rows.quarter.to_numpy()),
        "index_sd": inputs.index_sd,
        "catchability": 1000 * inputs.index_q,
    }


def with_its_deviations(arrays, answers):
    """With the errors of ICCAT's two replicates, and an exact index of each stock's mature biomass in each quarter."""
    future = answers.rename(future="future_year")
    surveys = [name for name in arrays if "index" in arrays[name].dims]
    real = arrays[surveys].drop_vars("index_sd")
    real["future_index_deviation"] = future.index_deviation.fillna(0)
    real["index_stock"] = xr.full_like(real["index"], "")
    mature = [
        xr.Dataset(
            {
                "index_weight": arrays.weight * arrays.maturity,
                "index_area": "",
                "index_stock": stock,
                "index_season": quarter,
                "catchability": 1.0,
                "future_index_deviation": xr.zeros_like(real.future_index_deviation.isel(index=0, drop=True)),
            }
        ).expand_dims(index=[f"{stock} {quarter}"])
        for stock in SETTLING
        for quarter in QUARTERS
    ]
    arrays = arrays.drop_dims("index").assign(future_recruitment_deviation=future.recruitment_deviation)
    return arrays.merge(xr.concat([real, *mature], "index"), join="exact", compat="equals")
