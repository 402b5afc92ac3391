"""Asking an age-structured OM for its reference points, and managing it by one of them."""

from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from mse.support.errors import InputError, require_known
from mse.vocabulary.data import FisheryData
from mse.vocabulary.model import Checks, Recipe, as_recipe
from mse.vocabulary.stock import Counted
from mse.vocabulary.stress import Stressed
from operating_models.age_structured.equilibrium import fishing_mortality
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.yields import Yields

USUAL = ("msy", "spr40", "b40", "f0.1")


def _age_structured(model: Any) -> AgeStructured:
    if isinstance(model, Stressed):
        raise InputError("Give the OM itself, and stress the result: mse.Stressed(managed_by(om, 'spr40'), ...).")
    if not isinstance(model, AgeStructured):
        raise InputError(f"These reference points need an age-structured OM; got a {type(model).__name__}.")
    return model


@dataclass(frozen=True, eq=False)
class ManagedBy:
    """A recipe whose OM is to have these reference points."""

    recipe: Recipe
    proxy: str
    msy_on: Counted | None

    @property
    def data(self) -> FisheryData:
        return self.recipe.data

    @property
    def monitoring(self) -> Any:
        return getattr(self.recipe, "monitoring", ())

    def condition(self, checks: Checks = Checks()) -> AgeStructured:
        return managed_by(self.recipe.condition(checks), self.proxy, msy_on=self.msy_on)


def managed_by(model: Any, proxy: str, *, msy_on: Counted | None = None) -> Any:
    """The same age-structured OM or recipe, with a proxy's B_MSY, F_MSY and MSY. Status and shortcut rules follow.

    proxy: "spr40", "b40", "f0.1", "spr45,b40" for the F of one and the biomass of the other, or "msy" for none.
    msy_on: whether yield is all dead "catch" or only "landings". By default it stays as it is.
    """
    parsed = Proxy.parse(proxy)
    require_known("msy_on", [msy_on or "catch"], get_args(Counted))
    if isinstance(model, Recipe):
        return ManagedBy(model, proxy, msy_on)
    model = _age_structured(model)
    model = replace(model, proxy=parsed, msy_on=msy_on or model.msy_on)
    return replace(model, fit=model.stock.fit)


def reference_points(model: Any, *targets: str, msy_on: Counted | None = None) -> pd.DataFrame:
    """The equilibria of an age-structured OM or recipe: a row for each target, and for each stock if there are several.

    targets: as `managed_by` takes them. By default MSY, SPR 40%, 40% of B0 and F0.1.
    msy_on: the yield that MSY and F0.1 count. By default the OM's own.

    The columns are medians over draws, except `on_cap`: the share of draws in which F stopped at its cap.
    """
    proxies = [Proxy.parse(each) for each in targets or USUAL]
    model = _age_structured(as_recipe(model).condition(Checks()))
    model = replace(model, msy_on=msy_on or model.msy_on)
    several = list(enumerate(model.layout.stocks)) if model.sizes.stocks > 1 else []
    rows = {}
    for stock, label in [*several, (None, "(total)")]:
        yields = Yields(model, stock)
        for proxy in proxies:
            name = proxy.fishing if proxy else "MSY"
            name += " of landings" * (model.msy_on == "landings" and name in ("MSY", "F0.1"))
            rows[(label, name) if several else name] = _row(yields, proxy)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["stock", "target"] if several else "target")


def _row(yields: Yields, proxy: Proxy | None) -> dict[str, float]:
    level, draw = yields.level_of(proxy), yields.draw
    state = yields.steady.equilibrium(level, draw)
    columns = {
        "F": fishing_mortality(yields.model, state, yields.stock),
        "biomass": yields.biomass(state),
        "depletion": yields.biomass(state) / yields.B0,
        "SPR": yields.spawning_ratio(level, draw),
        "catch": yields.total(state, draw, "catch"),
    }
    if yields.model.at_age.retention is not None:
        columns["landings"] = yields.total(state, draw, "landings")
    medians = {name: float(np.median(values)) for name, values in columns.items()}
    return {**medians, "on_cap": float(yields.on_cap(level, state).mean())}
