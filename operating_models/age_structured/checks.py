"""The checks of an age-structured model's arrays. The kernels do not check bounds, so every shape is checked here."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from mse.support.errors import InputError, require_known, require_number
from operating_models.age_structured.parts import AtAge, IndexUnit
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw

Shapes = Mapping[str, tuple[int, ...]]
OPTIONAL = (
    *("catch", "unfished_numbers", "unfished_spawners", "movement", "discards", "retention", "landed_weight"),
    *("weight", "maturity", "length", "length_sd", "length_bins", "length_selectivity"),
)
MAY_BE_NUMBERS = ("discard_survival", "survival_sd", "catchability")


def check_arrays(model: Specification) -> None:
    sizes, past, years = model.sizes, model.past, len(model.data.years)
    for name, entries in (("at_age", past.at_age), ("curves", model.past_curves)):
        if len(entries) != years:
            raise InputError(f"past.{name} needs an entry for each of the {years} years of data.")
    if any(len(curves) != sizes.stocks for curves in (model.curves, *past.curves)):
        raise InputError(f"Recruitment needs a curve for each of the {sizes.stocks} stocks.")
    if any([curve.lag for curve in curves] != [curve.lag for curve in model.curves] for curves in past.curves):
        raise InputError("A stock's lag of recruitment must be the same in every year.")

    season, area, stock = ([size] if model.structure else [] for size in (sizes.seasons, sizes.areas, sizes.stocks))
    numbers, grounds = (*area, sizes.classes), (sizes.fleets, *season, *area)
    start = {"numbers": numbers, "spawners": (sizes.lag, *stock, *area)}
    history = {"deviations": (years, *stock), "fishing_mortality": (years, *grounds), "catch": (years, *grounds)}
    _check(model, "past", past, {**start, **history, **{f"unfished_{k}": v for k, v in start.items()}})
    _check(model, "present", model.present, {**start, "fishing_mortality": grounds, "catchability": (sizes.series,)})
    distinct = {id(each): (f"past.at_age[{i}]", each) for i, each in reversed(list(enumerate(past.at_age)))}
    for owner, at_age in [("at_age", model.at_age), *reversed(distinct.values())]:
        _check_year(model, owner, at_age, season)
    _check_resampled(model, season)
    for name in ("deviations", "fishing_mortality"):
        if (own := getattr(past, f"own_{name}")) is not None:
            _check(model, "past", past, {f"own_{name}": (max(len(own), 1), *history[name])}, draws=False)
    shapes = {"index_area": (sizes.series, sizes.areas), "tac_shares": sizes.grounds}
    _check(model, "structure", model.layout, shapes, draws=False)
    _require_whole_shares("structure.tac_shares", model.layout.tac_shares.sum(axis=(1, 2)))
    if len(model.layout.index_season) != sizes.series:
        raise InputError(f"index_season needs a value for each of the {sizes.series} indices.")
    _check(model, "model", model, {"discards": (years, sizes.fleets), "survival_sd": (sizes.classes,)}, draws=False)
    _check_index_kinds(model)
    for name, columns in (("recruitment_deviations", sizes.stocks), ("index_deviations", sizes.series)):
        given = getattr(model, name)
        if given is not None and (given.values.shape[2:] != (columns,) or not np.isfinite(given.values).all()):
            raise InputError(f"{name} must be finite, and have shape (replicate, year, {columns}).")


def _check_resampled(model: Specification, season: list[int]) -> None:
    """A fleet that could take no weight in some year would fish up to its cap for any TAC."""
    if model.resampled is None:
        return
    sizes = model.sizes

    def takes(values: Any) -> Any:
        return by_draw(values, sizes.seasons, sizes.fleets, sizes.classes).any(axis=(0, 1, 3))

    def counted(at_age: AtAge) -> Any:
        return at_age.selectivity * (at_age.landed_share if model.tac_on == "landings" else 1.0)

    for kind, lacks, of in (
        ("biology", "has no catch weights", lambda at_age: at_age.catch_weight),
        ("selectivity", "lands nothing" if model.tac_on == "landings" else "has no selectivity", counted),
    ):
        if not (years := getattr(model.resampled, kind)):
            raise InputError(f"resampled.{kind} needs at least one year.")
        for i, at_age in enumerate(years):
            _check_year(model, f"resampled.{kind}[{i}]", at_age, season)
            for fleet in np.flatnonzero(takes(of(model.at_age)) & ~takes(of(at_age))):
                raise InputError(
                    f"Fleet {model.data.fleets[fleet]!r} {lacks} in resampled.{kind}[{i}]. Leave that year out."
                )


def _check_index_kinds(model: Specification) -> None:
    for name in ("index_units", "index_fleets"):
        if len(getattr(model, name)) not in (0, model.sizes.series):
            raise InputError(f"{name} needs a value for each of the {model.sizes.series} indices.")
    require_known("unit of an index", model.index_units, get_args(IndexUnit))
    require_known("fleet", filter(None, model.index_fleets), model.data.fleets)


def _check(model: Specification, owner: str, part: Any, shapes: Shapes, draws: bool = True) -> None:
    for name, shape in shapes.items():
        if (values := getattr(part, name)) is None and name in OPTIONAL:
            continue
        values = np.asarray(values)
        allowed = [shape, *[(model.draws, *shape)] * draws, *[()] * (name in MAY_BE_NUMBERS)]
        if values.shape not in allowed:
            raise InputError(f"{owner}.{name} must have shape {shape}; got {values.shape}.")
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(f"{owner}.{name} must be finite and not negative.")


def _check_year(model: Specification, owner: str, at_age: AtAge, season: list[int]) -> None:
    sizes, classes = model.sizes, model.sizes.classes
    settling = sizes.seasons, sizes.areas, sizes.stocks, sizes.groups
    shapes = {
        "natural_mortality": (*season, classes),
        "fecundity": (classes,),
        "selectivity": (*season, sizes.fleets, classes),
        "catch_weight": (*season, sizes.fleets, classes),
        **dict.fromkeys(("retention", "landed_weight", "discard_survival"), (*season, sizes.fleets, classes)),
        **dict.fromkeys(("weight", "maturity"), (classes,)),
        "index_weight": (sizes.series, classes),
        "index_time": (sizes.series,),
        "movement": (sizes.seasons, classes, sizes.areas, sizes.areas),
        "recruit_shares": settling if model.structure else (),
    }
    _check(model, owner, at_age, shapes)
    bins = np.size(at_age.length_bins) if at_age.length_bins is not None else 0
    lengths = {"length": (classes,), "length_sd": (classes,), "length_bins": (bins,)}
    _check(model, owner, at_age, {**lengths, "length_selectivity": (sizes.fleets, bins)}, draws=False)
    for name in ("retention", "discard_survival", "maturity"):
        if (share := getattr(at_age, name)) is not None and np.max(share) > 1 + 1e-9:
            raise InputError(f"{owner}.{name} is a share, and must be at most 1; it reaches {np.max(share):.6g}.")
    require_number("Natural mortality", float(np.min(at_age.natural_mortality)), 1e-4)
    times = np.append(at_age.spawning_time, at_age.index_time)
    if not np.all((times >= 0) & (times <= 1)):
        span = "season" if sizes.seasons > 1 else "year"
        raise InputError(f"Times of spawning and of indices are fractions of a {span}; got {times}.")
    _require_whole_shares(f"{owner}.recruit_shares", by_draw(at_age.recruit_shares, *settling).sum(axis=(1, 2, 4)))
    if at_age.movement is not None:
        _require_whole_shares(f"{owner}.movement", at_age.movement.sum(axis=-1))


def _require_whole_shares(name: str, sums: Any) -> None:
    if np.any(np.abs(sums - 1) > 1e-9):
        raise InputError(f"{name} must sum to 1; its sums run from {np.min(sums):.10g} to {np.max(sums):.10g}.")
