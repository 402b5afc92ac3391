"""Reference points of the age-structured model, for each stock and for all together."""

from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from mse.vocabulary.stock import Fit, ReferencePoints
from operating_models.age_structured.equilibrium import SteadyFishing, fishing_mortality
from operating_models.age_structured.specification import Specification
from operating_models.yield_curve import best_level, with_cap_remark

HELD_FIXED = "Reference points hold fixed"
MOST_VALUES = 2e7  # in one array of equilibria


@dataclass(frozen=True, eq=False)
class Optimum:
    """`f_pattern` is each fleet's F at MSY over F_MSY: ([draw], fleet, [season], [area]).

    on_cap: (draw,) where yield still rises at the highest F allowed, or a fleet that takes it is at its cap.
    level: (draw,) as `SteadyFishing` takes it.
    """

    reference: ReferencePoints
    f_pattern: Array
    on_cap: Mask
    level: Array


def maximum_sustainable_yield(model: Specification, stock: int | None = None) -> Optimum:
    """Of one stock, or of all together."""
    draw, sizes, steady = np.arange(model.draws), model.sizes, SteadyFishing(model, stock)
    own = slice(None) if stock is None else slice(stock, stock + 1)
    unfished = steady.equilibrium(np.zeros(model.draws), draw).stock_biomass[:, own]
    if not np.all(unfished > 0):
        whom = "the stock" if stock is None else f"stock {model.layout.stocks[stock]!r}"
        raise InputError(f"With this biology and stock-recruit curve {whom} dies out even when unfished.")

    def yields(level: Array, draw: Integers) -> Array:
        pieces = 1 + int(len(draw) * sizes.seasons * sizes.classes * sizes.areas**2 / MOST_VALUES)
        cases = zip(np.array_split(level, pieces), np.array_split(draw, pieces), strict=True)
        catches = [steady.equilibrium(x, d).stock_catch[:, own] for x, d in cases if len(d)]
        return np.concatenate(catches).sum(axis=(1, 3, 4)).sum(axis=1)

    level = best_level(yields, steady.highest_level, model.draws)
    best = steady.equilibrium(level, draw)
    catch, f = best.stock_catch[:, own].sum(axis=1), fishing_mortality(model, best, stock)
    points = [unfished.sum(axis=1), catch.sum(axis=(2, 3)).sum(axis=1), best.stock_biomass[:, own].sum(axis=1), f]
    if model.structure and model.msy_split == "catch":
        _require_shares_held(catch / points[1][:, None, None, None], steady)
    pattern = best.wanted_f / np.maximum(f, 1e-300)[:, None, None, None]
    pattern = pattern if model.structure else pattern[:, :, 0, 0]
    on_cap = (level == steady.highest_level) | ((catch * best.capped).sum(axis=(1, 2, 3)) > 0.01 * points[1])
    if model.draws == 1:
        return Optimum(ReferencePoints(*(float(each[0]) for each in points)), pattern[0], on_cap, level)
    return Optimum(ReferencePoints(*points), pattern, on_cap, level)


def _require_shares_held(shares: Array, steady: SteadyFishing) -> None:
    model = steady.model
    for _, fleet, season, area in np.argwhere(~(steady.catch_shares - shares < 0.01))[:1]:
        raise InputError(
            f"At MSY fleet {model.data.fleets[fleet]!r} cannot take its share of the catch in season "
            f"{model.layout.seasons[season]!r} and area {model.layout.areas[area]!r}. Use msy_split='effort'."
        )


def with_remarks(model: Specification, optima: tuple[Optimum, ...]) -> Fit:
    """The model's `fit`, with what must be said of its reference points, in place of any earlier such remarks."""
    cap = f"{model.max_f:g}" if model.catch_equation == "baranov" else f"a harvest rate of {model.max_harvest_rate:g}"
    names = [*(f"stock {name!r}" for name in model.layout.stocks), "all stocks together"]
    on_cap = {name: each.on_cap for name, each in zip(names, optima, strict=False)}
    fit = with_cap_remark(model.fit, on_cap if len(on_cap) > 1 else optima[-1].on_cap, cap)
    notes = [text for text in fit.notes if not text.startswith(HELD_FIXED)]
    return replace(fit, notes=(*notes, *_held_fixed(model, optima)))


def _held_fixed(model: Specification, optima: tuple[Optimum, ...]) -> list[str]:
    sizes = model.sizes
    if sizes.seasons * sizes.areas * sizes.stocks == 1:
        return []
    if model.msy_split == "catch":
        return [f"{HELD_FIXED} the share of the catch that each fleet takes in each season and area."]
    note = f"{HELD_FIXED} the ratios of F among fleets, seasons and areas: one multiplier scales the whole pattern."
    if sizes.stocks == 1:
        return [note]
    note += (
        " Each stock's MSY is at the multiplier that is best for it alone, so they cannot in general all be had at "
        "once. The total's is at the one that is best for the sum of the catches."
    )
    draw = np.arange(model.draws)
    at_total = SteadyFishing(model).equilibrium(optima[-1].level, draw).stock_biomass
    ratios = [np.median(at_total[:, stock] / optima[stock].reference.B_MSY) for stock in range(sizes.stocks)]
    status = ", ".join(f"{ratio:.2f} for {name!r}" for name, ratio in zip(model.layout.stocks, ratios, strict=True))
    return [f"{note} There, B / B_MSY is {status}."]
