"""What the engine asks of an operating model (OM). Arrays across a block have replicates last."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mse.support.arrays import Array, Mask
from mse.support.errors import require_whole
from mse.vocabulary.block import Block
from mse.vocabulary.data import FisheryData
from mse.vocabulary.stock import Counted, Stock
from mse.vocabulary.structure import StockTruth


@dataclass(frozen=True, eq=False)
class Fishing:
    """What the fleets set out to do in one year, after implementation error.

    `tac` (tonnes) and `effort` are (fleet, replicate), NaN where a fleet is not under that control, or None
    where none is. A fleet under neither is not under advice. `fishing_mortality` (replicate,) comes alone:
    the OM spreads it over all fleets as it does at MSY, so zero stops all fishing. It is that of the `stock` named,
    or of all together. `Stock.tac_on` says what a TAC counts.

    closed: (season, area, replicate), where nobody may fish. Each fleet moves that part of its TAC or effort to
        its open grounds; one with none falls short.

    The rest are set only for an OM that names them in its `takes`, and are NaN for a fleet that has none.
    effort_cap: (fleet, replicate), the most effort that a fleet under a TAC may use.
    minimum_size: (fleet, replicate) in cm. Smaller fish are discarded.
    selectivity: (fleet, age, replicate or 1) of the fish caught, in place of the fleet's own.
    """

    tac: Array | None = None
    effort: Array | None = None
    fishing_mortality: Array | None = None
    stock: str | None = None
    closed: Mask | None = None
    effort_cap: Array | None = None
    minimum_size: Array | None = None
    selectivity: Array | None = None


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened in one year. Arrays are (replicate,) unless stated.

    catch: (fleet, replicate), tonnes of landings and dead discards.
    index: (series, replicate), the expected value. The engine adds the observation error.
    shortfall: where a limit on fishing mortality kept a fleet from its TAC or effort.
    extras: further trajectories, named in `Stock.labels`, for statistics and the results file.
    stocks: if there are several, in the order of `Stock.stocks`.
    discards: (fleet, replicate), the part of the catch that was discarded dead, if `Stock.discards` is given.
    """

    biomass: Array
    depletion: Array
    catch: Array
    recruitment: Array
    fishing_mortality: Array
    index: Array
    shortfall: Mask | bool = False
    extras: Mapping[str, Array] = field(default_factory=dict)
    stocks: StockTruth | None = None
    discards: Array | None = None

    def counted(self, tac_on: Counted) -> Array:
        """(fleet, replicate) the catch as a TAC counts it."""
        return self.catch if tac_on == "catch" or self.discards is None else np.maximum(self.catch - self.discards, 0)


class OperatingModel(Protocol):
    """A simulated stock. The engine never looks inside the state.

    More members are optional. `start_unfished(block)` gives the state had there never been fishing, for dynamic B0.
    `figures()` gives matplotlib figures of the fit by name, for `mse condition`. `takes` names the further fields of
    `Fishing` that it obeys. For samples, `step_sampled` is `step` with a `Census` of the year as a third result, and
    `past_years(block, sampled_from=None)` yields each past year's truth, with a census from that calendar year on.
    `without_foresight(state, productivity)` gives the state with no noise to come, for a shortcut's forecast.
    For `mse reference-points` to fit curves, `stock_recruit_pairs()` and `with_curves(curves)` are as
    `AgeStructured`'s. The built-in OMs also have `past_status` and `fitted_series`, which are not public.
    """

    @property
    def stock(self) -> Stock: ...

    def start(self, block: Block) -> Any:
        """The state at the start of projection, with all the block's random numbers drawn."""

    def step(self, state: Any, year: int, fishing: Fishing) -> tuple[Any, Truth]:
        """Fish one year. Must leave `state` as it was, for all procedures start from the same one."""


@dataclass(frozen=True)
class Checks:
    """Slow checks of a fit, made on request: refits from `jitter` other starts, and `retrospective` peels."""

    jitter: int = 0
    retrospective: int = 0

    def __post_init__(self) -> None:
        require_whole("jitter", self.jitter, 0, 1000)
        require_whole("retrospective", self.retrospective, 0, 50)


@runtime_checkable
class Recipe(Protocol):
    """An OM that has yet to be fitted. It is cheap to make, so a study is checked before any long work."""

    @property
    def data(self) -> FisheryData:
        """The same as the fitted OM's `stock.counted`."""

    def condition(self, checks: Checks = ...) -> OperatingModel: ...


@dataclass(frozen=True, eq=False)
class Ready:
    """An OM that needs no fit, as a recipe."""

    model: OperatingModel

    @property
    def data(self) -> FisheryData:
        return self.model.stock.counted

    def condition(self, checks: Checks = Checks()) -> OperatingModel:
        return self.model


def as_recipe(model: OperatingModel | Recipe) -> Recipe:
    return model if isinstance(model, Recipe) else Ready(model)
