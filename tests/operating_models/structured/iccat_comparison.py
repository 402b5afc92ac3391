"""Our answers beside ICCAT's. `python -m tests.operating_models.structured.iccat_comparison FOLDER` prints them all."""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import mse
from operating_models import from_arrays
from tests.operating_models.structured import iccat
from tests.operating_models.structured.iccat_equations import projected_ssb

RULES = ("zero", "constant", "heavy")
HEAVY_UNTIL = 2029


def history_error(inputs, answers, definitions):
    """Our mature biomass over M3's, less 1, by year from 1966, quarter and stock."""
    arrays, quotas = iccat.arguments(inputs, answers, definitions, last_year=2019)
    numbers = from_arrays(arrays, quotas=quotas, max_f=iccat.MAX_F).replay()["seasonal_numbers"]
    ours = (numbers.sum(axis=(2, 4, 5)) * (inputs.weight * inputs.maturity).values).sum(axis=-1)
    return 1000 * ours / answers.m3_ssb.sel(year=arrays.year).transpose("year", "season", "stock") - 1


def project(inputs, answers, definitions):
    """The OM, and its results under the TACs and deviations of ICCAT's two replicates."""
    arrays, quotas = iccat.arguments(inputs, answers, definitions)
    om = from_arrays(iccat.with_its_deviations(arrays, answers), quotas=quotas, max_f=iccat.MAX_F)
    rules = {rule: stored_tacs(answers.tac.sel(rule=rule).isel(replicate=0) / 1000) for rule in RULES}
    results = mse.run(mse.Study({"iccat": om}, rules, years=40, replicates=2), jobs=1).isel(om=0, drop=True)
    return om, results.rename(procedure="rule", year="future").assign_coords(replicate=answers.replicate)


def stored_tacs(tacs):
    by_year = tacs.to_pandas().to_dict()
    return lambda seen: mse.Advice(tac=by_year[seen.year])


def ssb(results):
    """In kg, as ICCAT defines it: the mean over the four quarters of the year before."""
    stocks = [results["index"].sel(series=[f"{stock} {each}" for each in iccat.QUARTERS]) for stock in iccat.SETTLING]
    mean = xr.concat([each.mean("series") for each in stocks], "stock").assign_coords(stock=list(iccat.SETTLING))
    return 1000 * mean.shift(future=1).dropna("future")


def ssb_by_its_equations(inputs, answers, **changes):
    """These lack ICCAT's limits on a TAC, so `heavy` is NaN once those begin to matter."""
    found = answers.ssb.sel(rule=list(RULES)).isel(future=slice(1, None)).copy()
    for rule in found.rule.values:
        for replicate in found.replicate.values:
            case = {"rule": rule, "replicate": replicate}
            found.loc[case] = projected_ssb(inputs, answers.sel(case), **changes).T
    return found.where((found.rule != "heavy") | (found.future <= HEAVY_UNTIL))


def index_error(results, answers):
    """From 2020, for ICCAT's rules see the real values until then."""
    theirs = answers.index_observed.rename(index="series").sel(future=slice(2020, None))
    return results["index"] / theirs - 1


def span(errors):
    low, high = (errors.reduce(end, [dim for dim in errors.dims if dim != "stock"]) for end in (np.nanmin, np.nanmax))
    return ", ".join(f"{a:+.4%} to {b:+.4%}" for a, b in zip(np.ravel(low), np.ravel(high), strict=True))


def report(folder, number):
    inputs, answers, definitions = iccat.read(folder, number)
    yield f"history: {span(history_error(inputs, answers, definitions))}"
    om, results = project(inputs, answers, definitions)
    ours, aged_first = ssb(results), ssb_by_its_equations(inputs, answers, catch_after_ageing=True)
    for rule in RULES[:2]:
        yield f"{rule}, SSB: {span((ours / answers.ssb - 1).sel(rule=rule))}"
        yield f"{rule}, SSB if ICCAT aged its fish first: {span((ours / aged_first - 1).sel(rule=rule))}"
        yield f"{rule}, indices: {span(index_error(results, answers).sel(rule=rule))}"
    heavy = {"rule": "heavy"}
    unlimited = ssb_by_its_equations(inputs, answers) / answers.ssb - 1
    yield f"heavy to {HEAVY_UNTIL}, ICCAT's equations without their limits: {span(unlimited.sel(heavy))}"
    for whose, theirs in {"SSB": answers.ssb, "SSB if ICCAT aged its fish first": aged_first}.items():
        yield f"heavy to {HEAVY_UNTIL}, {whose}: {span((ours / theirs - 1).sel(heavy).sel(future=slice(HEAVY_UNTIL)))}"
    for whose, biomass, catch in [
        ("ours", ours.sel(heavy), results.catch.sel(heavy)),
        ("ICCAT's", answers.ssb.sel(heavy), answers.catch_by_zone.sel(heavy).sum("zone") / 1000),
    ]:
        fallen = (biomass < 0.1 * biomass.sel(future=2023)).transpose("stock", "replicate", "future")
        years = fallen.idxmax("future").where(fallen.any("future")).values.tolist()
        caught = (catch.sel(future=slice(2023, None)).sum("future").values / 1000).round().tolist()
        yield f"heavy, {whose}: under a tenth of 2023's SSB from {years}; {caught} kt caught from 2023"
    for name, stock in om.stock.stocks.items():
        found, theirs = stock.reference.medians(), inputs.sel(stock=name)
        yield f"{name}: MSY {found['MSY']:,.0f} t against {theirs.msy.item() / 1000:,.0f}"
        yield f"{name}: B_MSY / B0 {found['B_MSY'] / found['B0']:.3f} against {theirs.ssb_msy_fraction.item():.3f}"
    arrays, _ = iccat.arguments(inputs, answers, definitions)
    pattern = arrays.fishing_mortality.sel(year=slice(2009, 2018)).mean("year")
    west = from_arrays(arrays.assign(fishing_pattern=pattern), max_f=iccat.MAX_F).stock.stocks["West"]
    yield f"West: MSY {west.reference.medians()['MSY']:,.0f} t at the mean F of 2009-18"


if __name__ == "__main__":
    for number in iccat.MODELS:
        print(f"Model {number}, East and West", *report(Path(sys.argv[1]), number), sep="\n  ")
