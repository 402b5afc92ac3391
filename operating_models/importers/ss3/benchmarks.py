"""The settings behind a report's reference points, and the OM's reference points on those settings."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.age_structured.model import AgeStructured
from operating_models.details.comparison import Comparison
from operating_models.importers.history import RECENT_YEARS, Recent, Remarks, Span, spawners_per_recruit
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import Report

SAME = 1e-4  # relative, on values printed to six digits


@dataclass(frozen=True, eq=False)
class Benchmark:
    """The means that the report's benchmarks use. Selectivity and weights include live discards."""

    natural_mortality: Array
    fecundity: Array
    selectivity: Array
    catch_weight: Array
    relative_f: Array


def read_benchmark(population: Population) -> Benchmark | None:
    """None if the run made no benchmarks."""
    structure, report = population.structure, population.structure.report
    year, fleets, history = structure.benchmark_year, population.fleets, population.history
    if not report.derived.get("ssb_unfished", 0) > 0 or not structure.has_benchmark("Fecund"):
        return None
    rows = [row for row in report.table("Natural_Mortality", "sex", "0") if "BENCH" in row.cells]
    if rows:
        mortality = structure.by_year(rows, "Natural_Mortality", year)[0]
    elif report.has("Natural_Mortality_Bmark"):
        mortality = population.mortality_table("Natural_Mortality_Bmark")
    else:
        mortality = history.natural_mortality[-1]
    selectivity, weight = (
        np.concatenate([structure.factor(name, fleet, year) for fleet in fleets]) for name in ("Asel2", "bodywt")
    )
    f = np.zeros(len(fleets))
    if all(structure.has_benchmark("F", fleet) for fleet in fleets):
        f = np.array([structure.factor("F", fleet, year).sum() for fleet in fleets])
        f /= np.maximum(selectivity.sum(axis=1), 1e-100)
    if not f.any():
        f = history.fishing_mortality[-RECENT_YEARS:].sum(axis=0)
    fecundity = population.spawning(structure.factor("Fecund", years=year))[0]
    return Benchmark(mortality, fecundity, selectivity, weight, f / max(f.sum(), 1e-100))


def recent_years(population: Population, benchmark: Benchmark | None) -> Recent:
    """For each kind of mean, the recent years that reproduce the benchmark's, or failing that the last three."""
    history, years = population.history, population.history.years
    if benchmark is None:
        return Recent(*[_spans(years)[0]] * 3)

    def matching(*pairs: tuple[Array, Array], relative: bool = False) -> Span:
        for span in _spans(years):
            means = [(history.mean(values, span), target) for values, target in pairs]
            if relative:
                means = [(mean / max(mean.sum(), 1e-100), target) for mean, target in means]
            if all(np.abs(mean - target).max() <= SAME * target.max() for mean, target in means):
                return span
        return _spans(years)[0]

    fecundity = population.spawning(population.structure.factor("Fecund"))
    return Recent(
        matching((fecundity, benchmark.fecundity), (history.natural_mortality, benchmark.natural_mortality)),
        matching((population.encountered, benchmark.selectivity)),
        matching((history.fishing_mortality, benchmark.relative_f), relative=True),
    )


def _spans(years: Integers) -> list[Span]:
    """The last three years, then every span of up to 20 that ends in them, the later and shorter first."""
    first, last = int(years[0]), int(years[-1])
    spans = [(end - back, end) for end in range(last, last - RECENT_YEARS, -1) for back in range(20)]
    return [(max(first, last - RECENT_YEARS + 1), last), *(span for span in spans if span[0] >= first)]


def f_ages(report: Report) -> Span | None:
    """The ages over which the report averages F, if it does."""
    found = re.search(r"for_ages_(?:unweighted_)?(\d+)_(\d+)", report.text("DERIVED_QUANTITIES"))
    return (int(found[1]), int(found[2])) if found else None


def compare_points(
    model: AgeStructured,
    population: Population,
    benchmark: Benchmark | None,
    recent: Recent,
    remarks: Remarks,
) -> list[Comparison]:
    """The report's reference points against the OM's: first on the report's settings, then as it is projected."""
    report = population.structure.report
    if benchmark is None:
        remarks.warnings.append("The report has no benchmarks, so B0 and MSY could not be checked against it.")
        return []
    # Each has had other labels in earlier versions.
    labels = {"B0": ("ssb_unfished",), "MSY": ("dead_catch_msy", "totyield_msy"), "B_MSY": ("ssb_msy",)}
    if model.f_ages == f_ages(report) and "for_ages_unweighted" in report.text("DERIVED_QUANTITIES"):
        labels["F_MSY"] = ("annf_msy", "fstd_msy")
    else:
        remarks.notes.append("The report measures F in another way than the OM, so their F_MSY are not compared.")
    source = {
        name: report.derived[key] for name, keys in labels.items() for key in keys if report.derived.get(key, 0) > 0
    }
    limits = {"B0": 0.01, "MSY": 0.05}
    basis = re.search(r"MSY_basis:_?(.*)", report.text("Kobe_Plot"))
    if basis and not re.search("calculate_fmsy|maximize_dead_catch", basis[1], re.I):
        del limits["MSY"]
        remarks.warnings.append(
            f"The report's MSY has another basis ({basis[1].strip()}) than the OM's, which is the largest "
            "dead catch. They need not agree."
        )
    on_settings = _on_benchmark_settings(model, population, benchmark, recent).stock.reference.medians()
    projected = model.stock.reference.medians()
    if apart := [name for name in limits if abs(projected[name] / on_settings[name] - 1) > 0.01]:
        remarks.notes.append(
            f"In {' and '.join(apart)} the projected OM is over 1% from the report's benchmark settings, which use "
            "other years or move the stock-recruit curve with the biology. Results use the values as projected."
        )
    return [
        *(Comparison(f"{k} on the benchmark settings", v, on_settings[k], limits.get(k)) for k, v in source.items()),
        *(Comparison(f"{k} as projected", v, projected[k]) for k, v in source.items()),
    ]


def _on_benchmark_settings(
    model: AgeStructured, population: Population, benchmark: Benchmark, recent: Recent
) -> AgeStructured:
    history, structure = population.history, population.structure

    def adjusted(ours: Array, printed: Array, span: Span) -> Array:
        """The recent factor from the report's values to the OM's, for live discards or the share of females."""
        printed = history.mean(printed, span)
        return np.divide(history.mean(ours, span), printed, out=np.ones_like(printed), where=printed > 0)

    at_age = replace(
        model.at_age,
        natural_mortality=benchmark.natural_mortality,
        fecundity=benchmark.fecundity * adjusted(history.fecundity, structure.factor("Fecund"), recent.biology),
        selectivity=benchmark.selectivity * adjusted(history.selectivity, population.encountered, recent.selectivity),
        catch_weight=benchmark.catch_weight * adjusted(history.catch_weight, population.weight, recent.biology),
    )
    curve = model.curves[0]
    # Unless told otherwise, Stock Synthesis keeps R0 and steepness, and lets B0 follow the benchmark biology.
    if not re.search(r"^\s*1\s*#\s*timevary_bio_4SRR", structure.report.text("SPAWN_RECRUIT"), re.M):
        curve = replace(curve, B0=curve.R0 * spawners_per_recruit(at_age, model.sex_ratio))
    present = replace(model.present, fishing_mortality=benchmark.relative_f)
    return replace(model, at_age=at_age, recruitment=curve, present=present)
