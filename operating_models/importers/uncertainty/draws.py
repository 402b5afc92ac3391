"""Draws of an imported stock, as multiples of its point estimate, and the OM that carries them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.age_structured.equilibrium import unfished_per_recruit
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present, Resampled
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import ratio


@dataclass(frozen=True, eq=False, kw_only=True)
class Draws:
    """Arrays have draws first, and are ratios to the point estimate unless stated. None is a ratio of 1.

    biomass, recruits: (draw, year) spawning biomass, and recruits in the year in which they enter the first age.
    numbers, first_numbers: (draw, [area], class) at the start of projection, and of the first year.
    effort: (draw, fleet) F at an effort of 1.
    index: (draw, year, series) at the point estimate's catchability. If None, the indices follow `biomass`.
    R0, B0: (draw,). If B0 is None it follows from R0 and M.
    steepness, shape: (draw,) the values themselves.
    mortality: (draw, class) M in every year, past and projected.
    projected: by the name of a field of `AtAge`, with its axes. Only the projection takes these.
    """

    biomass: Array
    recruits: Array
    numbers: Array
    first_numbers: Array | None = None
    effort: Array | None = None
    index: Array | None = None
    R0: Array | None = None
    B0: Array | None = None
    steepness: Array | None = None
    shape: Array | None = None
    mortality: Array | None = None
    projected: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.biomass)

    @property
    def arrays(self) -> dict[str, Array]:
        """The fields that are set, but for `projected`."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: each for name, each in values.items() if isinstance(each, np.ndarray)}

    def picked(self, rows: Integers) -> Draws:
        arrays: dict[str, Any] = {name: each[rows] for name, each in self.arrays.items()}
        return Draws(**arrays, projected={name: each[rows] for name, each in self.projected.items()})

    def ordered(self) -> Draws:
        """By last biomass, as the OM holds them."""
        return self.picked(np.argsort(self.biomass[:, -1], kind="stable"))

    def after_point(self, model: AgeStructured) -> Draws:
        """With the point estimate put first."""
        curve = model.curves[0]
        first = {"steepness": curve.steepness, "shape": curve.shape}

        def extended(name: str, values: Array) -> Array:
            return np.concatenate([np.full_like(values[:1], first.get(name, 1.0), float), values])

        arrays: dict[str, Any] = {name: extended(name, each) for name, each in self.arrays.items()}
        return Draws(**arrays, projected={name: extended(name, each) for name, each in self.projected.items()})


def times(point: Any, ratios: Array | None) -> Any:
    """(draw, *point's axes) from `ratios`, whose axes after the first are the last of `point`."""
    if ratios is None or point is None:
        return point
    added = np.ndim(point) + 1 - ratios.ndim
    return point * ratios.reshape(len(ratios), *[1] * added, *ratios.shape[1:])


def with_draws(model: AgeStructured, draws: Draws) -> AgeStructured:
    """The point OM with `draws`. The point estimate stays as the first, so `replay` gives the source's history.

    The rest are in order of last biomass, so that few replicates cover its range evenly.
    """
    for name, values in (*draws.arrays.items(), *draws.projected.items()):
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(f"Some draws of {name.replace('_', ' ')} are negative, or are not numbers.")
    if not (draws.biomass.all() and draws.recruits.all()):
        raise InputError("Some draws have a year with no spawners or no recruits.")
    draws = draws.ordered().after_point(model)
    drawn = with_mortality(model, draws.mortality, len(draws))
    if draws.B0 is None and (draws.R0 is not None or draws.mortality is not None):
        draws = replace(draws, B0=per_recruit(model, draws.mortality)[0] * (1.0 if draws.R0 is None else draws.R0))
    curves = {id(curve): _curve(curve, model.curves[0], draws) for (curve,) in (model.curves, *model.past.curves)}
    past_curves = [curves[id(curve)] for (curve,) in model.past_curves]
    deviations = draws.recruits / _expected_ratio(model, past_curves, draws)
    curve = _going_on(curves[id(model.curves[0])], np.log(deviations[:, -1]))
    past = _past(drawn.past, draws, deviations)
    catchability, residual_shift = _catchability(model, draws)
    errors = model.index_errors
    drawn = replace(
        drawn,
        at_age=_projected(drawn.at_age, draws),
        resampled=drawn.resampled and _each_year(drawn.resampled, lambda year: _projected(year, draws)),
        recruitment=curve if isinstance(model.recruitment, StockRecruit) else (curve,),
        past=replace(past, curves=tuple((each,) for each in past_curves) if model.past.curves else ()),
        present=_present(model, draws, catchability),
        index_errors=errors and replace(errors, last_residual=errors.last_residual + residual_shift),
    )
    if not np.all(curve.sustained(unfished_per_recruit(drawn, drawn.at_age).biomass) > 0):
        raise InputError("In some draws the stock dies out even when unfished.")
    return drawn


