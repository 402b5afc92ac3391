"""From a Report.sso to a checked OM."""

from dataclasses import replace
from pathlib import Path

from mse.vocabulary.stock import Fit
from operating_models.age_structured.model import AgeStructured
from operating_models.details.comparison import Comparison, worst_year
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
        remarks.warnings.append(f"This is a retrospective run: it was fitted to no data after {retrospective:.0f}.")
    benchmark = benchmarks.read_benchmark(population)
    if recent_years is None:
        recent = benchmarks.recent_years(population, benchmark)
    else:
        recent = Recent(*[span_of("recent years", recent_years, years)] * 3)
    remarks.notes.insert(
        0,
        f"Projections start in {years[-1] + 1}, with the mean biology and weights of "
        f"{written(recent.biology)}, selectivity of {written(recent.selectivity)}, and fleet shares and "
        f"effort of {written(recent.effort)}. The report's own forecast is not used.",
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
        remarks=remarks,
        f_ages=f_ages or benchmarks.f_ages(report),
        labels=population.spawning_labels(),
    )
    model = replace(model, past=replace(model.past, unfished_numbers=population.unfished_numbers(curve)))
    points = benchmarks.compare_points(model, population, benchmark, recent, remarks)
    check = _check(model, population, curve_check, points, remarks)
    estimates: dict[str, float] = {}
    for point in points:
        if "benchmark" in point.quantity:
            name = point.quantity.split()[0]
            estimates |= {f"report_{name}": point.source, f"benchmark_{name}": point.imported}
    diagnostics: dict[str, float | str] = {
        "source": report.path.name,
        "version": report.version,
        "final_gradient": report.gradient,
    }
    fit = Fit("imported from Stock Synthesis", estimates, diagnostics=diagnostics)
    return finish(model, history, surveys, check, fit, remarks)


def _check(
    model: AgeStructured, population: Population, curve: Comparison, points: list[Comparison], remarks: Remarks
) -> Check:
    """The limits are on the replay under F. Under fixed catches, heavy fishing magnifies the report's rounding."""
    years, ssb, dead = model.data.years, population.biomass, population.catch.sum(axis=1)
    under_f, under_catch = model.replay(by="fishing_mortality"), model.replay(by="catch")["biomass"]
    biomass, catch = under_f["biomass"], under_f["catch"].sum(axis=1)
    drift = worst_year("SSB under the report's catches", years, ssb, under_catch, None)
    if abs(drift.difference) > 0.01:
        remarks.notes.append(
            f"Under the report's catches the replay drifts by {drift.difference:+.0%}. If it holds under "
            "the report's F, the cause is rounding, which heavy fishing magnifies. Projections start from "
            "the report's last numbers."
        )
    return Check(
        biomass={"report": ssb, "replayed under its F": biomass, "replayed under its catches": under_catch},
        catch={"report": dead, "replayed under its F": catch},
        history=[
            Comparison(f"Replayed SSB, last year ({years[-1]})", ssb[-1], biomass[-1], 0.01),
            worst_year("Replayed SSB", years, ssb, biomass, 0.01),
            worst_year("Replayed catch", years, dead, catch, 0.01),
            drift,
            curve,
        ],
        points=points,
    )
