"""The MSE of Fischer et al. (2021) behind ICES's rfb rule, run again with the authors' own deviations.

`python -m tests.procedures.ices.rfb_comparison FOLDER` runs all 801 published runs, and prints the differences.
"""

import logging
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.engine.simulation import rehearsal
from operating_models import from_arrays
from procedures import LengthIndicator, Limited, Rb, Rfb

STATISTICS = ["risk_Blim", "risk_Bmsy", "risk_halfBmsy", "risk_collapse", "SSB_rel", "Fbar_rel", "Catch_rel", "ICV"]
FIRST_YEAR, YEARS, REPLICATES = 101, 50, 500
UNFISHED, MAX_F = 1000, 5
SURVEYS = {0: "this year's survey", 1: "last year's survey"}  # by the authors' lag_idx. The two differ only in lag


@cache
def table(folder, name):
    return pd.read_csv(next(folder.glob(f"{name}.csv*")))


@cache
def deviates(folder, name):
    """A row for each replicate, and a column for each year that has them."""
    return table(folder, "deviates").pivot(index="replicate", columns="year", values=name).dropna(axis=1)


def past_f(folder, stock, history):
    """(replicate, year) of the years 0 to 100 for the random history, and 1 to 100 for the other."""
    if history == "one-way":
        rising = np.geomspace(stock.f_msy / 2, 0.8 * stock.f_crash, 26)
        return np.tile([stock.f_year1, *[stock.f_msy / 2] * 73, *rising], (REPLICATES, 1))
    draws = table(folder, "random_history")
    lines = [np.interp(range(101), [1, 50, 100], [0, each.middle, each.end]) for each in draws.itertuples()]
    return stock.f_crash * np.array(lines)


def operating_model(folder, stock, history):
    at_age = table(folder, "at_age").query("stock == @stock.stock")
    f, recruitment = past_f(folder, stock, history), deviates(folder, "recruitment")
    years, ages, weight = np.arange(FIRST_YEAR - f.shape[1], FIRST_YEAR), at_age.age.values, at_age.weight.values
    r0 = stock.sr_a * UNFISHED / (stock.sr_b + UNFISHED)
    surveyed, oldest = weight / (1 + np.exp(stock.max_age / 10 - ages)), ages == ages[-1]
    # The last three have no error. They stand for the truth that the 2-over-3 rule's judgement starts from.
    indices = dict.fromkeys(SURVEYS.values(), (surveyed, 0))
    indices |= {"SSB": (weight * at_age.maturity, stock.spawn_time), "oldest": (oldest, 0), "survivors": (oldest, 1)}
    variables = {
        "natural_mortality": ("age", at_age.m),
        "weight": ("age", weight),
        "maturity": ("age", at_age.maturity),
        "selectivity": ("age", at_age.selectivity),
        "length": ("age", (weight / stock.lw_a) ** (1 / stock.lw_b)),
        "spawning_time": stock.spawn_time,
        "r0": r0,
        "steepness": 0.2 * (stock.sr_b + UNFISHED) / (stock.sr_b + 0.2 * UNFISHED),
        "spawners_per_recruit": UNFISHED / r0,
        "numbers": ("age", at_age.n_year1 if history == "one-way" else at_age.n_year0),
        "fishing_mortality": (("replicate", "year"), f),
        "recruitment_deviation": (("replicate", "year"), recruitment.reindex(columns=years, fill_value=0)),
        "future_recruitment_deviation": (("replicate", "future_year"), recruitment.loc[:, FIRST_YEAR:]),
        "index_weight": (("index", "age"), np.array([each for each, _ in indices.values()], dtype=float)),
        "index_selectivity": 1.0,
        "index_time": ("index", [time for _, time in indices.values()]),
        "index_sd": 0.0,
    }
    arrays = xr.Dataset(variables, coords={"age": ages, "year": years, "index": list(indices)})
    f_ages = int(stock.fbar_first), int(stock.fbar_last)
    return from_arrays(arrays, f_ages=f_ages, max_f=MAX_F * at_age.selectivity.max())


def first_capture(om):
    """The authors' Lc is a median over all replicates, which no rule may take, so it is found beforehand."""
    ages = []

    def look(seen):
        catch = seen.catch_at_age(years=(75, 100))
        ages.append(catch.bins[(catch.values >= catch.values.max(axis=2, keepdims=True) / 2).argmax(axis=2)])
        return mse.Advice(tac=0)

    mse.run(
        mse.Study({"om": om}, {"look": look}, years=1, replicates=REPLICATES, monitoring=[mse.AgeSamples()]), jobs=1
    )
    return np.floor(10 * om.at_age.length[int(np.median(ages[-1])) - 1]) / 10


def authors_trigger(seen):
    """It takes in the survey of year 100, even for a rule that does not see that until its second advice."""
    return 1.4 * seen.index(SURVEYS[0])[:, 50 - seen.years[0] : FIRST_YEAR - seen.years[0]].min(axis=1)


def rfb(run, stock, lc):
    return Rfb(
        SURVEYS[run.lag_idx],
        LengthIndicator(stock.linf, lc=lc),
        first_year=FIRST_YEAR,
        interval=run.interval,
        catch_years=1,
        multiplier=run.multiplier,
        recent=run.range_idx_1,
        earlier=run.range_idx_2,
        r_power=run.exp_r,
        f_power=run.exp_f,
        b_power=run.exp_b,
        trigger=authors_trigger,
        max_increase=run.upper_constraint - 1 if run.upper_constraint < np.inf else None,
        max_decrease=1 - run.lower_constraint,
        always_limit=not run.cap_only_above_trigger,
    )