def with_mortality(model: AgeStructured, ratios: Array | None, count: int) -> AgeStructured:
    """The OM with `count` draws that differ only in M. Years of equal M share one array, which is stored once."""
    if ratios is None:
        return replace(model, draws=count)
    shared: dict[bytes, Array] = {}

    def scaled(year: AtAge) -> AtAge:
        if (key := year.natural_mortality.tobytes()) not in shared:
            shared[key] = times(year.natural_mortality, ratios)
        return replace(year, natural_mortality=shared[key])

    return replace(
        model,
        draws=count,
        at_age=scaled(model.at_age),
        past=replace(model.past, at_age=tuple(map(scaled, model.past.at_age))),
        resampled=model.resampled and _each_year(model.resampled, scaled),
    )


def per_recruit(model: AgeStructured, mortality: Array | None) -> tuple[Array, Array]:
    """What M does to the first year's unfished stock: ratios of spawners (draw,) and of numbers (draw, class)."""
    if mortality is None:
        return np.ones(1), np.ones((1, model.sizes.classes))
    first = model.past.at_age[0]
    changed = replace(first, natural_mortality=times(first.natural_mortality, mortality))
    point, drawn = (
        unfished_per_recruit(model, first),
        unfished_per_recruit(replace(model, draws=len(mortality)), changed),
    )
    numbers = [each.seasonal_numbers[:, 0].sum(axis=1) for each in (drawn, point)]
    return drawn.biomass / point.biomass, ratio(*numbers)


def expected_recruits(model: AgeStructured) -> Array:
    """(year,) the point estimate's recruits on its curve."""
    years = zip(model.past_curves, _parents(model), model.data.years, strict=True)
    return np.array([curve.expected(parents, int(year)) for (curve,), parents, year in years], float)


def pairs_by_draw(model: AgeStructured, draws: Draws | None) -> tuple[Array, Array]:
    """The spawners of each year's recruits, and those recruits: (draw, year) as in `with_draws`, or else (year,)."""
    spawners, recruits = _parents(model), model.past.deviations.ravel() * expected_recruits(model)
    if draws is None:
        return spawners, recruits
    draws = draws.ordered().after_point(model)
    return spawners * _lagged(draws, model.sizes.lag)[:, : len(spawners)], recruits * draws.recruits


def _parents(model: AgeStructured) -> Array:
    """(year,) the spawners of each year's recruits."""
    earlier = [np.sum(each) for each in model.past.spawners]
    return np.concatenate([earlier, np.ravel(model.past.biomass)])[: len(model.data.years)]


def _lagged(draws: Draws, lag: int) -> Array:
    """(draw, lag + year) the ratios of biomass. The years before the first share its ratio."""
    return np.pad(draws.biomass, ((0, 0), (lag, 0)), "edge")


