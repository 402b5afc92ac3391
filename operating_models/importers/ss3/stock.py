"""From a Report.sso to a checked OM."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.vocabulary.stock import Counted, Fit
from operating_models.importers.building import operating_model, with_chosen_sd
from operating_models.importers.history import Remarks, Span
from operating_models.importers.imported import Imported, finish
from operating_models.importers.ss3 import benchmarks
from operating_models.importers.ss3.check import check_replay, warn_of_given_catches
from operating_models.importers.ss3.forecast import check_forecast
from operating_models.importers.ss3.indices import read_indices
from operating_models.importers.ss3.outlook import Outlook
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.recruitment import read_recruitment
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.spawning import spawning_labels
from operating_models.importers.ss3.status import as_the_report_manages
from operating_models.importers.ss3.structure import Structure
from operating_models.importers.ss3.uncertainty.choice import read_uncertainty

STEEPEST = 0.01  # final gradient, past which a run is warned of


def import_stock(
    source: str | Path,
    *,
    recent_years: int | Span | None = None,
    recruitment_years: int | Span | None = None,
    recruitment_sd: float | None = None,
    f_ages: Span | None = None,
    tac_on: Counted = "catch",
    msy_on: Counted | None = None,
    resample: bool = False,
    proxy: str | None = None,
    uncertainty: str = "auto",
) -> Imported:
    """The OM of a Stock Synthesis Report.sso: the file, its gzip, or its folder.

    Years are (first, last), or a count of the last years.
    recent_years: whose mean biology, selectivity and fleet F are projected. By default the report's forecast says
        what is projected, or else its benchmarks.
    recruitment_years: whose residuals give the sd and autocorrelation. By default the main deviations.
    recruitment_sd: in place of the residuals' sd.
    f_ages: (first, last) over which F is averaged. By default the report's, or else F is the highest at any age.
    tac_on, msy_on: whether TACs, and the yield of the reference points, count the dead "catch" or the "landings".
    proxy: what stands in for MSY, as `managed_by` takes it. By default the report's own basis.
    resample: each projected year takes one of the recent years at random, in place of their mean.
    uncertainty: "auto" for the best that the run has, "none", or one of "mcmc", "hessian" and "errors".
    """
    report, remarks = Report(Path(source)), Remarks()
    structure = Structure(report)
    population = Population(structure, remarks)
    history, years = population.history, structure.years
    _describe(population, tac_on, remarks)
    warn_of_given_catches(population, remarks)
    outlook = Outlook(population, recent_years, resample, remarks)
    recent = outlook.recent
    curve, curve_check = read_recruitment(population, recruitment_years, remarks)
    surveys = read_indices(population, recent, remarks)
    model = operating_model(
        history,
        catch=population.catch,
        surveys=surveys,
        curve=with_chosen_sd(curve, recruitment_sd, remarks),
        earlier_spawners=float(population.spawners(years[:1] - 1)[0]),
        recent=recent,
        remarks=remarks,
        resample=resample,
        discards=None if history.retention is None else np.maximum(population.catch - population.landings, 0),
        tac_on=tac_on,
        at_age=outlook.at_age,
        f_ages=f_ages or _f_ages(structure),
        labels=spawning_labels(structure, history, remarks),
    )
    model = replace(model, past=replace(model.past, unfished_numbers=population.unfished_numbers(curve)))
    model, points, estimates = as_the_report_manages(model, outlook, proxy, msy_on, remarks)
    check = check_replay(model, population, curve_check, points, remarks)
    check = replace(check, history=[*check.history, *check_forecast(model, outlook, remarks)])
    diagnostics: dict[str, float | str] = {
        "source": report.path.name,
        "version": report.version,
        "final_gradient": report.gradient,
    }
    if structure.year_length != 1:
        diagnostics["steps_per_year"] = round(1 / structure.year_length, 3)
    fit = Fit("imported from Stock Synthesis", estimates, diagnostics=diagnostics)
    spread = read_uncertainty(report, model, uncertainty, remarks)
    return finish(model, history, surveys, check, fit, remarks, uncertainty=spread)


def _f_ages(structure: Structure) -> Span | None:
    """The report's, which may start before its recruits settle."""
    if (stated := benchmarks.f_ages(structure.report)) is None:
        return None
    first, last = np.clip(stated, structure.ages[0], structure.ages[-1]).tolist()
    return first, last


def _describe(population: Population, tac_on: Counted, remarks: Remarks) -> None:
    """What the user must know of the run's shape and fleets."""
    structure, report, last = population.structure, population.structure.report, population.structure.years[-1]
    if report.stops_early:
        remarks.warnings.append("The report stops before its last tables. It may be truncated, or its run cut short.")
    if report.gradient > STEEPEST:
        remarks.warnings.append(
            f"The run may not have converged: its final gradient is {report.gradient:.3g}. The usual aim is 0.0001."
        )
    if (retrospective := report.setting("Retro_year", last)) < last:
        remarks.warnings.append(f"This is a retrospective run: it was fitted to no data after {retrospective:.0f}.")
    counts = {"seasons": structure.seasons, "areas": structure.areas, "growth groups": len(structure.groups)}
    if divided := [f"{count} {name}" for name, count in counts.items() if count > 1]:
        remarks.notes.append(
            f"The OM has the report's {' and '.join(divided)}. Each fleet spreads its TAC as it did its recent catch."
        )
    if structure.year_length != 1:
        remarks.warnings.append(
            f"Each 'year' of this model lasts {12 * structure.year_length:.3g} months. So do the OM's: its ages, F, M, "
            "catches, TACs, MSY, lags and intervals are all counted in those steps."
        )
    if in_numbers := [fleet.name for fleet in population.fleets if fleet.in_numbers]:
        remarks.notes.append(
            f"The catches of {', '.join(in_numbers)} were given in numbers. The OM has the report's tonnes for them."
        )
    discarded = 1 - population.landings[-5:].sum() / max(population.catch[-5:].sum(), 1e-100)
    if population.history.retention is not None:
        counted = "landings alone" if tac_on == "landings" else "both; --tac-on landings sets them on landings alone"
        remarks.notes.append(
            f"Catch is landings and dead discards, which were {discarded:.1%} of it in the last five years. TACs "
            f"count {counted}. The report has retention at age for one year, which is shifted to give each year's "
            "landings, and the weights of the dead likewise."
        )
