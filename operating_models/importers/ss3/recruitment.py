"""The stock-recruit curve of a Stock Synthesis run, and the scatter of its recruits."""

import math
import re
from dataclasses import replace

import numpy as np

from operating_models.age_structured.recruitment import Curve, StockRecruit
from operating_models.details.comparison import Comparison, worst_year
from operating_models.importers.history import (
    FEWEST_RESIDUALS,
    Remarks,
    Span,
    span_of,
    variability,
    within,
    written,
)
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import Report

RICKER, BEVERTON_HOLT, CONSTANT, HOCKEY_STICK, FLAT_TOP = range(2, 7)
_UNSUPPORTED = {7: "survival-based", 8: "Shepherd", 9: "Ricker-power"}


def read_recruitment(
    population: Population, chosen: int | Span | None, remarks: Remarks
) -> tuple[StockRecruit, Comparison]:
    """The curve in recruits at the start of their first year, and its check against the report's expected recruits."""
    structure, report, years = population.structure, population.structure.report, population.structure.years
    virgin = population.row(years[0] - 2)
    option = _option(report)
    shape, steepness = _shape(report, option, remarks)
    R0, B0 = float(structure.virgin_recruits.sum()), virgin.number("spawnbio")
    curve = StockRecruit(R0, B0, steepness, curve=shape, lag=int(structure.ages[0]))
    listed = {row.cells[0]: row for row in report.table("SPAWN_RECRUIT", "yr", "exp_recr", "pred_recr")}
    if absent := [year for year in years if str(year) not in listed]:
        raise report.lacks(f"row of SPAWN_RECRUIT for {absent[0]}")
    rows = [listed[str(year)] for year in years]
    shifted = "with_regime" if "with_regime" in rows[0].columns else "with_env"
    on_curve, in_regime, recruits = (
        np.array([row.number(column) for row in rows]) for column in ("exp_recr", shifted, "pred_recr")
    )
    if min(on_curve.min(), in_regime.min(), recruits.min()) <= 0:
        raise report.error("SPAWN_RECRUIT has a year with no recruits. Did the run converge?")
    if abs((regime := in_regime[-1] / on_curve[-1]) - 1) > 1e-3:
        remarks.warnings.append(
            f"In {years[-1]} a regime or environmental effect multiplies recruitment by {regime:.2f}. "
            "Projections and reference points leave it out; mse.Stressed(regime_shift=...) can carry it on."
        )
    main = np.array(["Main" in row.cells for row in rows])
    used = main if chosen is None else within(span_of("recruitment years", chosen, years), years)
    sigma = report.parameters.get("sr_sigmar", math.nan)
    if used.sum() < FEWEST_RESIDUALS:
        sd, autocorrelation = sigma, report.parameters.get("sr_autocorr", 0.0)
        origin = "the report's sigmaR and autocorrelation, for there are too few estimated deviations"
    else:
        sd, autocorrelation = variability(np.log(recruits / in_regime)[used])
        origin = f"those of the residuals of {written((years[used][0], years[used][-1]))} (sigmaR is {sigma:g})"
    remarks.notes.append(
        f"Recruitment follows the report's {shape} curve. Its sd of {sd:.2f} and autocorrelation "
        f"of {autocorrelation:.2f} are {origin}."
    )
    if sd < sigma / 2:
        remarks.warnings.append(
            f"The recruitment residuals' sd of {sd:.2f} is under half of sigmaR, {sigma:g}. Deviations "
            f"shrink where data are weak, so it may understate risk. --recruitment-sd {sigma:g} projects "
            "with sigmaR."
        )
    # Stock Synthesis adds 0.1 to the spawners, and counts recruits when they settle.
    spawners = np.minimum(population.biomass + 0.1, B0 if option == FLAT_TOP else np.inf)
    ours = curve.expected(spawners, years[0]) * virgin.number("recruit_0") / R0
    check = worst_year("Recruits on the curve", years, on_curve, ours, 0.01)
    return replace(curve, sd=sd, autocorrelation=autocorrelation), check


def _option(report: Report) -> int:
    found = re.search(r"Function:\s*(\d+)|(\d+)\s*#\s*SR_Function", report.text("SPAWN_RECRUIT"))
    if not found:
        raise report.lacks("stock-recruit function in SPAWN_RECRUIT")
    return int(found[1] or found[2])


def _shape(report: Report, option: int, remarks: Remarks) -> tuple[Curve, float]:
    """The curve and its steepness h, which is R / R0 at a fifth of B0 whatever the curve."""
    labels = [label for label in report.parameters if label.startswith("sr_")]
    if len(labels) < 3:
        raise report.lacks("stock-recruit parameter in PARAMETERS")
    second, third = (report.parameters[label] for label in labels[1:3])
    if varying := [label for label in labels if label.startswith((f"{labels[0]}_", f"{labels[1]}_"))]:
        raise report.error(f"the stock-recruit curve changes with time ({varying[0]}), which cannot be imported yet.")
    if option == RICKER:
        return "ricker", 0.2 * math.exp(0.8 * second)
    if option == CONSTANT:
        return "beverton_holt", 1.0
    if option == HOCKEY_STICK and third == 0 and second > 0:
        return "hockey_stick", 0.2 / second
    if option == FLAT_TOP:
        remarks.notes.append("The report's curve is flat above B0. Here it goes on rising as Beverton-Holt does.")
    if option in (BEVERTON_HOLT, FLAT_TOP):
        return "beverton_holt", second
    name = "a hockey stick with a floor" if option == HOCKEY_STICK else _UNSUPPORTED.get(option, "unknown")
    raise report.error(f"stock-recruit option {option} ({name}) cannot be imported yet. Options 2 to 6 can.")