def _expected_ratio(model: AgeStructured, curves: list[StockRecruit], draws: Draws) -> Array:
    """(draw, year) the recruits on each draw's curve, over the point estimate's on its own."""
    parents = _parents(model) * _lagged(draws, model.sizes.lag)[:, : len(curves)]
    years = zip(curves, parents.T, model.data.years, strict=True)
    expected = np.column_stack([curve.expected(spawners, int(year)) for curve, spawners, year in years])
    return ratio(expected, expected[0])


def _curve(curve: StockRecruit, projected: StockRecruit, draws: Draws) -> StockRecruit:
    """A past curve of another form than the projected one keeps its form."""
    curve = replace(curve, R0=times(curve.R0, draws.R0), B0=times(curve.B0, draws.B0))
    if (curve.curve, curve.steepness, curve.shape) != (projected.curve, projected.steepness, projected.shape):
        return curve
    return replace(
        curve,
        steepness=curve.steepness if draws.steepness is None else draws.steepness,
        shape=curve.shape if draws.shape is None else draws.shape,
    )


def _going_on(curve: StockRecruit, change: Array) -> StockRecruit:
    """The curve with each draw's own last log deviation, which is the point estimate's plus `change`.

    Where that was not estimated its spread is already in `last_deviation_sd`, and must not be counted twice.
    """
    if curve.last_deviation_sd:
        change = np.append(0.0, change[1:] - change[1:].mean())
    remaining = max(curve.last_deviation_sd**2 - float(change.var()), 0.0) ** 0.5
    return replace(curve, last_deviation=curve.last_deviation + change, last_deviation_sd=remaining)


def _past(past: Past, draws: Draws, deviations: Array) -> Past:
    """F stays the point estimate's, as in a fitted OM: a draw's own follows from the catches."""
    return replace(
        past,
        numbers=times(past.numbers, draws.first_numbers),
        deviations=past.deviations * deviations.reshape(len(draws), *past.deviations.shape),
        spawners=times(past.spawners, draws.biomass[:, 0]),
        biomass=past.biomass * np.median(draws.biomass, axis=0).reshape(past.biomass.shape),
        unfished_numbers=times(past.unfished_numbers, draws.first_numbers),
        unfished_spawners=times(past.unfished_spawners, draws.B0),
    )


def _present(model: AgeStructured, draws: Draws, catchability: Array) -> Present:
    present = model.present
    spawners, f = present.spawners, present.fishing_mortality
    latest = _lagged(draws, model.sizes.lag)[:, len(model.data.years) :]
    if draws.effort is not None:
        f = f * draws.effort.reshape(*draws.effort.shape, *[1] * (f.ndim - 1))
    return replace(
        present,
        numbers=times(present.numbers, draws.numbers),
        spawners=spawners * latest.reshape(*latest.shape, *[1] * (spawners.ndim - 1)),
        fishing_mortality=f,
        catchability=present.catchability * catchability,
    )


def _catchability(model: AgeStructured, draws: Draws) -> tuple[Array, Array]:
    """(draw, series) the ratio of q that keeps each index's mean log residual, and the change in its last one."""
    seen = ~np.isnan(model.data.index)
    index = draws.biomass[:, :, None] if draws.index is None else draws.index
    change = np.log(np.where(seen & (index > 0), index, 1.0))
    mean = change.sum(axis=1) / np.maximum(seen.sum(axis=0), 1)
    last = len(seen) - 1 - seen[::-1].argmax(axis=0)
    return np.exp(-mean), mean - change[:, last, np.arange(len(last))]


def _projected(year: AtAge, draws: Draws) -> AtAge:
    """M may have draws already, so these ratios have all of their field's axes."""
    given = {name: ratios for name, ratios in draws.projected.items() if getattr(year, name) is not None}
    scaled: dict[str, Any] = {name: getattr(year, name) * ratios for name, ratios in given.items()}
    return replace(year, **scaled)


def _each_year(resampled: Resampled, change: Any) -> Resampled:
    return Resampled(tuple(map(change, resampled.biology)), tuple(map(change, resampled.selectivity)))
