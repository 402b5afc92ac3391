"""The stock-recruit curve of a Stock Synthesis run, and the scatter of its recruits."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from mse.fitting.stock_recruit import curve_in_words
from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.age_structured.recruitment import StockRecruit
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
from operating_models.importers.ss3.report import CHANGING, Report, Row, number
from operating_models.residuals import ON_CURVE

RICKER, BEVERTON_HOLT, CONSTANT, HOCKEY_STICK, FLAT_TOP, SURVIVORSHIP, SHEPHERD, RICKER_POWER, ALPHA_BETA = range(2, 11)
CUSHION = 0.1  # what Stock Synthesis adds to the spawners before it applies the curve


def read_recruitment(
    population: Population, chosen: int | Span | None, remarks: Remarks
) -> tuple[StockRecruit, Comparison]:
    """The curve in recruits at the start of their first season, and its check against the report's expected ones."""
    structure, settlement = population.structure, population.settlement
    report, years = structure.report, structure.years
    if absent := [year for year in years if str(year) not in settlement.curve_rows]:
        raise report.lacks(f"row of SPAWN_RECRUIT for {absent[0]}")
    rows = [settlement.curve_rows[str(year)] for year in years]
    on_curve, in_regime, recruits = (
        np.array([row.number(column) for row in rows]) for column in ("exp_recr", "with_regime", "pred_recr")
    )
    if min(on_curve.min(), in_regime.min(), recruits.min()) < 1e-30:
        raise report.error("SPAWN_RECRUIT has a year with no recruits. Did the run converge?")
    curve = _curve(report, settlement.R0, float(population.spawners(years[:1] - 2)[0]), settlement.lag)
    spawners = population.biomass + CUSHION
    if _R0_changes(report):
        curve = _with_regimes(curve, years + curve.lag, spawners, on_curve, report, remarks)
    ours = np.array([curve.expected(each, year + curve.lag) for each, year in zip(spawners, years, strict=True)])
    deviations = _deviations(report, rows)
    if curve.curve == "survivorship":
        # With this curve, some versions print expected recruits that already hold the deviation and its adjustment.
        adjusted = np.array([number(row.text("bias_adjusted", "nan")) for row in rows]) / in_regime
        held = np.exp(deviations) * np.where(adjusted > 0, adjusted, 1)
        if np.abs(on_curve / held / ours - 1).max() < np.abs(on_curve / ours - 1).max():
            on_curve, in_regime = on_curve / held, in_regime / held
    check = worst_year("Recruits on the curve", years, on_curve, ours, 0.01)
    _warn_of_differences(population, curve, in_regime[-1] / on_curve[-1], remarks)
    main = np.array(["Main" in row.cells for row in rows])
    used = main if chosen is None else within(span_of("recruitment years", chosen, years), years)
    residuals = np.log(recruits / in_regime)
    # The residuals of a year with no deviation may still hold its bias adjustment.
    estimated = (np.abs(residuals) > ON_CURVE) & (np.abs(deviations) > ON_CURVE)
    sd, autocorrelation = _scatter(report, years[used], residuals[used], estimated[used].sum(), curve, remarks)
    return replace(curve, R0=float(settlement.virgin.sum()), sd=sd, autocorrelation=autocorrelation), check


def _labels(report: Report) -> list[str]:
    return [label for label in report.parameters if label.startswith("sr_") and not re.search(CHANGING, label[3:])]


