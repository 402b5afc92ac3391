"""Reference points of the age-structured model, for each stock and for all together."""

from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array, Mask
from mse.support.errors import InputError
from mse.vocabulary.stock import Fit, ReferencePoints
from operating_models.age_structured.equilibrium import SteadyFishing, fishing_mortality
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.yields import Yields
from operating_models.yield_curve import FEW_DRAWS, among, with_cap_remark

HELD_FIXED = "Reference points hold fixed"
BASIS = "The basis of the reference points is"
COLLAPSES = "The stock-recruit curve cannot sustain the proxy"


@dataclass(frozen=True, eq=False)
class Optimum:
    """`f_pattern` is each fleet's F at MSY over F_MSY: ([draw], fleet, [season], [area]).

    on_cap: (draw,) where the search ended at the highest F allowed, or a fleet that takes the yield is at its cap.
    level: (draw,) as `SteadyFishing` takes it.
    collapses: (draw,) where the stock collapses before it comes down to the proxy's target.
    """

    reference: ReferencePoints
    f_pattern: Array
    on_cap: Mask
    level: Array
    collapses: Mask


def maximum_sustainable_yield(model: Specification, stock: int | None = None) -> Optimum:
    """Or the model's proxy for it. Of one stock, or of all together."""
    yields, proxy = Yields(model, stock), model.proxy
    level, draw = yields.level_of(proxy), yields.draw
    best = yields.steady.equilibrium(level, draw)
    biomass, f = yields.biomass(best), fishing_mortality(model, best, stock)
    if model.structure and model.msy_split == "catch":
        state = best if biomass.all() else yields.steady.per_recruit(level, draw)
        counted = yields.taken(state, draw, model.tac_on).sum(axis=1)
        _require_shares_held(counted / counted.sum(axis=(1, 2, 3), keepdims=True), yields.steady)
    on_cap, collapses = yields.on_cap(level, best), np.zeros(model.draws, bool)
    if proxy:
        collapses = biomass == 0
        if proxy.kind == "biomass" and proxy.target:
            collapses = (biomass > 1.001 * proxy.target * yields.B0) & ~on_cap
        if proxy.biomass_target:
            biomass = proxy.biomass_target * yields.B0
        elif not biomass.all():
            biomass = np.where(biomass > 0, biomass, yields.spawning_ratio(level, draw) * yields.B0)
    catch = yields.taken(best, draw, model.msy_on).sum(axis=1)
    points = [yields.B0, catch.sum(axis=(2, 3)).sum(axis=1), biomass, f]
    pattern = best.wanted_f / np.maximum(f, 1e-300)[:, None, None, None]
    pattern = pattern if model.structure else pattern[:, :, 0, 0]
    if model.draws == 1:
        return Optimum(ReferencePoints(*(float(each[0]) for each in points)), pattern[0], on_cap, level, collapses)
    return Optimum(ReferencePoints(*points), pattern, on_cap, level, collapses)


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
    fit = with_cap_remark(model.fit, on_cap if len(on_cap) > 1 else optima[-1].on_cap, cap, proxy=bool(model.proxy))
    warnings = [text for text in fit.warnings if not text.startswith(COLLAPSES)]
    notes = [text for text in fit.notes if not text.startswith((HELD_FIXED, BASIS, COLLAPSES))]
    notes += [*_basis(model), *_held_fixed(model, optima)]
    for name, each in zip(names, optima, strict=False):
        if model.proxy and each.collapses.any():
            remark = _collapse(model.proxy, f" for {name}" * (len(optima) > 1) + among(each.collapses))
            (notes if each.collapses.mean() < FEW_DRAWS else warnings).append(remark)
    return replace(fit, warnings=tuple(warnings), notes=tuple(notes))


def _basis(model: Specification) -> list[str]:
    landings = " MSY counts landings alone, so compare it with landings and not with catch." * (model.msy_on != "catch")
    if (proxy := model.proxy) is None:
        return [f"{BASIS} the highest landings.{landings}"] if landings else []
    meaning = {
        "spr": "leaves that share of the unfished spawners per recruit",
        "biomass": "holds the stock there",
        "f0.1": "has a tenth of the first slope of yield per recruit",
    }[proxy.kind]
    biomass = f"{100 * proxy.biomass_target:.4g}% of B0" if proxy.biomass_target else "its equilibrium biomass"
    return [
        f"{BASIS} a proxy, {proxy.fishing}. F_MSY stands for the F that {meaning}, MSY for its equilibrium yield, "
        f"and B_MSY for {biomass}.{landings}"
    ]


def _collapse(proxy: Proxy, where: str) -> str:
    opening = f"{COLLAPSES} ({proxy.fishing}){where}"
    if proxy.kind == "biomass":
        return f"{opening}: no F holds the stock that low. Its F is that at the edge of collapse, and no safe target."
    stand_in = "" if proxy.biomass_target else " B_MSY is then the biomass at that F with unfished recruitment."
    return f"{opening}: its F drives the stock out, so its yield is 0.{stand_in}"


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
