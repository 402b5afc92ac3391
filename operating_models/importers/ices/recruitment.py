"""Fitting a stock-recruit curve to an assessment's estimates, by least squares on the log scale."""

from collections.abc import Callable
from typing import get_args

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_whole
from operating_models.age_structured.recruitment import Curve, StockRecruit
from operating_models.importers.history import (
    FEWEST_RESIDUALS,
    History,
    Recent,
    Remarks,
    Span,
    parents,
    span_of,
    spawners_per_recruit,
    variability,
    within,
    written,
)

# ln(R / a) as a function of spawners S and the curve's scale k, where a is the slope at the origin.
_LOG_SHAPES: dict[str, Callable[[Array, float | Array], Array]] = {
    "hockey_stick": lambda S, k: np.log(np.minimum(S, k)),
    "beverton_holt": lambda S, k: np.log(S / (1 + S / k)),
    "ricker": lambda S, k: np.log(S) - S / k,
}


def fitted_recruitment(
    history: History, recent: Recent, shape: Curve, lag: int, chosen: int | Span | None, remarks: Remarks
) -> StockRecruit:
    require_whole("The lag of recruitment", lag, 0, 100)
    years, spawners = history.years, parents(history.biomass, lag, np.nan)
    used = ~np.isnan(spawners) & (chosen is None or within(span_of("recruitment years", chosen, years), years))
    if used.sum() < FEWEST_RESIDUALS:
        raise InputError(
            f"A stock-recruit curve needs {FEWEST_RESIDUALS} years of recruits and their spawners; got {used.sum()}."
        )
    per_recruit = spawners_per_recruit(history.projected(recent), history.sex_ratio)
    curve = _fit_curve(shape, spawners[used], history.recruits[used], per_recruit, lag, remarks)
    origin = {0: "in the same year", 1: "a year before"}.get(lag, f"{lag} years before")
    remarks.notes.append(
        f"Recruitment follows a {shape} curve, fitted here to the recruits of "
        f"{written((years[used][0], years[used][-1]))} against SSB {origin}. Its residuals have an sd of "
        f"{curve.sd:.2f} and an autocorrelation of {curve.autocorrelation:.2f}. Results depend on this "
        "choice: compare other --curve and --recruitment-years."
    )
    return curve


def stand_in_b_lim(history: History, curve: StockRecruit, remarks: Remarks) -> float:
    """After ICES's guidance: where a hockey stick breaks within the SSB seen, and otherwise the lowest SSB."""
    lowest, highest = history.biomass.min(), history.biomass[: len(history.years) - curve.lag].max()
    breakpoint_ = float(0.2 * curve.B0 / curve.steepness) if curve.curve == "hockey_stick" else 0.0
    breaks = 1.01 * lowest < breakpoint_ < 0.99 * highest
    level, what = (
        (breakpoint_, "the hockey stick's breakpoint") if breaks else (float(lowest), "the lowest SSB estimated")
    )
    remarks.notes.append(f"The source has no B_lim. In study.py, {what}, {level:,.0f} t, stands in for it.")
    return level


def _fit_curve(
    shape: Curve, spawners: Array, recruits: Array, per_recruit: float, lag: int, remarks: Remarks
) -> StockRecruit:
    """The curve of mean recruitment, with B0 and steepness at `per_recruit` unfished spawners per recruit.

    Least squares gives the median. The mean is exp(sd^2 / 2) times that. A hockey stick breaks within the
    spawners seen.
    """
    from scipy.optimize import minimize_scalar

    require_known("stock-recruit curve", [shape], get_args(Curve))

    def gaps(log_scale: float | Array) -> Array:
        return np.log(recruits) - _LOG_SHAPES[shape](spawners, np.exp(log_scale))

    reach = 1 if shape == "hockey_stick" else 100
    grid = np.linspace(np.log(spawners.min() / reach), np.log(spawners.max() * reach), 2001)
    best = int(np.argmin(gaps(grid[:, None]).var(axis=1)))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    log_scale = minimize_scalar(lambda x: gaps(x).var(), bounds=bounds, options={"xatol": 1e-10}).x
    sd, autocorrelation = variability(gaps(log_scale))
    scale, slope = float(np.exp(log_scale)), float(np.exp(gaps(log_scale).mean() + sd**2 / 2))
    if (ratio := slope * per_recruit) <= 1:
        raise InputError(
            f"On the fitted {shape} curve, with the recent biology, the stock dies out even when unfished. "
            "Try other --recruitment-years, --recent-years or --curve."
        )
    if best == len(grid) - 1 and shape != "hockey_stick":
        raise InputError(
            f"The fitted {shape} curve never levels off, so it has no B0 or MSY. Try --curve hockey_stick, or other "
            "--recruitment-years."
        )
    if best == 0:
        remarks.warnings.append(
            "Recruitment does not fall at the lowest spawning biomass seen, so the data do not say where "
            "it would. The risk of collapse and F_MSY rest on the curve's assumed shape."
        )
    elif best == len(grid) - 1:
        remarks.warnings.append(
            "Recruitment rises up to the highest spawning biomass seen, so the data do not say where it "
            "levels off. B0 and MSY rest on the curve's assumed shape."
        )
    B0, steepness = {
        "hockey_stick": (scale * ratio, 0.2 * ratio),
        "beverton_holt": (scale * (ratio - 1), ratio / (4 + ratio)),
        "ricker": (scale * float(np.log(ratio)), 0.2 * ratio**0.8),
    }[shape]
    return StockRecruit(B0 / per_recruit, B0, steepness, curve=shape, sd=sd, autocorrelation=autocorrelation, lag=lag)
