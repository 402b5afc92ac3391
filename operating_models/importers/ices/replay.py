"""Checking an ICES import. A state-space fit does not follow the catch equation, so it is replayed in two ways."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Past
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.details.comparison import Comparison, worst_year
from operating_models.importers.history import History, Remarks
from operating_models.importers.imported import Check


def check(
    model: AgeStructured,
    history: History,
    summary: Mapping[str, Array],
    reported: Array,
    points: Mapping[str, float],
    remarks: Remarks,
) -> Check:
    """Each year is replayed from its own estimated numbers, and the whole past from those of the first year."""
    years, count = history.years, len(history.years)
    yearly = [_replay(model, history, slice(t, t + 1)) for t in range(count)]
    restarted = {
        name: np.concatenate([each[name] for each in yearly]) for name in ("biomass", "catch", "fishing_mortality")
    }
    free, catch = _replay(model, history, slice(0, count)), restarted["catch"][:, 0]
    ssb, limit = summary.get("ssb", history.biomass), 0.01 if summary else None
    last = np.flatnonzero(ssb > 0)[-1]
    rows = [
        Comparison(f"SSB, last year ({years[last]})", ssb[last], restarted["biomass"][last], limit),
        worst_year("SSB", years, ssb, restarted["biomass"], limit),
        worst_year("SSB without process error", years, ssb, free["biomass"], None),
        Comparison(f"SSB without process error, last year ({years[last]})", ssb[last], free["biomass"][last]),
    ]
    if "fbar" in summary and model.f_ages:
        at = np.flatnonzero(summary["fbar"] > 0)[-1]
        rows.append(
            Comparison(f"Mean F, last year ({years[at]})", summary["fbar"][at], restarted["fishing_mortality"][at])
        )
    if (known := reported > 0).any():
        rows.append(Comparison("Catch, mean over years", reported[known].mean(), catch[known].mean()))
        rows.append(worst_year("Catch", years, reported, catch, None))
    if not summary:
        remarks.warnings.append("There is no summary.csv with the assessment's own SSB, so SSB could not be checked.")
    if (sd := process_error(history)) > 0.005:
        remarks.notes.append(
            f"The estimated numbers do not follow from last year's, F and M: the gaps have a log sd of {sd:.2f}, as "
            "in a state-space fit with process error in survival. SSB is reproduced from each year's own numbers, "
            "but not by a replay from the first year alone. Replayed catches are the fit's, not those reported. "
            "Projections have no process error in survival."
        )
    return Check(
        biomass={
            "summary" if summary else "estimated numbers": ssb,
            "replayed from each year's numbers": restarted["biomass"],
            "replayed without process error": free["biomass"],
        },
        catch={
            "reported": reported,
            "replayed from each year's numbers": catch,
            "replayed without process error": free["catch"][:, 0],
        },
        history=rows,
        points=_points(model, points, remarks),
    )


def process_error(history: History) -> float:
    """The root mean square of ln(N / survivors from the year before), over the ages past the first."""
    estimated, surviving = history.numbers[1:, 1:], history.survivors[:-1, 1:]
    both = (estimated > 0) & (surviving > 0)
    return float(np.sqrt(np.mean(np.log(estimated[both] / surviving[both]) ** 2)))


def _replay(model: AgeStructured, history: History, years: slice) -> dict[str, Array]:
    """Under the estimated F. Recruits are as estimated too, for on a flat curve they do not depend on the spawners."""
    data, past, lag = model.data, model.past, model.curves[0].lag
    part = Past(
        past.at_age[years],
        history.numbers[years][0],
        history.recruits[years],
        np.ones(lag),
        past.biomass[years],
        past.fishing_mortality[years],
    )
    data = replace(data, years=data.years[years], catch=data.catch[years], index=data.index[years])
    flat = StockRecruit(1.0, 1.0, 1.0, lag=lag)
    return replace(model, data=data, past=part, recruitment=flat).replay(by="fishing_mortality")


def _points(model: AgeStructured, points: Mapping[str, float], remarks: Remarks) -> list[Comparison]:
    own = model.stock.reference.medians()
    remarks.notes.append(
        f"The OM's B0 ({own['B0']:,.0f} t), MSY ({own['MSY']:,.0f} t) and F_MSY ({own['F_MSY']:.3g}) are "
        "equilibria on the fitted curve, with no noise and no precautionary limit. ICES finds its F_MSY in "
        "another way."
    )
    if (ratio := own["B0"] / model.past.biomass.max()) > 3:
        remarks.warnings.append(
            f"B0 is {ratio:.0f} times the highest SSB estimated. Biomass under light fishing, and "
            "depletion, are extrapolations with no density dependence in growth or mortality. Judge risk "
            "against B_lim."
        )
    if "f_msy" not in points:
        return []
    return [Comparison("F_MSY, not expected to agree", points["f_msy"], own["F_MSY"])]
