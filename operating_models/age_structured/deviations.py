"""The noise in a block's recruitment and survival and, where they are supplied, in its indices. Replicates are last."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.vocabulary.block import Block
from operating_models.age_structured.outlook import past_residuals
from operating_models.age_structured.parts import Supplied
from operating_models.age_structured.settling import Settling
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import pad, split


def _loadings(model: Specification, name: str, stock: int) -> dict[str, float]:
    """The weight of each independent stream in a stock's noise. Their squares sum to 1.

    They are a row of the symmetric root of the correlations, which unlike Cholesky's ignores the stocks' order.
    """
    values, vectors = np.linalg.eigh(np.atleast_2d(model.layout.correlation))
    root = vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
    return {model.layout.stream(name, other): weight for other, weight in enumerate(root[stock]) if weight}


def _own(block: Block, values: float | Array) -> Any:
    """A number as it is, or one value per draw as (replicate,)."""
    return block.per_replicate(values) if np.ndim(values) else values


def _sds(model: Specification, block: Block) -> Array:
    """(stock, replicate) of recruitment."""
    return np.array([block.per_replicate(curve.sd) for curve in model.curves])


def _series(model: Specification, block: Block, name: str, stock: int, last: Array | None = None) -> Array:
    """(year, replicate) a stock's standard normal AR(1) series, going on from `last` or else stationary."""
    rho = _own(block, model.curves[stock].autocorrelation)
    if model.sizes.stocks == 1:
        return block.autocorrelated(name, rho, last)
    parts = [
        weight * block.autocorrelated(stream, rho, None if last is None else weight * last)
        for stream, weight in _loadings(model, name, stock).items()
    ]
    return sum(parts[1:], parts[0])


def random_past(model: Specification, block: Block) -> tuple[Array, Array]:
    """Multipliers of past recruitment (year, stock, replicate), and the last year's e (stock, replicate)."""
    block = replace(block, years=range(model.data.years[0], model.data.years[-1] + 1))
    sd = _sds(model, block)
    errors = sd * np.stack([_series(model, block, "past recruitment", stock) for stock in range(len(sd))], axis=1)
    return np.exp(errors - sd**2 / 2), errors[-1]


def own_past(model: Specification, given: Array, block: Block) -> tuple[Array, Array]:
    """As `random_past`, from the multipliers that are `given` for each replicate."""
    own = of_replicates(given, block, "past recruitment deviations")
    multipliers = np.moveaxis(by_draw(own, len(model.data.years), model.sizes.stocks), 0, -1)
    sd = _sds(model, block)
    return multipliers, np.log(np.maximum(multipliers[-1], 1e-300)) + sd**2 / 2


def of_replicates(values: Array, block: Block, kind: str) -> Array:
    """The block's entries along a first axis of the run's replicates."""
    _require_supplied(kind, "replicate", len(values), block.replicates)
    return values[block.replicates]


def _require_supplied(kind: str, axis: str, count: int, rows: Integers) -> None:
    if len(rows) and rows[-1] >= count:
        raise InputError(
            f"This OM's {kind} are supplied for {count:,} {axis}s, and the run needs at least {rows[-1] + 1:,}. "
            f"Supply more, or run fewer {axis}s."
        )


def last_errors(model: Specification, block: Block) -> Array:
    """(stock, replicate) e in the last past year. A past that follows the curve exactly says nothing of it."""
    past = by_draw(model.past.deviations, len(model.data.years), model.sizes.stocks)
    errors = np.array([block.per_replicate(curve.last_deviation) for curve in model.curves])
    for stock, curve in enumerate(model.curves):
        unknown = np.all(past[..., stock] == 1) and not np.any(curve.last_deviation)
        sd = _own(block, curve.sd) if unknown else curve.last_deviation_sd
        if np.any(sd) and np.any(curve.autocorrelation):
            for stream, weight in _loadings(model, "last recruitment", stock).items():
                errors[stock] += sd * weight * block.normal(stream, 1)[0]
    return errors


def future_recruitment(model: Specification, block: Block, last: Array) -> Array:
    """(year, stock, replicate) multipliers, before failures and regime shifts. `last` is from `last_errors`."""
    if model.outlook and (residuals := past_residuals(model, model.outlook.futures)):
        return residuals.resampled(block)
    if model.recruitment_deviations is not None:
        return supplied(model.recruitment_deviations, block, "recruitment")
    multipliers = np.ones((len(block.years), model.sizes.stocks, block.size))
    for stock, curve in enumerate(model.curves):
        if block.noise and np.any(sd := _own(block, curve.sd)):
            series = _series(model, block, "recruitment", stock, last[stock] / np.where(sd > 0, sd, 1.0))
            np.exp(sd * series - sd**2 / 2, out=multipliers[:, stock])
    return multipliers


def share_noise(model: Specification, block: Block, settling: Settling) -> Array | None:
    """(year, settlement, replicate) multipliers of the recruits' shares. Groups that settle together share theirs."""
    layout = model.layout
    if not any(layout.share_sd):
        return None
    streams = [
        (f"recruit shares/{layout.stocks[stock]}/{layout.seasons[season]}/{layout.areas[area]}", layout.share_sd[stock])
        for season, area, stock in zip(settling.season, settling.area, settling.stock, strict=True)
    ]
    return np.stack([block.lognormal(stream, sd) for stream, sd in streams], axis=1)


class SurvivalNoise(NamedTuple):
    """`multipliers` are (year, tile, kind, lane), and `kind` is (area x class,)."""

    multipliers: Array
    kind: Integers

    def applied(self, t: int, numbers: Array) -> Array:
        changed = self.multipliers[t].take(self.kind, axis=1)
        changed *= numbers
        return changed


def survival_noise(model: Specification, block: Block) -> SurvivalNoise | None:
    """Multipliers exp(sd e - sd^2 / 2), with mean 1. A stock's fish of one age share their e."""
    sizes = model.sizes
    if not (block.noise and np.any(model.survival_sd)):
        return None
    classes = np.arange(sizes.classes)
    stock, age = classes // (sizes.classes // sizes.stocks), model.ages[classes % sizes.ages]
    kinds, kind = np.unique(
        [stock, age, np.broadcast_to(model.survival_sd, sizes.classes)], axis=1, return_inverse=True
    )
    tiles, lanes = split(pad(np.zeros(block.size))).shape
    multipliers = np.empty((len(block.years), tiles, kinds.shape[1], lanes))
    for i, (stock, age, sd) in enumerate(kinds.T):
        stream = f"{model.layout.stream('survival', int(stock))}/{int(age)}"
        multipliers[:, :, i] = split(pad(block.lognormal(stream, sd)))
    return SurvivalNoise(multipliers, np.tile(kind.ravel(), sizes.areas))


def supplied(deviations: Supplied, block: Block, kind: str) -> Array:
    """(year, stock or series, replicate) multipliers."""
    wanted = {"replicate": block.replicates, "year": np.arange(len(block.years))}
    values, alike = deviations.values, (deviations.every_replicate, deviations.every_year)
    for axis, (name, rows) in enumerate(wanted.items()):
        rows = 0 * rows if alike[axis] else rows
        _require_supplied(f"{kind} deviations", name, values.shape[axis], rows)
        values = values.take(rows, axis)
    return np.exp(np.moveaxis(values, 0, -1))
