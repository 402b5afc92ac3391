"""An age-structured OM from labelled arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.data import FisheryData
from mse.vocabulary.stock import Counted, Fit, recent_shares
from operating_models.age_structured.equilibrium import unfished_per_recruit
from operating_models.age_structured.landings import past_discards
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Past, Present, Supplied
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.structure import Structure
from operating_models.labelled import biology, fleets, past, replicates
from operating_models.labelled.arrays import Arrays
from operating_models.labelled.biology import packed
from operating_models.labelled.schema import CLASS, GROUNDS
from operating_models.labelled.start import InitialF


def from_arrays(
    dataset: xr.Dataset,
    *,
    years: Iterable[int] | None = None,
    quotas: fleets.Quotas | None = None,
    shares: Mapping[str, float] | None = None,
    initial_f: InitialF | None = None,
    roll_over: bool = False,
    catch_equation: Literal["baranov", "harvest_rate"] = "baranov",
    max_f: float = 3.0,
    max_harvest_rate: float = 0.9,
    f_ages: tuple[int, int] | None = None,
    msy_split: Literal["catch", "effort"] = "effort",
    tac_on: Counted = "catch",
    msy_on: Counted = "catch",
    resample: Iterable[int] | None = None,
) -> AgeStructured:
    """An OM with any number of stocks, areas, seasons and growth groups. docs/structure.md lists the variables.

    years: the past years, if the dataset has no `year`.
    quotas: {name: {fleet: share}}, or {name: [fleets]} for the shares of their last catch.
    shares: of a total TAC, by fleet; by default those of the last catch.
    initial_f: the F of the starting equilibrium: that of all stocks together, or {stock: F}.
    roll_over: whether a fleet's shortfall in one season is added to its next.
    max_f, max_harvest_rate: the caps in each season and area, with Baranov and with harvest-rate catch.
    f_ages: (first, last) over which F is averaged. If None it is the highest F at any age.
    msy_split: what reference points hold fixed: the pattern of "effort", or the shares of one stock's "catch".
    tac_on, msy_on: whether TACs, and the yield of the reference points, count all dead "catch" or only "landings".
    resample: past years, from which each projected year takes its biology and its selectivity at random.
    """
    arrays = Arrays(replicates.with_mean_history(dataset), years)
    biology.check_biology(arrays)
    if resampled := [] if resample is None else replicates.positions(arrays, resample):
        arrays = replicates.with_mean_future(arrays, resampled)
    settings = {"catch_equation": catch_equation, "max_f": max_f, "max_harvest_rate": max_harvest_rate}
    model = _outline(arrays, roll_over, f_ages=f_ages, msy_split=msy_split, **settings)
    model = past.with_start(_with_curves(model, arrays), arrays, initial_f)
    lived = past.live(model)
    fit = Fit(warnings=past.missed_catch(model, lived), notes=_notes(arrays, initial_f))
    model = _with_data(past.with_outcome(model, arrays, lived, tac_on), arrays, lived)
    model = replace(model, msy_on=msy_on)
    basis = fleets.basis_of_shares(model, tac_on)
    shares, quotas = shares or recent_shares(basis), fleets.quota_shares(quotas or {}, basis)
    model = replicates.with_own_pasts(replace(model, shares=shares, quotas=quotas, tac_on=tac_on, fit=fit), dataset)
    if resampled:
        model = replicates.with_resampling(model, resampled)
    return replace(model, fit=model.stock.fit)


def _structure(arrays: Arrays, roll_over: bool, pulse: bool) -> Structure:
    labels, lengths = arrays.labels, arrays.fractions("season_length")
    return Structure(
        stocks=labels["stock"],
        areas=labels["area"],
        groups=labels["group"],
        seasons=labels["season"],
        season_lengths=lengths,
        ageing_season=tuple(arrays.seasons("ageing_season").tolist()),
        spawning_season=tuple(arrays.seasons("spawning_season").tolist()),
        index_season=tuple(arrays.seasons("index_season").tolist()),
        index_area=arrays.members("index_area").astype(float),
        tac_shares=fleets.tac_shares(arrays, np.ones(len(lengths)) if pulse else np.array(lengths)),
        roll_over=bool(roll_over),
        correlation=biology.correlation(arrays),
        share_sd=tuple(arrays.whole("recruit_share_sd", 0.0).tolist()),
        follow_spawners=tuple((arrays.whole("recruits_follow_spawners", 0.0) > 0).tolist()),
    )


def _curves(arrays: Arrays, spawners_per_recruit: Array) -> tuple[Any, tuple[StockRecruit, ...]]:
    """The stocks' curves in each past year, or () if they are always those of the projection; and those."""
    stocks = range(len(arrays.labels["stock"]))
    by_stock = [biology.by_year(arrays, partial(biology.curve, arrays, spawners_per_recruit, each)) for each in stocks]
    future = tuple(curve for _, curve in by_stock)
    distinct: dict[Any, Any] = {future: future}
    yearly = tuple(distinct.setdefault(each, each) for each in zip(*(curves for curves, _ in by_stock), strict=True))
    return yearly if len(distinct) > 1 else (), future


