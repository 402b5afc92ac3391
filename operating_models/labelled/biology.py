"""Each year's biology, selectivity and stock-recruit curves, from labelled arrays."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.age_structured.parts import AtAge, IndexUnit
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.labelled.arrays import Arrays
from operating_models.labelled.schema import CLASS

Part = TypeVar("Part", AtAge, StockRecruit)


def packed(values: Array, classes: bool = False) -> Any:
    """(draw, ...) as the model holds it: with no axis for a lone draw, and the last four axes as one of `classes`."""
    if classes:
        values = values.reshape(*values.shape[:-4], int(np.prod(values.shape[-4:])))
    if values.shape == (1,):
        return float(values[0])
    # The order in memory sets that of NumPy's sums, and a saved or pickled OM comes back in C order.
    return np.array(values[0] if len(values) == 1 else values, dtype=float, order="C")


def _sharing(part: Part, earlier: Part) -> Part:
    """`part`, holding the very arrays of `earlier` wherever they are equal, so that each is kept and stored once."""
    names = [each.name for each in fields(part)]
    same = {
        name: getattr(earlier, name) for name in names if np.array_equal(getattr(part, name), getattr(earlier, name))
    }
    return earlier if len(same) == len(names) else replace(part, **same)


def by_year(arrays: Arrays, build: Callable[[int | None], Part]) -> tuple[tuple[Part, ...], Part]:
    """A part for each past year, and the one for projection."""
    parts = [build(0)]
    for year in (*range(1, len(arrays.labels["year"])), None):
        parts.append(_sharing(build(year), parts[-1]))
    return tuple(parts[:-1]), parts[-1]


def check_biology(arrays: Arrays) -> None:
    for prefix in ("", "future_"):
        arrays.require_sums(f"{prefix}movement", ("to_area",))
        arrays.require_sums(f"{prefix}recruit_share", ("season", "area", "group"))
        if f"{prefix}maturity" in arrays and ("fecundity" in arrays or f"{prefix}fecundity" in arrays):
            raise InputError(f"Give {prefix}maturity or fecundity, not both: fecundity stands for maturity x weight.")
        if f"{prefix}landed_weight" in arrays and "retention" not in arrays and "future_retention" not in arrays:
            raise InputError(f"{prefix}landed_weight needs a retention: the share of the fish caught that is landed.")


def _spawning(arrays: Arrays, year: int | None, weight: Array) -> dict[str, Array]:
    """Fecundity, and the weight and any maturity of the fish at spawning."""
    season = arrays.seasons("spawning_season")
    weight = weight[:, season, np.arange(len(season))]
    if arrays.source("fecundity", year) in arrays:
        return {"fecundity": arrays.in_year("fecundity", year), "weight": weight}
    maturity = arrays.in_year("maturity", year)
    return {"fecundity": maturity * weight, "weight": weight, "maturity": maturity}


def by_class(arrays: Arrays, name: str) -> Array:
    """(class,) a variable that has no other dimension, and is 0 by default."""
    return arrays.whole(name, 0.0).reshape(int(np.prod(arrays.shape(*CLASS))))


def index_units(arrays: Arrays) -> tuple[IndexUnit, ...]:
    """An index is of numbers if its weights are all 1."""
    weights = arrays.in_year("index_weight", None, 0.0)
    return tuple("numbers" if np.all(each == 1) else "biomass" for each in np.moveaxis(weights, 1, 0))


def _recruit_shares(arrays: Arrays, year: int | None) -> Array:
    shares = arrays.in_year("recruit_share", year, 1.0)
    if not arrays.has(arrays.source("recruit_share", year), "season"):
        on_ageing = np.arange(shares.shape[1])[:, None] == arrays.seasons("ageing_season")
        shares = shares * on_ageing[:, None, :, None]
    return shares / shares.sum(axis=(1, 2, 4), keepdims=True)


def _movement(arrays: Arrays, year: int | None) -> Array | None:
    if arrays.source("movement", year) not in arrays:
        return None
    movement = arrays.in_year("movement", year)
    movement = movement / movement.sum(axis=-1, keepdims=True)
    return packed(movement.reshape(*movement.shape[:2], -1, *movement.shape[-2:]))


def _index_weight(arrays: Arrays, year: int | None, weight: Array, catchability: Array) -> Array:
    q = arrays.in_year("catchability", year, catchability)[:, :, None] * arrays.members("index_stock")
    body = arrays.in_year("index_weight", year, weight[:, arrays.seasons("index_season")])
    return q[..., None, None, None] * arrays.in_year("index_selectivity", year, 1.0) * body


def at_age(arrays: Arrays, catchability: Array, year: int | None) -> AtAge:
    """In the past year of this position, or in projection if None. `catchability` (draw, index) is the default."""
    weight = arrays.in_year("weight", year)
    yearly = _spawning(arrays, year, weight)
    for name in ("retention", "landed_weight", "discard_survival"):
        if arrays.source(name, year) in arrays:
            yearly[name] = arrays.in_year(name, year)
    return AtAge(
        natural_mortality=packed(arrays.in_year("natural_mortality", year), classes=True),
        spawning_time=by_class(arrays, "spawning_time"),
        selectivity=packed(arrays.in_year("selectivity", year), classes=True),
        catch_weight=packed(arrays.in_year("catch_weight", year, weight[:, :, None]), classes=True),
        index_weight=packed(_index_weight(arrays, year, weight, catchability), classes=True),
        index_time=arrays.whole("index_time", 0.0),
        movement=_movement(arrays, year),
        recruit_shares=packed(_recruit_shares(arrays, year)),
        **{name: packed(values, classes=True) for name, values in yearly.items()},
        **{name: by_class(arrays, name) for name in ("length", "length_sd") if name in arrays},
    )


def curve(arrays: Arrays, spawners_per_recruit: Array, stock: int, year: int | None) -> StockRecruit:
    """As `at_age`. `spawners_per_recruit` (draw, stock) is the default."""
    r0 = arrays.in_year("r0", year)[:, stock]
    per_recruit = arrays.in_year("spawners_per_recruit", year, spawners_per_recruit)[:, stock]
    sd, deviations = float(arrays.whole("recruitment_sd", 0.0)[stock]), arrays.whole("recruitment_deviation", 0.0)
    lag = float(arrays.whole("recruitment_lag", int(arrays.labels["age"][0]))[stock])
    steepness = packed(arrays.in_year("steepness", year)[:, stock])
    try:
        return StockRecruit(
            packed(r0),
            packed(r0 * per_recruit),
            steepness,
            curve=str(arrays.whole("curve", "beverton_holt")[stock]),  # type: ignore[arg-type]
            sd=sd,
            autocorrelation=float(arrays.whole("recruitment_autocorrelation", 0.0)[stock]),
            last_deviation=packed(deviations[:, -1, stock] + sd**2 / 2) if deviations[..., stock].any() else 0.0,
            lag=int(lag) if lag.is_integer() else lag,  # type: ignore[arg-type]
        )
    except InputError as error:
        raise InputError(f"Stock {arrays.labels['stock'][stock]!r}: {error}") from None


def correlation(arrays: Arrays) -> Array:
    """(stock, stock) of the innovations in recruitment."""
    name = "recruitment_correlation"
    if arrays.has(name, "stock") != arrays.has(name, "other_stock"):
        raise InputError(f"{name} is one number, or has both 'stock' and 'other_stock'.")
    matrix = arrays.whole(name, 0.0)
    if not arrays.has(name, "stock") or np.allclose(np.diag(matrix), 1):
        np.fill_diagonal(matrix, 1.0)
    return matrix
