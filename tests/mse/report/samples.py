"""Small results of every awkward kind, and independent sums over them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np

import mse
from mse import statistics
from procedures import ConstantCatch, ConstantEffort
from tests import toy

HOSTILE = [
    "</script><script>alert(1)</script>",
    '<a href="http://localhost/">&lt;</a>',
    r"$\nope$",
    "=1+1",
    "../x",
    "_é",
]
NOTE = "Mind <b>the</b> prior."
WEIGHTS = {"fast": 0.5, "slow": 0.3, "drawn": 0.2}
DRAWS = 7


@dataclass(frozen=True)
class Drawn(toy.Logistic):
    """Claims parameter draws, so that errors go by batch, and a fit that failed."""

    @property
    def stock(self):
        fit = mse.Fit("posterior", diagnostics={"converged": "no"}, warnings=("The chains did not converge.",))
        return replace(super().stock, draws=DRAWS, fit=fit)


@dataclass(frozen=True)
class Bare(toy.Logistic):
    """Has no reference points and no indices, and its data end in `last`."""

    last: int = 2010

    @property
    def stock(self):
        data = toy.DATA.until(self.last).select(series=[])
        return mse.Stock(data, np.full(len(data.years), 600.0), np.zeros(0))

    def step(self, state, year, fishing):
        state, truth = super().step(state, year, fishing)
        return state, replace(truth, index=truth.index[:0])


def broken(seen):
    raise ValueError("no <i>luck</i>")


def efforts():
    return toy.study(
        operating_models={
            "fast": toy.Logistic(),
            "stressed": toy.Logistic(r=0.15),
            "slow": toy.Logistic(r=0.3, sd=0.15),
            "drawn": Drawn(r=0.35),
        },
        robustness=["stressed"],
        weights=WEIGHTS,
        procedures={
            "e2": ConstantEffort(2),
            "e1": ConstantEffort(1),
            "e3": ConstantEffort(3),
            "tac": ConstantCatch(110),
        },
        statistics=[
            statistics.mean_catch(),
            statistics.final("depletion"),
            statistics.risk(0.3),
            statistics.highest_yearly_risk(1, "b_over_bmsy", "below").over(2012, 2018, "below"),
        ],
        objectives=[mse.Objective("risk_0.3", at_most=0.3), mse.Objective("mean_catch", at_least=70, om="stressed")],
        notes=[NOTE],
        replicates=200,
    )


def hostile():
    chosen = [replace(statistics.risk(0.5), name=label, definition=label, units=label) for label in HOSTILE[:4]]
    return toy.study(
        name=HOSTILE[0] + HOSTILE[2],
        operating_models=dict.fromkeys(HOSTILE, toy.Logistic()),
        procedures={label: ConstantEffort(i) for i, label in enumerate(HOSTILE)} | {"broken": broken},
        statistics=[
            *chosen,
            replace(statistics.aav(), name="om"),
            statistics.highest_yearly_risk(0.5, name=HOSTILE[4]),
        ],
        objectives=[mse.Objective(HOSTILE[2], at_most=0.5, label=HOSTILE[1])],
        notes=HOSTILE,
        replicates=5,
    )


def lone():
    return toy.study(
        operating_models={"only": Bare()},
        procedures={"only": ConstantCatch(50)},
        statistics=[statistics.mean_catch()],
        replicates=1,
        years=1,
    )


def staggered():
    models = {"early": Bare(last=2007), "late": Bare()}
    return toy.study(operating_models=models, procedures={"a": ConstantCatch(50)}, statistics=[statistics.aav()])


def crowd():
    """Too many rules for one picture."""
    chosen = [statistics.mean_catch(), statistics.final("depletion"), statistics.highest_yearly_risk(0.5)]
    rules = {f"c{i}": ConstantCatch(i) for i in range(58)}
    return toy.study(procedures=rules, statistics=chosen, replicates=5, years=3)


def run(study, folder, **options):
    """The path of the study's results, whether or not a rule raised."""
    try:
        mse.run(study, out=folder, jobs=1, **options).close()
    except mse.ProcedureError as error:
        error.results.close()
    return folder / "results.nc"


def held_open(name):
    """Windows' refusal to replace a file that another program has open."""

    def move(source, target, replace=Path.replace):
        if Path(target).name == name:
            raise PermissionError(13, "The process cannot access the file", str(target))
        return replace(source, target)

    return mock.patch.object(Path, "replace", move)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def series(results, rule, statistic, weights):
    """The weighted value in each replicate; of a yearly statistic, that in its worst year."""
    if statistic in results.statistic:
        stored = results.performance.sel(procedure=rule, statistic=statistic)
        return sum(weight * stored.sel(om=om).values for om, weight in weights.items()) / sum(weights.values())
    below = results.b_over_bmsy.sel(procedure=rule, year=slice(2012, None)) < 1
    years = sum(weight * below.sel(om=om).values for om, weight in weights.items()) / sum(weights.values())
    return years[:, years.mean(axis=0).argmax()]


def mean_and_error(results, rule, statistic, weights):
    values = series(results, rule, statistic, weights)
    if "drawn" not in weights:
        return values.mean(), values.std(ddof=1) / math.sqrt(len(values))
    batch = np.floor(np.arange(len(values)) * (math.sqrt(5) - 1) / 2 % 1 * DRAWS)
    totals = [(values[batch == each] - values.mean()).sum() for each in range(DRAWS)]
    return values.mean(), math.sqrt(DRAWS * np.var(totals, ddof=1)) / len(values)


def agresti_coull(mean, error, size):
    """The 95% interval from `size` values with this mean and error, and z^2 / 2 more zeros and ones."""
    z = 1.959964
    values, counts = np.array([mean, 0, 1]), np.array([size, z**2 / 2, z**2 / 2])
    centre = np.average(values, weights=counts)
    half = z * math.sqrt((size * error) ** 2 + counts @ (values - centre) ** 2) / counts.sum()
    return max(min(centre - half, mean - z * error), 0), min(max(centre + half, mean + z * error), 1)


def mixed_quantile(stored, weights, probability):
    """Of (om, replicate, ...) values, by pooling each OM's a whole number of times."""
    pooled = np.concatenate(
        [stored.sel(om=om).values for om, weight in weights.items() for _ in range(round(10 * weight))]
    )
    return np.sort(pooled, axis=0)[math.ceil(probability * len(pooled) - 1e-9) - 1]
