"""Curves fitted to an age-structured OM's own spawners and recruits, in place of the curve that it has."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.fitting.stock_recruit import Curves, Pairs
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.stock import Fit
from operating_models.age_structured.equilibrium import unfished_per_recruit
from operating_models.age_structured.parts import AtAge, Resampled
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.specification import Specification
from operating_models.residuals import ON_CURVE

BARELY = 1.01  # spawners per unfished spawner, at the origin, of a curve that only just sustains the stock

# The axes of each array that may have draws: how many without a `Structure`, and how many with one.
_AXES = {
    **dict.fromkeys(("natural_mortality", "numbers", "unfished_numbers", "deviations"), (1, 2)),
    **dict.fromkeys(("fecundity", "weight", "maturity", "catchability", "index_sd"), (1, 1)),
    **dict.fromkeys(("selectivity", "catch_weight", "retention", "landed_weight", "discard_survival"), (2, 3)),
    **dict.fromkeys(("spawners", "unfished_spawners"), (1, 3)),
    **dict.fromkeys(("movement", "recruit_shares"), (4, 4)),
    "index_weight": (2, 2),
    "fishing_mortality": (1, 3),
}
_PAST_AXES = _AXES | dict.fromkeys(("fishing_mortality", "catch"), (2, 4))


def stock_recruit(curves: Curves, per_recruit: float | Array, lag: int) -> StockRecruit:
    """The curves of mean recruitment, with B0 and steepness at `per_recruit` unfished spawners per recruit.

    One that cannot replace the unfished stock is raised until it barely does.
    """
    ratio = curves.mean_slope * per_recruit
    ratio, forms = np.where(ratio > 1, ratio, BARELY), [curves.name == "ricker", curves.name == "beverton_holt"]
    B0 = curves.scale * np.select(forms, [np.log(ratio), ratio - 1], ratio)
    steepness = np.select(forms, [0.2 * ratio**0.8, ratio / (4 + ratio)], 0.2 * ratio)
    values = {"R0": B0 / per_recruit, "B0": B0, "steepness": steepness}
    values |= {"sd": curves.sd, "autocorrelation": curves.autocorrelation}
    given: dict[str, Any] = values if len(curves) > 1 else {name: each.item() for name, each in values.items()}
    given["curve"] = curves.name if np.any(curves.name != curves.name[0]) else str(curves.name[0])
    return StockRecruit(**given, lag=lag)


def for_model(model: Specification, curves: Curves) -> tuple[StockRecruit, list[str]]:
    """As `stock_recruit`, on the model's biology, with a warning of any draws that were raised."""
    per_recruit = unfished_per_recruit(model, model.at_age).biomass
    doomed = curves.mean_slope * per_recruit <= 1
    found = f"On {doomed.sum():,} of the {len(curves):,} fitted curves the stock dies out even when unfished"
    if doomed.mean() > 0.5:
        raise InputError(f"{found}. Try other years of recruits, or other curves.")
    kept = f"{found}. They are kept, and raised until it barely lasts, so any fishing drives it out."
    return stock_recruit(curves, per_recruit, model.sizes.lag), [kept] if doomed.any() else []


def pairs_of(model: Specification) -> tuple[Pairs, tuple[int, int]]:
    """As `AgeStructured.stock_recruit_pairs`."""
    if fit := getattr(getattr(model.details, "assessment", model.details), "stock_recruit", None):
        pairs, residuals = Pairs(fit.years, fit.spawners, fit.recruits), fit.deviations
    else:
        model, lag = _central(model), model.sizes.lag
        first, deviations = max(lag, 1), model.past.deviations.ravel()
        years, spawners = model.data.years[first:], model.past.biomass.ravel()[first - lag : len(deviations) - lag]
        each_year = zip(model.past_curves[first:], spawners, years, strict=True)
        expected = np.array([curve.expected(parents, int(year)) for (curve,), parents, year in each_year], float)
        pairs, residuals = Pairs(years, spawners, expected * deviations[first:]), deviations[first:] - 1
    if not len(estimated := pairs.years[np.abs(residuals) > ON_CURVE]):
        raise InputError("Its past recruits lie on its curve, and were not estimated.")
    usual = [model.fit.diagnostics.get(f"{end}_fitted_recruits") for end in ("first", "last")]
    first, last = (int(given or year) for given, year in zip(usual, estimated[[0, -1]], strict=True))
    return pairs, (max(first, int(pairs.years[0])), last)


def with_curves(model: Any, curves: Curves) -> tuple[Any, Fit]:
    """As `AgeStructured.with_curves`."""
    central = _central(replace(model, discards=model.stock.discards))
    curve, warnings = for_model(central, curves)
    past = replace(central.past, curves=(), own_deviations=None, own_fishing_mortality=None)
    plain = {"random_past": False, "recruitment_deviations": None, "index_deviations": None}
    biology = "resampled each year" if model.resampled else "the same in every year"
    sd = np.max(model.survival_sd)
    process = f"process error with an sd of up to {sd:.2f}" if sd else "no process error"
    notes = [f"As in the OM, biology and selectivity are {biology}, and survival has {process}."]
    if model.draws > 1:
        notes.append("The curves take the place of the OM's parameter draws. All else is its central estimate.")
    if (fitted := np.median(curves.sd)) < 0.75 * (own := np.median(model.curves[0].sd)):
        warnings.append(
            f"The fitted curves' sd of recruitment, {fitted:.2f}, is well under the OM's own {own:.2f}, which lowers "
            "risks. These years may be calm ones, or the assessment may have drawn their recruits toward its curve."
        )
    if model.curves[0].regimes:
        warnings.append("The fitted curves know nothing of the OM's regimes. Choose the years of recruits to suit.")
    refitted = replace(central, recruitment=curve, draws=len(curves), past=past, **plain)
    return refitted, Fit(notes=tuple(notes), warnings=tuple(warnings))


def _central(model: Any) -> Any:
    """With one draw: the first of an import, which is its point estimate, and otherwise their mean."""
    imported = "uncertainty" in model.fit.diagnostics

    def centre(values: Array) -> Array:
        return values[0] if imported else values.mean(axis=0)

    def arrays(part: Any, axes: dict[str, tuple[int, int]] = _AXES) -> dict[str, Any]:
        given: dict[str, Any] = {name: getattr(part, name, None) for name in axes}
        divided = model.structure is not None
        return {name: centre(each) for name, each in given.items() if np.ndim(each) > axes[name][divided]}

    def years(each_year: tuple[AtAge, ...]) -> tuple[AtAge, ...]:
        return tuple(replace(year, **arrays(year)) for year in each_year)

    def curves(by_stock: tuple[StockRecruit, ...]) -> tuple[StockRecruit, ...]:
        noise = ("sd", "autocorrelation", "last_deviation")
        return tuple(replace(curve.picked(centre), **dict.fromkeys(noise, 0.0)) for curve in by_stock)  # type: ignore[arg-type]

    past, resampled = model.past, model.resampled
    return replace(
        model,
        draws=1,
        at_age=years((model.at_age,))[0],
        resampled=resampled and Resampled(years(resampled.biology), years(resampled.selectivity)),
        recruitment=curves(model.curves),
        past=replace(
            past, at_age=years(past.at_age), curves=tuple(map(curves, past.curves)), **arrays(past, _PAST_AXES)
        ),
        present=replace(model.present, **arrays(model.present)),
        index_errors=None,
        **arrays(model),
    )
