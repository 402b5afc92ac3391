"""A report's forecast, run through the OM as a check."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.vocabulary.data import FisheryData
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Control, Past, Present
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.details.comparison import Comparison, worst_year
from operating_models.importers.history import Remarks
from operating_models.importers.ss3.outlook import Outlook
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import number

LIMIT = 0.01
OTHER_RATES = (
    "The OM projects one biology, selectivity and spread of recruits, and the forecast has others in some years. So "
    "the check's limit is on a run with the forecast's own."
)
ROUNDING = "Heavy fishing magnifies the report's rounding, so the check's limit is on a run under the forecast's F."
COLLAPSED = 1e-3  # of the last SSB: past this a forecast is held up only by Stock Synthesis's penalties


def check_forecast(model: AgeStructured, outlook: Outlook, remarks: Remarks) -> list[Comparison]:
    """The forecast's SSB against the OM's, from the OM's last numbers and under the forecast's catches and recruits."""
    population = outlook.population
    if not len(population.structure.forecast_years):
        return []
    years = _usable_years(population)
    if population.forecast is None or not len(years):
        remarks.notes.append("The report's forecast has no usable numbers, so the OM could not be checked against it.")
        return []
    if len(years) < len(population.structure.forecast_years):
        remarks.notes.append(f"The forecast is checked up to {years[-1]}. After that it collapses, or has no numbers.")
    ours = _replayed(model, population, years, [model.at_age] * len(years))
    readings = outlook.forecast_spawners(years)
    printed = min(readings, key=lambda each: np.abs(each - ours).sum())
    if (young := np.max(1 - printed / readings[0])) > 1e-3:
        remarks.notes.append(
            f"The forecast counts fish of age 0 as spawners, which the history does not. They are up to {young:.1%} of "
            "its SSB, and are taken out of it for the check."
        )
    projected = worst_year("Forecast SSB", years, printed, ours, LIMIT)
    if not projected.failed:
        return [projected]
    yearly = _yearly_rates(model, outlook, len(years))
    name, cause = "Forecast SSB on its own yearly rates", OTHER_RATES
    checked = worst_year(name, years, printed, _replayed(model, population, years, yearly), LIMIT)
    if checked.failed:
        under_f = _replayed(model, population, years, yearly, "fishing_mortality")
        if not (second := worst_year(f"{name} and F", years, printed, under_f, LIMIT)).failed:
            checked, cause = second, ROUNDING
    if not checked.failed:
        (remarks.warnings if abs(projected.difference) > 0.1 and cause == OTHER_RATES else remarks.notes).append(
            f"Under the forecast's catches and recruits the OM's SSB is up to {projected.difference:+.1%} from the "
            f"forecast's. {cause}"
        )
    return [checked, worst_year("Forecast SSB as projected", years, printed, ours, None)]


def _yearly_rates(model: AgeStructured, outlook: Outlook, years: int) -> list[AtAge]:
    """A year that the report does not print, or prints wrongly, keeps those of the year before."""
    assert outlook.population.forecast is not None
    yearly = [model.at_age]
    for t in range(years):
        own = outlook.forecast_year(t) if t < len(outlook.population.forecast.years) else None
        yearly.append(own.at_age(0) if own else yearly[-1])
    return yearly[1:]


def _usable_years(population: Population) -> Integers:
    """Up to the first that has no numbers, or in which the stock has collapsed."""
    years = population.structure.forecast_years
    for t in range(len(years)):
        try:
            for column in ("dead(b)", "hrate" if population.pulse else "f"):
                population.series(column, years[t : t + 1])
            if not population.spawners(years[t : t + 1])[0] > COLLAPSED * population.biomass[-1]:
                return years[:t]
        except InputError:
            return years[:t]
    return years


def _replayed(
    model: AgeStructured, population: Population, years: Integers, yearly: Sequence[AtAge], by: Control = "catch"
) -> Array:
    """(year,) SSB of an OM whose past is the forecast. Its curve is flat, so that its recruits are the report's."""
    assert population.forecast is not None
    curve, sizes, settlement = model.curves[0], model.sizes, population.settlement
    rows = [settlement.curve_rows.get(str(year - curve.lag)) for year in years.tolist()]
    recruits = np.nan_to_num([number(row.text("pred_recr")) / settlement.R0 if row else 1.0 for row in rows], posinf=0)
    structure, catch = population.structure, population.series("dead(b)", years)
    f = population.series("hrate", years) if population.pulse else population.series("f", years) * structure.year_length
    youngest = np.arange(sizes.classes) % sizes.ages == 0
    bare = [_without_indices(each) for each in yearly]
    by_stock = (len(years), 1) if model.structure else len(years)
    by_ground = catch.shape if model.structure else catch.shape[:2]
    past = Past(
        at_age=tuple(bare),
        numbers=np.where(youngest, population.forecast.opening_numbers[0], model.present.numbers),
        deviations=np.maximum(recruits, 0).reshape(by_stock),
        spawners=model.present.spawners,
        biomass=np.ones(by_stock),
        fishing_mortality=f.reshape(by_ground),
        catch=catch.reshape(by_ground),
    )
    no_indices = {"index_season": (), "index_area": np.zeros((0, sizes.areas))}
    run = AgeStructured(
        data=FisheryData(years, model.data.fleets, catch.sum(axis=(2, 3)), (), np.zeros((len(years), 0))),
        ages=model.ages,
        at_age=bare[0],
        recruitment=StockRecruit(curve.R0, curve.B0, 1.0, lag=curve.lag),
        past=past,
        present=Present(model.present.numbers, model.present.spawners, model.present.fishing_mortality),
        index_sd=np.zeros(0),
        sex_ratio=model.sex_ratio,
        catch_equation=model.catch_equation,
        structure=model.structure and replace(model.structure, roll_over=False, **no_indices),  # type: ignore[arg-type]
        max_f=19.0,
        max_harvest_rate=0.999,
    )
    return run.replay(by=by)["biomass"]


def _without_indices(year: AtAge) -> AtAge:
    """With only what moves the stock."""
    no_indices = np.zeros((0, year.fecundity.shape[-1])), np.zeros(0)
    rates = year.natural_mortality, year.fecundity, year.spawning_time, year.selectivity, year.catch_weight
    return AtAge(*rates, *no_indices, year.movement, year.recruit_shares)