def _curve(report: Report, R0: float, B0: float, lag: int) -> StockRecruit:
    found = re.search(r"Function:?[\s_]*(\d+)|(\d+)\s*#\s*SR_Function", report.text("SPAWN_RECRUIT"))
    if not found or len(labels := _labels(report)) < 3:
        raise report.lacks("stock-recruit function in SPAWN_RECRUIT, or its parameters in PARAMETERS")
    option = int(found[1] or found[2])
    shaping = labels[1 : 2 if option in (RICKER, BEVERTON_HOLT, FLAT_TOP) else 3]
    if option != CONSTANT and (report.changes("|".join(map(re.escape, shaping))) or _linked_to(report, "steep")):
        raise report.error("the shape of the stock-recruit curve changes with time, which the OM cannot follow.")
    if option not in range(RICKER, ALPHA_BETA + 1):
        raise report.error(f"stock-recruit option {option} is unknown. Options 2 to 10 can be imported.")
    if option == ALPHA_BETA:
        labels[1:2] = [label for label in labels if "alpha" in label][:1] or labels[1:2]
    second, third = (np.float64(report.parameters[label]) for label in labels[1:3])
    with np.errstate(all="ignore"):
        name, steepness, shape = _shape(option, second, third, B0 / R0)
    try:
        if not np.isfinite([steepness, shape or 0]).all():
            raise InputError("Its parameters are not numbers.")
        return StockRecruit(R0, B0, float(steepness), curve=name, shape=shape and float(shape), lag=lag)
    except InputError as error:
        raise report.error(f"the stock-recruit curve (option {option}) cannot be used. {error}") from None


def _shape(option: int, second: float, third: float, per_recruit: float) -> tuple[Any, float, float | None]:
    """The curve, its steepness h, which is R / R0 at a fifth of B0 whatever the curve, and any third parameter."""
    if option == RICKER:
        return "ricker", 0.2 * np.exp(0.8 * second), None
    if option == CONSTANT:
        return "beverton_holt", 1.0, None
    if option == HOCKEY_STICK and third == 0:
        return "hockey_stick", 0.2 / second, None
    if option == HOCKEY_STICK:
        return "floored_hockey_stick", third + (1 - third) * 0.2 / second, third
    if option == SURVIVORSHIP:
        return "survivorship", 0.2 * np.exp(second * np.log(per_recruit) * (1 - 0.2**third)), third
    if option == SHEPHERD:
        return "shepherd", 0.2 + (second - 0.2) / 0.8 * (0.2 ** (1 - third) - 0.2), third
    if option == RICKER_POWER:
        return "ricker_power", second, third
    if option == ALPHA_BETA:
        compensation = np.exp(second) * per_recruit
        return "beverton_holt", compensation / (4 + compensation), None
    return "flat_top" if option == FLAT_TOP else "beverton_holt", second, None


def _linked_to(report: Report, target: str) -> bool:
    """Whether, in 3.24, an environmental series acts on this part of the curve."""
    found = re.search(rf"^\s*(\S+)\s+env_link.*affect_on:_{target}", report.text("SPAWN_RECRUIT"), re.I | re.M)
    return found is not None and number(found[1]) != 0


def _R0_changes(report: Report) -> bool:
    return _linked_to(report, "Rzero") or report.changes(re.escape(_labels(report)[0]))


def _with_regimes(
    curve: StockRecruit, years: Array, spawners: Array, on_curve: Array, report: Report, remarks: Remarks
) -> StockRecruit:
    """A change in R0 scales B0 with it. Each year's scale is the one that gives the report's expected recruits."""

    def excess(log_scale: Array, spawners: Array, wanted: Array) -> Array:
        return np.exp(log_scale) * curve.expected(spawners / np.exp(log_scale), 0) / wanted - 1

    scales = np.exp(find_root(excess, (-7.0, 7.0), args=(spawners, on_curve)).x)
    if not np.isfinite(scales).all():
        raise report.error("R0 changes with time, in a way that its expected recruits do not reveal.")
    scales[np.abs(scales - 1) < 10 * ON_CURVE] = 1
    regimes, current = {}, 1.0
    for year, scale in zip(years.tolist(), scales.tolist(), strict=True):
        if abs(scale / current - 1) > 10 * ON_CURVE:
            regimes[year] = current = scale
    said = remarks.notes if current == 1 else remarks.warnings
    said.append(
        f"R0 changes with time, between {scales.min():.2f} and {scales.max():.2f} times the virgin one. That is worked "
        "out from the report's expected recruits, so their check is no test of it. Projections and reference points "
        f"keep the last year's {current:.2f}, and depletion is measured against the B0 of each year."
    )
    return replace(curve, regimes=regimes)


