"""Managing an imported OM as its report does, and its status beside the report's."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from mse.vocabulary.stock import Counted
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.proxy import Proxy
from operating_models.details.comparison import Comparison
from operating_models.importers.history import Remarks
from operating_models.importers.ss3.benchmarks import Benchmarks, check_benchmarks, measures_f_alike, read_point
from operating_models.importers.ss3.outlook import Outlook
from operating_models.importers.ss3.report import Report

APART = 0.1  # relative: a status this far from the report's is warned of


class Managed(NamedTuple):
    """The OM with its basis for MSY, the comparisons for `Check.points`, and the figures for `Fit.estimates`."""

    model: AgeStructured
    points: list[Comparison]
    estimates: dict[str, float]


def as_the_report_manages(
    model: AgeStructured, outlook: Outlook, proxy: str | None, msy_on: Counted | None, remarks: Remarks
) -> Managed:
    """`proxy` and `msy_on` are the user's, or None for the report's own."""
    found = check_benchmarks(model, outlook, remarks)
    model = replace(model, proxy=found.proxy if proxy is None else Proxy.parse(proxy), msy_on=msy_on or found.counted)
    same_basis = (model.proxy, model.msy_on) == (found.proxy, found.counted)
    status = _status(model, outlook, found)
    _warn_where_apart([each for name, each in status.items() if same_basis or "depletion" in name], remarks)
    points = model.stock.reference.medians()
    points["F_MSY"] /= outlook.population.structure.year_length
    named = {name: _named(name, model, found) for name in found.source}
    projected = [Comparison(f"{named[k]} as projected", v, points[k]) for k, v in found.source.items()]
    remarks.notes.append(
        "Results use the reference points of the one curve, biology and split of F that the OM projects, where the "
        "report's benchmarks may have others. So the check sets no limit on them, nor on B_MSY, which a flat yield "
        f"curve places loosely. A status over {APART:.0%} from the report's is warned of."
    )
    estimates = {f"report_{name}": value for name, value in found.source.items()}
    estimates |= {f"benchmark_{name}": value for name, value in found.ours.items()}
    estimates |= {f"report_{name}": each.source for name, each in status.items()}
    return Managed(model, [*found.comparisons, *projected, *status.values()], estimates)


def _named(name: str, model: AgeStructured, found: Benchmarks) -> str:
    """With the basis, or with both if the OM's is not the report's."""
    ours, theirs = (
        (proxy.name if proxy else "highest yield") + ", landings" * (counted == "landings")
        for proxy, counted in ((model.proxy, model.msy_on), (found.proxy, found.counted))
    )
    if "MSY" not in name or ours == theirs == "highest yield":
        return name
    return f"{name} ({ours})" if ours == theirs else f"{name} ({ours}; the report's is {theirs})"


def _status(model: AgeStructured, outlook: Outlook, found: Benchmarks) -> dict[str, Comparison]:
    """In the last year."""
    population, points = outlook.population, model.stock.reference.medians()
    year, biomass = int(model.data.years[-1]), float(population.biomass[-1])
    ours, virgin = float(model.stock.biomass[-1]), float(model.curves[0].B0)
    unfished = {"depletion": ("Depletion", found.source["B0"])}
    if abs(virgin / found.source["B0"] - 1) > 0.01:
        unfished["virgin_depletion"] = "Depletion (the report's is of its virgin SSB)", virgin
    status = {
        k: Comparison(f"{name} in {year}", biomass / B0, ours / points["B0"]) for k, (name, B0) in unfished.items()
    }
    if "B_MSY" in found.source:
        name = f"{_named('B / B_MSY', model, found)} in {year}"
        status["b_over_bmsy"] = Comparison(name, biomass / found.source["B_MSY"], ours / points["B_MSY"])
        if (ratio := _f_over_fmsy(model, population.structure.report, year)) > 0:
            f = float(model.replay(by="fishing_mortality")["fishing_mortality"][-1])
            name = f"{_named('F / F_MSY', model, found)} in {year}"
            status["f_over_fmsy"] = Comparison(name, ratio, f / points["F_MSY"])
    return status


def _f_over_fmsy(model: AgeStructured, report: Report, year: int) -> float:
    """The report's, or NaN if its measure of F is not in proportion to the OM's."""
    found = re.search(r"F_(?:report|std)_basis:(.*)", report.text("DERIVED_QUANTITIES"))
    basis = found[1].lower() if found else ""
    one_f = "full_f" in basis and model.f_ages is None and math.prod(model.sizes.grounds) == 1
    if not (one_f or measures_f_alike(model, report)) or re.search("log|multi", basis):
        return math.nan
    f = {
        name: point.f if (point := read_point(report, *labels)) else math.nan
        for name, labels in {"fmsy": ["msy"], "fspr": ["spr", "sprtgt"], "f_at_b": ["btgt"], "f0.1": ["f01"]}.items()
    }
    over = next((value for name, value in f.items() if f"/({name}" in basis), 1.0 if "abs_f" in basis else math.nan)
    return report.derived.get(f"f_{year}", math.nan) * over / f["fmsy"]


def _warn_where_apart(status: list[Comparison], remarks: Remarks) -> None:
    if apart := [each for each in status if not abs(each.difference) <= APART]:
        figures = "; ".join(
            f"{e.quantity} is {e.imported:.2f} in the OM and {e.source:.2f} in the report" for e in apart
        )
        remarks.warnings.append(
            f"THE OM'S STATUS IS NOT THE REPORT'S. {figures}. The OM's reference points are the equilibria of the "
            "biology, selectivity and fleet shares that it projects, and every result is measured against those."
        )