def _supplied(arrays: Arrays, name: str) -> Supplied | None:
    if name not in arrays:
        return None
    first = int(arrays.labels["year"][-1]) + 1
    if "future_year" in arrays.dataset.coords and int(arrays.labels["future_year"][0]) != first:
        raise InputError(
            f"future_year must start in {first}, the first projected year; got {arrays.labels['future_year'][0]}."
        )
    values = arrays.get(name)
    values = np.array(np.broadcast_to(values, (*values.shape[:2], arrays.whole(name).shape[-1])))
    return Supplied(values, not arrays.has(name, "replicate"), not arrays.has(name, "future_year"))


def _outline(arrays: Arrays, roll_over: bool, **settings: Any) -> AgeStructured:
    """The model's biology and fleets, with no fish and no data yet."""
    labels, shape = arrays.labels, arrays.shape
    years = np.array(labels["year"], dtype=np.int64)
    data = FisheryData(
        years, labels["fleet"], np.zeros(shape("year", "fleet")), labels["index"], np.ones(shape("year", "index"))
    )
    yearly, at_age = biology.by_year(arrays, partial(biology.at_age, arrays, np.ones(1)))
    _, curves = _curves(arrays, np.ones(1))
    numbers = np.zeros((*shape("area"), int(np.prod(shape(*CLASS)))))
    spawners = np.zeros((max(curve.lag for curve in curves), *shape("stock", "area")))
    deviations = packed(np.exp(arrays.whole("recruitment_deviation", 0.0)))
    pattern = (
        packed(fleets.on_grounds(arrays, "fishing_pattern"))
        if "fishing_pattern" in arrays
        else np.zeros(shape(*GROUNDS))
    )
    needs_sd = labels["index"] and "future_index_deviation" not in arrays
    return AgeStructured(
        data=data,
        ages=np.array(labels["age"], dtype=np.int64),
        at_age=at_age,
        recruitment=curves,
        past=Past(
            yearly, numbers, deviations, spawners, np.zeros(shape("year", "stock")), np.zeros(shape("year", *GROUNDS))
        ),
        present=Present(numbers, spawners, pattern),
        index_sd=packed(arrays.whole("index_sd", None if needs_sd else 0.0)),
        sex_ratio=arrays.fractions("sex_ratio"),
        draws=len(labels["draw"]),
        structure=_structure(arrays, roll_over, settings["catch_equation"] == "harvest_rate"),
        recruitment_deviations=_supplied(arrays, "future_recruitment_deviation"),
        index_deviations=_supplied(arrays, "future_index_deviation"),
        survival_sd=biology.by_class(arrays, "survival_sd") if "survival_sd" in arrays else 0.0,
        index_units=biology.index_units(arrays),
        **settings,
    )


