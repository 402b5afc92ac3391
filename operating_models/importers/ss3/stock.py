"""From a Report.sso to a checked OM."""

from pathlib import Path

from mse.model import Fit
from operating_models.importers.details import Comparison, worst_year
from operating_models.importers.history import (
    Recent,
    Remarks,
    Span,
    operating_model,
    span_of,
    with_chosen_sd,
    written,
)
from operating_models.importers.imported import Check, Imported, finish
from operating_models.importers.ss3 import benchmarks
from operating_models.importers.ss3.indices import read_indices
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.recruitment import read_recruitment
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.structure import Structure


def import_stock(
    source: str | Path,
    *,
    recent_years: int | Span | None = None,
    recruitment_years: int | Span | None = None,
    recruitment_sd: float | None = None,
    f_ages: Span | None = None,
) -> Imported:
    """The OM of a Stock Synthesis 3.30 Report.sso: the file, its gzip, or its folder.

    Years are (first, last), or a count of the last years.
    recent_years: whose mean biology, selectivity and fleet F are projected. By default the benchmarks' own.
    recruitment_years: whose residuals give the sd and autocorrelation. By default the main deviations.
    recruitment_sd: in place of the residuals' sd.
    f_ages: (first, last) over which F is averaged. By default the report's, or else F is the highest at any age.
    """
    report, remarks = Report(Path(source)), Remarks()
    structure = Structure(report)
    population = Population(structure, remarks)
    history, years = population.history, structure.years
    if (retrospective := report.setting("Retro_year", years[-1])) < years[-1]:
        remarks.warnings.append(
            f"This is a retrospective run: it was fitted to no data after {retrospective:.0f}."
        )
    benchmark = benchmarks.read_benchmark(population)
    if recent_years is None:
        recent = benchmarks.recent_years(population, benchmark)
    else:
        recent = Recent(*[span_of("recent years", recent_years, years)] * 3)
    remarks.notes.insert(
        0,
        f"Projections start in {years[-1] + 1}, with the mean biology and weights of {written(recent.biology)}, "
        f"selectivity of {written(recent.selectivity)}, and fleet shares and effort of {written(recent.effort)}. "
        "The report's own forecast is not used.",
    )
    curve, curve_check = read_recruitment(population, recruitment_years, remarks)
    surveys = read_indices(structure, history, recent, remarks)
    model = operating_model(
        history,
        catch=population.catch,
        surveys=surveys,
        curve=with_chosen_sd(curve, recruitment_sd, remarks),
        earlier_spawners=population.row(years[0] - 1).number("spawnbio"),
        recent=recent,
        f_ages=f_ages or benchmarks.f_ages(report),
        labels=population.spawning_labels(),
    )
    biomass, catch = (
        model.replay(by="catch")["biomass"],
        model.replay(by="fishing_mortality")["catch"].sum(axis=1),
    )
    dead = population.catch.sum(axis=1)
    points = benchmarks.compare_points(model, population, benchmark, recent, remarks)
    check = Check(
        biomass={"report": population.biomass, "replayed under the report's catches": biomass},
        catch={"report": dead, "replayed under the report's F": catch},
        history=[
            worst_year("Replayed SSB", years, population.biomass, biomass, 0.01),
            Comparison(f"Replayed SSB, last year ({years[-1]})", population.biomass[-1], biomass[-1], 0.01),
            worst_year("Replayed catch", years, dead, catch, 0.01),
            curve_check,
        ],
        points=points,
    )
    estimates = {}
    for point in points:
        if "benchmark" in point.quantity:
            name = point.quantity.split()[0]
            estimates |= {f"report_{name}": point.source, f"benchmark_{name}": point.imported}
    diagnostics = {"source": report.path.name, "version": report.version, "final_gradient": report.gradient}
    fit = Fit("imported from Stock Synthesis", estimates, diagnostics=diagnostics)
    return finish(model, history, surveys, check, fit, remarks)
