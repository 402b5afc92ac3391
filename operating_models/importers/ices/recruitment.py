"""The stock-recruit curve of an ICES import, or its mix of curves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.fitting.stock_recruit import Curves, Pairs, curve_in_words, curve_names, levelled, likeliest
from mse.support.errors import InputError, require_whole
from operating_models.age_structured.mixing import stock_recruit
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import (
    History,
    Recent,
    Remarks,
    Span,
    parents,
    span_of,
    spawners_per_recruit,
    written,
)
from operating_models.importers.uncertainty.mix import Mix
from operating_models.importers.uncertainty.spread import Uncertainty


def fitted_recruitment(
    history: History, recent: Recent, shape: str | Sequence[str], lag: int, chosen: int | Span | None, remarks: Remarks
) -> StockRecruit:
    """The curve of mean recruitment. Of a mix, it is the likeliest for the pairs as they are."""
    require_whole("The lag of recruitment", lag, 0, 100)
    pairs = _pairs(history, lag, chosen)
    fitted = likeliest(pairs, curve_names(shape))
    fitted = levelled(fitted, pairs) if is_mix(shape) else fitted
    per_recruit = spawners_per_recruit(history.projected(recent), history.sex_ratio)
    _check(fitted, per_recruit, remarks)
    curve = stock_recruit(fitted, per_recruit, lag)
    origin = {0: "in the same year", 1: "a year before"}.get(lag, f"{lag} years before")
    remarks.notes.append(
        f"{'At the point estimate, recruitment' if is_mix(shape) else 'Recruitment'} follows a "
        f"{curve_in_words(curve.curve)} curve, "
        f"fitted here to the recruits of {written((pairs.years[0], pairs.years[-1]))} against SSB {origin}. Its "
        f"residuals have an sd of {curve.sd:.2f} and an autocorrelation of {curve.autocorrelation:.2f}. Results depend "
        "on this choice: compare other --curve and --recruitment-years."
    )
    return curve


def with_mix(
    uncertainty: Uncertainty, history: History, shape: str | Sequence[str], chosen: int | Span | None, sd: float | None
) -> Uncertainty:
    """With a bootstrapped curve for each draw, if `shape` asks for a mix. `sd` is the user's own, if any."""
    if not is_mix(shape):
        return uncertainty
    years = span_of("recruitment years", len(history.years) if chosen is None else chosen, history.years)
    mix = Mix(curve_names(shape), years, sd)
    curve = "the stock-recruit curve"
    return replace(
        uncertainty,
        mix=mix,
        draws=uncertainty.draws and mix.enough(uncertainty.draws),
        carried=list(dict.fromkeys([*uncertainty.carried, curve])),
        left_out=[
            each for each in uncertainty.left_out if not each.endswith((curve, "B0", "steepness", "recruitment"))
        ],
    )


def fitted_years(history: History, chosen: int | Span | None) -> dict[str, float]:
    """Diagnostics that name any years of recruits that were chosen, so that later fits can take the same."""
    if chosen is None:
        return {}
    first, last = span_of("recruitment years", chosen, history.years)
    return {"first_fitted_recruits": float(first), "last_fitted_recruits": float(last)}


def stand_in_b_lim(history: History, curve: StockRecruit, remarks: Remarks) -> float:
    """After ICES's guidance: where a hockey stick breaks within the SSB seen, and otherwise the lowest SSB."""
    lowest, highest = history.biomass.min(), history.biomass[: len(history.years) - curve.lag].max()
    breakpoint_ = float(0.2 * curve.B0 / curve.steepness) if str(curve.curve) == "hockey_stick" else 0.0
    breaks = 1.01 * lowest < breakpoint_ < 0.99 * highest
    level, what = (
        (breakpoint_, "the hockey stick's breakpoint") if breaks else (float(lowest), "the lowest SSB estimated")
    )
    remarks.notes.append(f"The source has no B_lim. In study.py, {what}, {level:,.0f} t, stands in for it.")
    return level


def is_mix(shape: str | Sequence[str]) -> bool:
    return not isinstance(shape, str) or shape == "mix" or "," in shape


def _pairs(history: History, lag: int, chosen: int | Span | None) -> Pairs:
    pairs = Pairs(history.years[lag:], parents(history.biomass, lag, np.nan)[lag:], history.recruits[lag:])
    return pairs if chosen is None else pairs.between(*span_of("recruitment years", chosen, history.years))


def _check(fitted: Curves, per_recruit: float, remarks: Remarks) -> None:
    name = fitted.name[0]
    if fitted.mean_slope[0] * per_recruit <= 1:
        raise InputError(
            f"On the fitted {name} curve, with the recent biology, the stock dies out even when unfished. "
            "Try other --recruitment-years, --recent-years or --curve."
        )
    if fitted.straight[0] and name != "hockey_stick":
        raise InputError(
            f"The fitted {name} curve never levels off, so it has no B0 or MSY. Try --curve hockey_stick, or other "
            "--recruitment-years."
        )
    if fitted.flat[0]:
        remarks.warnings.append(
            "Recruitment does not fall at the lowest spawning biomass seen, so the data do not say where "
            "it would. The risk of collapse and F_MSY rest on the curve's assumed shape."
        )
    elif fitted.straight[0]:
        remarks.warnings.append(
            "Recruitment rises up to the highest spawning biomass seen, so the data do not say where it "
            "levels off. B0 and MSY rest on the curve's assumed shape."
        )
