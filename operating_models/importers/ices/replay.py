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
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.imported import Check


def check(model: AgeStructured, history: History, estimates: Estimates, remarks: Remarks) -> Check:
    """Each year is replayed from its own estimated numbers, and the whole past from those of the first year."""
    reported, mean_f, summary = (
        estimates.reported_catch,
        estimates.summary("fbar"),
        (estimates.summary("ssb") > 0).any(),
    )
    years, count = history.years, len(history.years)
    yearly = [_replay(model, history, slice(t, t + 1)) for t in range(count)]
    restarted = {
        name: np.concatenate([each[name] for each in yearly]) for name in ("biomass", "catch", "fishing_mortality")
    }
    free, catch = _replay(model, history, slice(0, count)), restarted["catch"][:, 0]
    ssb, limit = (estimates.summary("ssb"), 0.01) if summary else (history.biomass, None)
    last = np.flatnonzero(ssb > 0)[-1]
    rows = [
        Comparison(f"SSB, last year ({years[last]})", ssb[last], restarted["biomass"][last], limit),
        worst_year("SSB", years, ssb, restarted["biomass"], limit),
        worst_year("SSB without process error", years, ssb, free["biomass"], None),
        Comparison(f"SSB without process error, last year ({years[last]})", ssb[last], free["biomass"][last]),
    ]
    if (mean_f > 0).any() and model.f_ages:
        at = np.flatnonzero(mean_f > 0)[-1]
        rows.append(Comparison(f"Mean F, last year ({years[at]})", mean_f[at], restarted["fishing_mortality"][at]))
    if (known := reported > 0).any():
        rows.append(Comparison("Catch, mean over years", reported[known].mean(), catch[known].mean()))
        rows.append(worst_year("Catch", years, reported, catch, None))
    if not summary:
        remarks.warnings.append("There is no summary with the assessment's own SSB, so SSB could not be checked.")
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
        points=_status(model, estimates.source.points, ssb, mean_f, remarks),
    )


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
    data = replace(data, years=data.years[years], catch=data.catch[years], index=data.index[years], samples=())
    flat = StockRecruit(1.0, 1.0, 1.0, lag=lag)
    discards = None if model.discards is None else model.discards[years]
    return replace(model, data=data, past=part, recruitment=flat, discards=discards, monitoring=()).replay(
        by="fishing_mortality"
    )


def _status(
    model: AgeStructured, points: Mapping[str, float], ssb: Array, mean_f: Array, remarks: Remarks
) -> list[Comparison]:
    """The last year's status by the source's reference points and by the OM's, which are found in other ways."""
    own, year = model.stock.reference.medians(), model.data.years[-1]
    biomass, f = model.past.biomass[-1], model.past.fishing_mortality[-1, 0]
    their_biomass, their_f = (theirs if theirs > 0 else ours for theirs, ours in ((ssb[-1], biomass), (mean_f[-1], f)))
    proxy = f" ({model.proxy.name})" if model.proxy else ""
    basis = f", the last two at {model.proxy.name}," if model.proxy else ""
    remarks.notes.append(
        f"The OM's B0 ({own['B0']:,.0f} t), MSY ({own['MSY']:,.0f} t) and F_MSY ({own['F_MSY']:.3g}){basis} are "
        "equilibria on the fitted curve, with no noise and no precautionary limit. ICES finds its F_MSY as "
        "`mse reference-points` does, and has no B0 or B_MSY."
    )
    if (ratio := own["B0"] / model.past.biomass.max()) > 3:
        remarks.warnings.append(
            f"B0 is {ratio:.0f} times the highest SSB estimated. Biomass under light fishing, and "
            "depletion, are extrapolations with no density dependence in growth or mortality. Judge risk "
            "against B_lim."
        )
    rows = []
    if "f_msy" in points:
        rows.append(Comparison(f"F_MSY{proxy}, not expected to agree", points["f_msy"], own["F_MSY"]))
        if not 2 / 3 < (ratio := own["F_MSY"] / points["f_msy"]) < 3 / 2 and model.proxy is None:
            remarks.warnings.append(
                f"The OM's F_MSY is {ratio:.2f} times the source's. Statistics of status use the OM's. Compare other "
                "--curve and --recruitment-years, or give a --proxy."
            )
    rows.append(Comparison(f"F / F_MSY{proxy} ({year})", their_f / points.get("f_msy", np.nan), f / own["F_MSY"]))
    for point, label in (("b_lim", "B_lim"), ("b_trigger", "MSY B_trigger")):
        if point in points:
            rows.append(Comparison(f"SSB / {label} ({year})", their_biomass / points[point], biomass / points[point]))
    levels = {f"B_MSY{proxy}": own["B_MSY"], "B0": own["B0"]}
    return rows + [Comparison(f"SSB / {name} ({year})", np.nan, biomass / level) for name, level in levels.items()]
