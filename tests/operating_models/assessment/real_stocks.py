"""`AgeAssessment` on three real stocks, with the settings of `mse new --model age`, against their accepted fits.

    python -m tests.operating_models.assessment.real_stocks [cod] [yellowtail] [herring]

Every selectivity is as the template's trawl: a value for each age, which the plus group shares with the age before.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from operating_models import AgeAssessment, FreeSelectivity, Index, LifeHistory, NumbersAtAge
from operating_models.importers.ices.lowestoft import read_data, read_surveys
from scenarios.templates.age.study import SETTINGS

EXTERNAL = Path(__file__).parents[4] / "shared" / "external"


def free(ages):
    return FreeSelectivity([0.2, 0.5, *[1] * (ages - 3)])


def table(years, ages, values):
    frame = pd.DataFrame(values, columns=[str(age) for age in ages]).assign(year=years)
    return frame[["year", *frame.columns[:-1]]]


def from_numbers(years, ages, caught, surveys, **biology):
    """One fleet, whose tonnes are its numbers times their weights."""
    tonnes = np.nansum(caught * biology["catch_weight"], axis=1, keepdims=True)
    time_of_spawning = biology.pop("spawning_time", 0.0)
    by_year = {name: dict(zip(years.tolist(), values, strict=False)) for name, values in biology.items()}
    return AgeAssessment(
        mse.FisheryData(years, ["fleet"], tonnes, [], np.empty((len(years), 0))),
        LifeHistory(ages, spawning_time=time_of_spawning, **by_year),
        selectivity={"fleet": free(len(ages))},
        indices={},
        surveys=surveys,
        compositions=mse.read_compositions(table(years, ages, caught), "age", ["fleet"]),
        **SETTINGS,
    )


def survey(each, ages, values):
    values = np.where(values < 0, np.nan, values)
    return NumbersAtAge(mse.read_by_year_and_age(table(each.years, ages, values), "", each.name), time=each.time)


def cod(external):
    folder = external / "ices" / "cod_north_sea_2015"
    caught = read_data(folder / "cn.dat")
    files = {"natural_mortality": "nm", "maturity": "mo", "weight": "sw", "catch_weight": "cw"}
    biology = {name: read_data(folder / f"{file}.dat").values for name, file in files.items()}
    surveys = {each.name: survey(each, each.ages, each.values) for each in read_surveys(folder / "survey.dat")}
    recipe = from_numbers(caught.years, caught.ages, caught.values, surveys, **biology)
    return recipe, pd.read_csv(folder / "summary.csv", index_col="year").ssb


def herring(external):
    """Its files count winter rings. Herring spawn in autumn, so a fish with none is of age 1."""
    folder = external / "ices" / "herring_north_sea_2018"

    def to_eight_rings(values):
        return np.column_stack([values[:, :-2], np.nansum(values[:, -2:], axis=1)])

    caught, weight = read_data(folder / "canum.txt"), read_data(folder / "weca.txt").values
    numbers = to_eight_rings(caught.values)
    mean_weight = to_eight_rings(caught.values * weight) / np.where(numbers > 0, numbers, np.nan)
    surveys = {}
    for each in read_surveys(folder / "fleet.txt"):
        values = to_eight_rings(each.values) if each.ages[-1] == 9 else each.values
        surveys[each.name] = survey(each, each.ages[: values.shape[1]] + 1, values)
    recipe = from_numbers(
        caught.years,
        np.arange(1, 10),
        numbers,
        surveys,
        natural_mortality=pd.read_csv(folder / "m_as_assessed.csv", index_col="year").to_numpy(),
        weight=pd.read_csv(folder / "stock_wt_as_assessed.csv", index_col="year").to_numpy(),
        maturity=read_data(folder / "matprop.txt").values[:, :9],
        catch_weight=mean_weight,
        spawning_time=0.67,
    )
    return recipe, pd.read_csv(folder / "summary.csv", index_col="year").ssb


def yellowtail(external):
    """Its files give neither the surveys' unit nor their times. They are taken as numbers, in April and October."""
    folder, times = external / "age" / "yellowtail", {"spring": 0.3, "fall": 0.8}
    data = folder / "data"
    catch = pd.read_csv(data / "catch_obs.csv")
    index = np.column_stack([pd.read_csv(data / f"survey_{name}_index.csv")["Index"] for name in times])
    files = {"natural_mortality": "natmort", "maturity": "maturity", "weight": "wstock", "catch_weight": "wcatch"}
    biology = {name: mse.read_by_year_and_age(data, file) for name, file in files.items()}
    ages = {name: mse.read_by_year_and_age(data, f"survey_{name}_catage") for name in times}
    recipe = AgeAssessment(
        mse.FisheryData(catch.Year, ["fleet"], catch[["CatchObs"]], list(times), index),
        LifeHistory(range(1, 7), spawning_time=0.4167, **biology),
        selectivity={"fleet": free(6)},
        indices={
            name: Index(selectivity=free(6), unit="numbers", time=when, compositions=ages[name])
            for name, when in times.items()
        },
        compositions=mse.read_compositions(data / "catage.csv", "age", ["fleet"]),
        **SETTINGS,
    )
    return recipe, pd.read_csv(folder / "output" / "summary.csv", index_col="Year").SSB


STOCKS = {"cod": cod, "yellowtail": yellowtail, "herring": herring}


def report(name):
    recipe, accepted = STOCKS[name](EXTERNAL)
    started = time.process_time()
    model = recipe.condition()
    seconds = time.process_time() - started
    gap = model.past.biomass / accepted[model.data.years].to_numpy() - 1
    replayed = [model.replay(by=by)["biomass"] / model.past.biomass - 1 for by in ("fishing_mortality", "catch")]
    print(f"\n{name}: {seconds:.0f} s of CPU, unless it was cached")
    print(f"  SSB against the accepted fit: median gap {np.median(abs(gap)):.1%}, ", end="")
    print(f"largest {gap[abs(gap).argmax()]:+.0%} in {model.data.years[abs(gap).argmax()]}, last year {gap[-1]:+.1%}")
    print("  largest error of the replay: {:.0e} by F, and {:.0e} by catch".format(*np.abs(replayed).max(axis=1)))
    lines = [f"{key}: {value}" for key, value in model.fit.diagnostics.items()]
    for line in (*lines, *model.stock.fit.notes, *(f"WARNING: {text}" for text in model.stock.fit.warnings)):
        print(f"  {line}")
    return model


if __name__ == "__main__":
    for chosen in sys.argv[1:] or STOCKS:
        report(chosen)