def _with_curves(model: AgeStructured, arrays: Arrays) -> AgeStructured:
    per_recruit = unfished_per_recruit(model, model.at_age).stock_biomass
    for stock in np.flatnonzero((per_recruit <= 0).any(axis=0)):
        raise InputError(
            f"Stock {model.layout.stocks[stock]!r} never spawns: its maturity or fecundity is 0 throughout."
        )
    yearly, curves = _curves(arrays, per_recruit)
    return replace(model, recruitment=curves, past=replace(model.past, curves=yearly))


def _catchability(model: AgeStructured, observed: Array, expected: Array) -> Array:
    """(draw, index) the geometric mean of observed over expected; 1 for an index with no observation."""
    seen = ~np.isnan(observed)
    for _, year, index in np.argwhere(seen & (expected <= 0))[:1]:
        raise InputError(
            f"Index {model.data.series[index]!r} was observed in {model.data.years[year]}, when the model has no fish "
            "for it to see. Check its area, season, stock and selectivity."
        )
    ratios = np.divide(observed, expected, out=np.ones(expected.shape), where=seen)
    return np.exp(np.log(ratios).sum(axis=1) / np.maximum(seen.sum(axis=0), 1))


def _with_data(model: AgeStructured, arrays: Arrays, lived: past.Replay) -> AgeStructured:
    """With the catches and indices that rules see, and the catchability that carries those indices on."""
    catch, expected = np.median(lived["catch"], axis=0), np.median(lived["index"], axis=0)
    if "catch" in arrays:
        catch = fleets.given_catch(arrays, model.layout.tac_shares).sum(axis=(2, 3))
    index = arrays.whole("observed_index", np.where(expected > 0, expected, np.nan))
    discards = past_discards(catch, {name: lived[name].mean(axis=0) for name in ("landings", "catch")})
    data = replace(model.data, catch=catch, index=index)
    model = replace(model, data=data, discards=discards if model.has_discards else None)
    if "observed_index" not in arrays or "catchability" in arrays:
        return model
    q = _catchability(model, index, lived["index"])
    yearly, at_age = biology.by_year(arrays, partial(biology.at_age, arrays, q))
    return replace(model, at_age=at_age, past=replace(model.past, at_age=yearly))


def _notes(arrays: Arrays, initial_f: InitialF | None) -> tuple[str, ...]:
    """What was assumed."""
    labels, notes = arrays.labels, []
    if not past.has_history(arrays):
        notes.append("Specified, not fitted: the stock starts in equilibrium, and is fished alike in every past year.")
    elif "numbers" not in arrays and initial_f is None:
        notes.append(f"With no numbers or initial_f, the history starts from an unfished stock in {labels['year'][0]}.")
    if len(labels["season"]) > 1 and not labels["season"][0][0].isdigit():
        notes.append(f"The seasons are taken in this order: {', '.join(labels['season'])}.")
    for dimension in ("area", "group"):
        if len(labels[dimension]) > 1 and not arrays.has("recruit_share", dimension):
            notes.append(f"recruit_share has no {dimension}, so each stock's recruits are split evenly by {dimension}.")
    by_catch = "catch" in arrays and "fishing_mortality" not in arrays
    if by_catch and "tac_share" not in arrays and "fishing_pattern" not in arrays:
        choices = {"season": len(labels["season"]), "area": arrays.members("fleet_area").sum(axis=1).max()}
        for dimension in (name for name, count in choices.items() if count > 1 and not arrays.has("catch", name)):
            notes.append(f"catch has no {dimension} and there is no tac_share, so it is spread evenly by {dimension}.")
    if "recruitment_sd" not in arrays and "future_recruitment_deviation" not in arrays:
        notes.append("There is no recruitment_sd, so future recruitment follows the curve exactly.")
    return tuple(notes)
