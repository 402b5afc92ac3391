"""Running the age-structured model through its past."""

from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import require_known
from operating_models.age_structured.equilibrium import unfished_per_recruit
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.parts import Control, Past
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.stepping import Dynamics, Recruiting, Stage, Year, new_recruits
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import join, spread

TOLERANCE = 1e-12  # errors build up over a long history, which has no feedback to damp them


def past_deviations(model: Specification, draw: Integers) -> Array:
    """(year, stock, padded replicate) multipliers of recruitment."""
    return spread(by_draw(model.past.deviations, len(model.data.years), model.sizes.stocks), draw)


class History:
    """`past` under its catches, or under its own F, for replicates that take the given draws.

    case: each replicate's entry in the first axis of that catch or F, if that is not its draw.
    """

    def __init__(
        self, model: Specification, past: Past, by: Control, draw: Integers, case: Integers | None = None
    ) -> None:
        require_known("way to replay", [by], get_args(Control))
        self.model, self.past, self.draw = model, past, draw
        self._case = draw if case is None else case
        shape = len(model.data.years), *model.sizes.grounds
        if by == "fishing_mortality":
            wanted = by_draw(past.fishing_mortality, *shape)
        elif past.catch is None:
            wanted = by_draw(model.data.catch[:, :, None, None] * model.layout.tac_shares, *shape)
        else:
            wanted = by_draw(past.catch, *shape)
        self.metiers = Metiers(wanted.sum(axis=(0, 1)) > 0, model.durations)
        if by == "catch":
            self._tac = self.metiers.pick(wanted)
            self._f = 0 * self._tac
        else:
            self._f = self.metiers.amounts(wanted)
            self._tac = np.nan * self._f

    def years(self, deviations: Array, record_from: int | None = None) -> Iterator[Year]:
        """Each year in turn, under multipliers of recruitment (year, stock, padded replicate).

        Those from the calendar year `record_from` on have a census.
        """
        model, past, draw, curves = self.model, self.past, self.draw, self.model.past_curves
        recruits, older = new_recruits(model, past.numbers)
        if model.structure is None:
            recruits = recruits.sum(axis=-2, keepdims=True) * np.reshape(model.sex_ratio, (-1, 1))
        stage = Stage.of(model.sizes, recruits + older, past.spawners, np.empty(0), draw)
        for i, year in enumerate(model.data.years):
            if i == 0 or past.at_age[i] is not past.at_age[i - 1] or curves[i] != curves[i - 1]:
                dynamics = Dynamics.of(model, past.at_age[i], curves[i], self.metiers, draw, TOLERANCE)
            tac, f = spread(self._tac[:, i], self._case), spread(self._f[:, i], self._case)
            record = record_from is not None and bool(year >= record_from)
            lived = dynamics.live(stage, Recruiting(year, deviations[i]), tac, f, opening=i == 0, record=record)
            if i == 0:
                lived = lived._replace(recruits=lived.recruits + spread(recruits.sum(axis=(1, 3, 4, 5)), draw))
            yield lived
            stage = lived.after


def never_fished(model: Specification) -> Past:
    """The past with no fishing, either in it or before it."""
    past, sizes, first = model.past, model.sizes, model.data.years[0]
    R0, B0 = (
        np.column_stack([np.broadcast_to(c.scale(first) * getattr(c, name), model.draws) for c in model.past_curves[0]])
        for name in ("R0", "B0")
    )
    state = unfished_per_recruit(model, past.at_age[0])
    numbers = state.times(R0).numbers if past.unfished_numbers is None else past.unfished_numbers
    spawners = np.repeat((B0[:, :, None] * state.spawning_shares)[:, None], sizes.lag, axis=1)
    spawners = spawners if past.unfished_spawners is None else past.unfished_spawners
    return replace(past, numbers=numbers, spawners=spawners, fishing_mortality=0 * past.fishing_mortality)


def replay(model: Specification, by: Control, draw: Integers) -> dict[str, Array]:
    """As `AgeStructured.replay`, with a first axis for the given draws. `seasonal_numbers` are those of the first."""
    sizes, history, kept = model.sizes, History(model, model.past, by, draw), slice(len(draw))
    metiers, yearly, numbers = history.metiers, [], []
    for year in history.years(past_deviations(model, draw), int(model.data.years[0])):
        catch = metiers.unpick(year.catch.T)
        by_stock = year.stock_catch.T if sizes.stocks > 1 else catch.sum(axis=(1, 2, 3))[:, None]
        yearly.append(
            {
                "biomass": year.spawners.sum(axis=(0, 1)),
                "recruitment": year.recruits.sum(axis=0),
                "fishing_mortality": year.fishing_mortality[-1],
                "catch": catch.sum(axis=(2, 3)),
                "landings": metiers.fleet_totals(year.catch - year.discards).T,
                "index": year.indices.T,
                "stock_biomass": year.spawners.sum(axis=1).T,
                "stock_recruitment": year.recruits.T,
                "stock_fishing_mortality": year.fishing_mortality[: sizes.stocks].T,
                "stock_catch": by_stock,
                "area_biomass": np.moveaxis(year.spawners, -1, 0),
                "seasonal_catch": catch,
                "seasonal_landings": metiers.unpick((year.catch - year.discards).T),
                "seasonal_fishing_mortality": metiers.unpick(year.after.fleet_f.T) / model.durations[:, None],
            }
        )
        numbers.append(year.census.numbers[..., 0].copy())  # type: ignore[union-attr]
    axes = sizes.seasons, sizes.areas, sizes.stocks, sizes.groups, sizes.sexes, sizes.ages
    return {
        **{name: np.stack([each[name][kept] for each in yearly], axis=1) for name in yearly[0]},
        "seasonal_numbers": np.reshape(numbers, (1, -1, *axes)),
        "numbers": join(np.moveaxis(year.after.survivors, 0, -2)).T[kept],
    }