def _warn_of_differences(population: Population, curve: StockRecruit, regime: float, remarks: Remarks) -> None:
    last, spawners = int(population.structure.years[-1]), population.biomass[-1]
    if abs(regime - 1) > 1e-3:
        remarks.warnings.append(
            f"In {last} a regime or environmental effect multiplies recruitment by {regime:.2f}. "
            "Projections and reference points leave it out; mse.Stressed(regime_shift=...) can carry it on."
        )
    if abs(gain := curve.expected(spawners + CUSHION, last) / max(curve.expected(spawners, last), 1e-100) - 1) > 0.01:
        remarks.warnings.append(
            f"Stock Synthesis adds {CUSHION} to the spawners, which in this small unit changes the expected recruits "
            f"of {last} by {gain:+.1%}. Projections, like the report's benchmarks, use the curve without it."
        )
    if population.settlement.mixed_lags:
        remarks.notes.append(
            "Some recruits are born before the spawning season, and so come from the year before's spawners. "
            f"Projections take all from the spawners of {'the year before' if curve.lag else 'their own year'}."
        )


def _deviations(report: Report, rows: list[Row]) -> Array:
    """(year,) as estimated, and zero where there is none. If the report does not say, they are taken for 1."""
    given = {label.rsplit("_", 1)[1]: value for label, value in report.parameters.items() if "_recrdev_" in label}
    values = np.array([given.get(row.cells[0], number(row.text("dev", "1"))) for row in rows])
    return np.where(np.abs(values) < 100, values, 0.0)


def _scatter(
    report: Report, years: Array, residuals: Array, estimated: int, curve: StockRecruit, remarks: Remarks
) -> tuple[float, float]:
    """The sd and autocorrelation of recruitment."""
    sigma = report.parameters.get("sr_sigmar", math.nan)
    if estimated < FEWEST_RESIDUALS:
        sd, autocorrelation = sigma, report.parameters.get("sr_autocorr", 0.0)
        origin = "the report's sigmaR and autocorrelation, for it has too few estimated deviations"
    else:
        sd, autocorrelation = variability(residuals)
        origin = f"those of the residuals of {written((years[0], years[-1]))} (sigmaR is {sigma:.3g})"
    if not (0 <= sd < 10 and abs(autocorrelation) < 1):
        raise report.error(f"recruitment has an sd of {sd:g} and autocorrelation of {autocorrelation:g}: no sound fit.")
    remarks.notes.append(
        f"Recruitment follows the report's {curve_in_words(curve.curve)} curve. Its sd of {sd:.2f} and autocorrelation "
        f"of {autocorrelation:.2f} are {origin}."
    )
    if sd < sigma / 2:
        remarks.warnings.append(
            f"The recruitment residuals' sd of {sd:.2f} is under half of sigmaR, {sigma:g}. Deviations "
            f"shrink where data are weak, so it may understate risk. --recruitment-sd {sigma:g} projects "
            "with sigmaR."
        )
    elif estimated >= FEWEST_RESIDUALS:
        _warn_of_calm_start(years, residuals, sd, remarks)
    return sd, autocorrelation


def _warn_of_calm_start(years: Array, residuals: Array, sd: float, remarks: Remarks) -> None:
    """Deviations that begin long before the data stay near zero, and dilute the sd."""
    if (third := len(years) // 3) < 2 * FEWEST_RESIDUALS:
        return
    early, late = (variability(each)[0] for each in (residuals[:third], residuals[-third:]))
    if early < late / 3 and sd < 0.8 * late:
        recent = written((years[-third], years[-1]))
        remarks.warnings.append(
            f"The recruitment residuals' sd is {early:.2f} in {written((years[0], years[third - 1]))} and {late:.2f} "
            f"in {recent}, as where early years have no data. The projected {sd:.2f} may understate risk: compare "
            f"--recruitment-years {recent}."
        )