@dataclass(frozen=True, eq=False)
class AuthorsTwoOverThree:
    """Unlike ICES's, its buffer comes before the limits, and is waived only in the two years after its first use.

    It takes the authors' judgements by position in the block, so the run's audit of a lone replicate warns of it.
    """

    folder: Path
    stock: pd.Series
    ratio = Rb(
        SURVEYS[1], first_year=FIRST_YEAR, multiplier=1, trigger=0, catch_years=1, max_increase=None, max_decrease=None
    )

    def __call__(self, seen):
        advice, since = self.ratio(seen), seen.year - FIRST_YEAR + 1
        if since % 2 == 0:
            return advice
        oldest = table(self.folder, "at_age").query("stock == @self.stock.stock").iloc[-1]
        with np.errstate(invalid="ignore", divide="ignore"):
            z = np.log(seen.index("oldest", since) / seen.index("survivors", since))
        good = (seen.index("SSB", since) > self.stock.ssb_msy / 2) & (
            z < oldest.m + self.stock.f_msy * oldest.selectivity
        )
        if_good, if_bad = (
            deviates(self.folder, name).loc[:, FIRST_YEAR - 2 : seen.year - 2].values[: seen.replicates]
            for name in ("good_if_good", "good_if_bad")
        )
        bad = np.where(good, if_good, if_bad) == 0
        waived = np.isin(since - 1 - bad.argmax(axis=1), [1, 2])
        return replace(advice, tac=advice.tac * np.where(bad[:, -1] & ~waived, 0.8, 1))


def trajectories(study):
    """As statistics are given them, in double precision. The results hold single, in which the least catches vanish."""
    kept = []

    def keep(paths):
        kept.append(paths)
        return paths.catch[:, 0]

    mse.run(
        replace(study, statistics=[mse.Statistic("first_catch", keep, "The first catch", "higher")]),
        jobs=1,
        trajectories=False,
    )
    (whole,) = kept
    return whole


def pooled_statistics(paths, stock, interval):
    """From the first year in which a replicate's SSB is under 1, its SSB, catch and F count as 0."""
    alive = np.logical_and.accumulate(paths.biomass >= 1, axis=1)
    ssb, f, catch = paths.biomass * alive, paths.fishing_mortality * alive, paths.catch * alive
    catches = np.column_stack([paths.catch_before(), catch])[:, ::interval]
    before, after = catches[:, :-1], catches[:, 1:]
    risks = [np.mean(ssb < limit) for limit in (stock.b_lim, stock.ssb_msy, stock.ssb_msy / 2, 1)]
    medians = np.median(ssb) / stock.ssb_msy, np.median(f) / stock.f_msy, np.median(catch) / stock.msy
    return [*risks, *medians, np.median(np.abs(after[before > 0] / before[before > 0] - 1))]


# Runs are read whole, from one call of a statistic or a rule. On a busy machine a rule may seem slow, and be split.
@mock.patch.object(rehearsal, "pace_of", lambda *_: None)
def differences(folder, runs):
    """Our statistics less the published, for runs of one stock and one history."""
    stock = table(folder, "stocks").query("stock == @runs.stock.iloc[0]").iloc[0]
    om = operating_model(folder, stock, runs.history.iloc[0])
    lc, errors = first_capture(om), dict(deviates(folder, "index").items())
    two_over_three = Limited(AuthorsTwoOverThree(folder, stock), max_increase=0.2, max_decrease=0.2)
    monitoring = [
        *(mse.IndexSeries(name, lag=lag + 1, deviations=errors) for lag, name in SURVEYS.items()),
        mse.MeanLength(above=lc, deviations=dict(deviates(folder, "length").items())),
    ]
    ours = []
    for run in runs.itertuples():
        rule = rfb(run, stock, lc) if run.rule == "rfb" else two_over_three
        study = mse.Study({"om": om}, {"rule": rule}, years=YEARS, replicates=REPLICATES, lag=2, monitoring=monitoring)
        ours.append(pooled_statistics(trajectories(study), stock, run.interval))
    found = np.array(ours) - runs[STATISTICS]
    found.loc[runs.multiplier == 0, "ICV"] = np.nan  # a ratio of vanishing catches
    return found


def report(folder):
    runs = table(folder, "published_statistics")
    gaps = pd.concat([differences(folder, each) for _, each in runs.groupby(["stock", "history"])]).abs()
    free, is_rfb = runs.replicates_at_f_max == 0, runs.rule == "rfb"
    kinds = {
        "rfb, never at the cap on F, multiplier above 0": free & (runs.multiplier > 0),
        "rfb, never at the cap on F, multiplier 0": free & (runs.multiplier == 0),
        "rfb, at the cap in some replicate": ~free & is_rfb,
        "2-over-3, at the cap in some replicate": ~free & ~is_rfb,
    }
    for kind, chosen in kinds.items():
        own = gaps.loc[runs.index[chosen]]
        worst = own.max(axis=1)
        yield f"{kind}: {len(own)} runs, of which {(worst <= 1e-6).sum()} match to 1e-6"
        yield (
            f"  a run's largest difference: median {worst.median():.2g}, 95th percentile {worst.quantile(0.95):.2g}, "
            f"most {worst.max():.2g}; most in a risk {own.filter(like='risk').max(axis=None):.2g}"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(*report(Path(sys.argv[1])), sep="\n")
