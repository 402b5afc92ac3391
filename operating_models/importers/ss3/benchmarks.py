"""A report's reference points: what it manages by, and the OM's own on the same settings."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.vocabulary.stock import Counted
from operating_models.age_structured.equilibrium import unfished_per_recruit
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.proxy import Proxy
from operating_models.details.comparison import Comparison
from operating_models.importers.history import Remarks
from operating_models.importers.ss3.fleets import BYCATCH
from operating_models.importers.ss3.outlook import Outlook
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.steady import BenchmarkModel, Steady

B0_LIMIT, YIELD_LIMIT = 0.01, 0.05
ON_SETTINGS = "on the benchmark settings"
NEAR = 0.05  # relative, between the SSB at the report's MSY and at the top of the same yield curve


class Point(NamedTuple):
    """One of the report's equilibria. NaN for what it does not print."""

    biomass: float
    catch: float
    spr: float
    f: float


def read_point(report: Report, *names: str) -> Point | None:
    """Each quantity has had other labels in earlier versions."""

    def value(*kinds: str) -> float:
        found = (report.derived.get(f"{kind}_{name}", 0) for kind in kinds for name in names)
        return next((each for each in found if 0 < each < 1e60), math.nan)

    point = Point(value("ssb"), value("dead_catch", "totyield"), value("spr"), value("annf", "fstd"))
    return point if point.biomass > 0 and point.catch > 0 else None


@dataclass
class Benchmarks:
    """What was found of the report's benchmarks.

    proxy, counted: its basis for MSY. targets: by "spr" and "btgt", what its other searches aim at.
    source, ours: B0, MSY, B_MSY and F_MSY, as printed and as the OM has them on the same settings.
    """

    proxy: Proxy | None = None
    counted: Counted = "catch"
    targets: dict[str, Proxy] = field(default_factory=dict)
    source: dict[str, float] = field(default_factory=dict)
    ours: dict[str, float] = field(default_factory=dict)
    comparisons: list[Comparison] = field(default_factory=list)

    def compare(self, name: str, source: float, ours: float, limit: float | None, basis: str = "") -> None:
        self.source[name], self.ours[name] = source, float(ours)
        self.comparisons.append(Comparison(f"{name}{basis} {ON_SETTINGS}", source, float(ours), limit))


def check_benchmarks(model: AgeStructured, outlook: Outlook, remarks: Remarks) -> Benchmarks:
    report, found = outlook.population.structure.report, Benchmarks()
    unfished, msy = report.derived.get("ssb_unfished", 0), read_point(report, "msy")
    others = [read_point(report, *names) for names in (("spr", "sprtgt"), ("btgt",), ("f01",))]
    if outlook.benchmark is None or not 0 < unfished < 1e60 or not (msy or any(others)):
        _check_virgin(model, outlook, found)
        remarks.warnings.append("The report has no benchmarks, so only the unfished SSB could be checked, and not MSY.")
        return found
    basis = _stated_basis(report)
    if msy and re.search("retain|profit", basis, re.I):  # and then the dead catch's label holds what was maximised
        msy = msy._replace(catch=report.derived.get("ret_catch_msy") or msy.catch)
        found.counted = "catch" if model.at_age.retention is None else "landings"
    dead = BenchmarkModel(model, outlook, outlook.benchmark, "catch")
    found.compare("B0", unfished, dead.B0, B0_LIMIT)
    found.targets = _targets(dead, unfished, *others)
    if msy and _off_its_curve(dead, msy):
        _check_per_recruit(dead, msy, found, remarks)
        return found
    if msy:
        own = dead if found.counted == "catch" else BenchmarkModel(model, outlook, outlook.benchmark, found.counted)
        _check_msy(own, msy, others, basis, found, remarks)
    else:
        remarks.warnings.append("The report has no MSY, so the OM's is checked only through its other benchmarks.")
    for point, name in zip(others, ("spr", "btgt", "btgt"), strict=True):
        if point and (target := found.targets.get(name)) and target != found.proxy:
            ours = _at(dead, point, target).yields.sum()
            found.comparisons.append(
                Comparison(f"Yield at {target.name} {ON_SETTINGS}", point.catch, ours, YIELD_LIMIT)
            )
    return found


def _stated_basis(report: Report) -> str:
    """Of MSY. Where 3.24 has none to state, the header of its Kobe table runs on in its place."""
    text = f"{report.text('Kobe_Plot')}\n{report.text('GLOBAL_MSY')}"
    found = re.search(r"(?:MSY_basis:_?|MSY units as:)(.*)", text)
    return found[1].strip() if found and not re.match(r"\s*(Year|Yr)\s", found[1]) else ""


def _check_virgin(model: AgeStructured, outlook: Outlook, found: Benchmarks) -> None:
    curve = model.curves[0]
    ours = curve.R0 * unfished_per_recruit(model, outlook.population.virgin.at_age(0)).biomass[0]
    found.source["B0"] = float(curve.B0)
    found.comparisons.append(Comparison("Virgin SSB, on the first year's biology", float(curve.B0), ours, B0_LIMIT))


def _rounded(share: float) -> float:
    """Stock Synthesis's searches stop within 0.1% of their targets, which are nearly always whole percents."""
    return round(share, 2 if abs(share - round(share, 2)) < 1e-3 else 4)


def _share(kind: str, share: float) -> dict[str, Proxy]:
    proxy = {"spr": "spr", "btgt": "biomass"}[kind]
    return {kind: Proxy(proxy, _rounded(share))} if 0.005 < share < 0.995 else {}  # type: ignore[arg-type]


def _targets(
    own: BenchmarkModel, unfished: float, spr: Point | None, target: Point | None, f01: Point | None
) -> dict[str, Proxy]:
    """The SPR target is not printed as a number, but the SSB that it sustains is."""
    targets = {"btgt": Proxy("f0.1")} if f01 else _share("btgt", target.biomass / unfished) if target else {}
    if spr and spr.biomass > 1e-3 * unfished:
        targets |= _share("spr", own.spr_at(spr.biomass))
    return targets


def _at(own: BenchmarkModel, point: Point, target: Proxy | None = None) -> Steady:
    """The OM's equilibrium at the SPR of one of the report's."""
    if target and target.kind == "f0.1":  # whose printed SSB and SPR are in other units in many versions
        return own.at_f01()
    return own.at_spr(point.spr if point.spr > 0 else own.spr_at(point.biomass))


def _off_its_curve(own: BenchmarkModel, point: Point) -> bool:
    """Whether this is an equilibrium that Stock Synthesis worked out wrongly for the survivorship curve."""
    if own.curve.curve != "survivorship" or not point.spr > 0:
        return False
    return abs(own.spr_at(point.biomass) / point.spr - 1) > 0.002


def _check_per_recruit(own: BenchmarkModel, point: Point, found: Benchmarks, remarks: Remarks) -> None:
    """Early versions misplace beta in the equilibrium SSB, and read recruits off the curve. Later ones set it to 1."""
    curve, best, ours = own.curve, own.best(), own.per_recruit_at_spr(point.spr)
    rate = np.log(5 * curve.steepness) / (1 - 0.2 ** np.asarray(curve.shape))
    beta_of_one = abs(curve.B0 * (1 + np.log(point.spr) / rate) / point.biomass - 1) < 0.002
    recruits = point.biomass / ours.biomass[0] if beta_of_one else curve.expected(point.biomass, 0)
    found.targets = {}
    found.comparisons.append(
        Comparison(f"Yield per recruit at MSY {ON_SETTINGS}", point.catch / recruits, ours.catch.sum(), YIELD_LIMIT)
    )
    found.compare("MSY", point.catch, best.yields.sum(), None)
    found.compare("B_MSY", point.biomass, best.biomass, None)
    remarks.warnings.append(
        f"The report's MSY of {point.catch:,.5g} at an SSB of {point.biomass:,.5g} is no equilibrium of its own "
        "survivorship curve: Stock Synthesis's formula for that holds only where beta is 1. The OM follows the curve, "
        f"as the report's history does, and has {best.yields.sum():,.5g} at {best.biomass:,.5g}. So the "
        "check's limit is on yield per recruit, and not on MSY."
    )


def _check_msy(
    own: BenchmarkModel, msy: Point, others: list[Point | None], basis: str, found: Benchmarks, remarks: Remarks
) -> None:
    found.proxy = _stated_proxy(own, msy, others, basis, found)
    ours = _at(own, msy, found.proxy)
    _count_bycatch(own, msy, ours, remarks)
    if found.proxy is None:
        best = own.best()
        agrees = abs(ours.yields @ own.in_yield / msy.catch - 1) < YIELD_LIMIT
        if agrees and abs(best.biomass / msy.biomass - 1) > NEAR and 0.005 < ours.spr < 0.995:
            found.proxy = _unstated_proxy(own, ours, others[1], basis, found, remarks)
        else:
            ours = best
    name = f" ({found.proxy.name})" if found.proxy else ""
    name += " of landings" * (found.counted == "landings")
    found.compare("MSY", msy.catch, float(ours.yields @ own.in_yield), YIELD_LIMIT, name)
    found.compare("B_MSY", msy.biomass, ours.biomass, YIELD_LIMIT if found.proxy else None, name)
    if msy.f > 0 and measures_f_alike(own.model, own.report):
        found.compare("F_MSY", msy.f, ours.f / own.population.structure.year_length, None, name)


def _stated_proxy(
    own: BenchmarkModel, msy: Point, others: list[Point | None], basis: str, found: Benchmarks
) -> Proxy | None:
    """By the words of the Kobe table, or where that is switched off, by MSY being one of the other points."""
    same = [bool(each and math.isclose(each.catch, msy.catch, rel_tol=1e-5)) for each in others]
    if re.search("=Fspr", basis, re.I) or (not basis and same[0]):
        return _share("spr", msy.spr if msy.spr > 0 else own.spr_at(msy.biomass)).get("spr")
    if re.search(r"=F(btgt|0\.?1)", basis, re.I) or (not basis and any(same)):
        return found.targets.get("btgt") or _share("btgt", msy.biomass / found.source["B0"]).get("btgt")
    return None


def _unstated_proxy(
    own: BenchmarkModel, ours: Steady, target: Point | None, basis: str, found: Benchmarks, remarks: Remarks
) -> Proxy:
    """The report's MSY lies on its yield curve, but not at the top. Its SPR then names it."""
    proxy = Proxy("spr", _rounded(ours.spr))
    if target and ours.multiplier > 2.9 * _at(own, target).multiplier:
        cause = "Its search stopped at its bound, three times the F of the biomass target, so the point is arbitrary."
    else:
        cause = f"It gives its basis as {basis}." if basis else "It does not say what its basis is."
    usual = found.targets.get("spr")
    other = f"spr{100 * usual.target:.4g}, its SPR target," if usual and usual.target and usual != proxy else ""
    remarks.warnings.append(
        f"The report's MSY is not the top of its yield curve, but the point at {proxy.name}. {cause} Unless told "
        f"otherwise the OM takes that as its proxy, so as to have the report's status. --proxy {other or 'msy'} "
        "chooses another."
    )
    return proxy


def _count_bycatch(own: BenchmarkModel, msy: Point, ours: Steady, remarks: Remarks) -> None:
    """Whether MSY counts the bycatch fleets is not printed, but only one answer gives it."""
    fleets = own.population.fleets
    directed = np.array([fleet.kind != BYCATCH for fleet in fleets])
    if abs(ours.yields @ directed - msy.catch) < abs(ours.yields.sum() - msy.catch) and directed.any():
        own.in_yield = directed
    habits = {"at a fixed F": own.fixed.any(axis=(1, 2)), "out of MSY": ~own.in_yield}
    if said := [
        f"{', '.join(fleets[i].name for i in np.flatnonzero(which))} {habit}"
        for habit, which in habits.items()
        if which.any()
    ]:
        share = 1 - ours.yields @ directed / max(ours.yields.sum(), 1e-100)
        (remarks.warnings if share > YIELD_LIMIT else remarks.notes).append(
            f"The report's benchmarks keep the bycatch of {' and of '.join(said)}, and so does the check. In the OM "
            f"every fleet follows the advice and counts in MSY. Bycatch is {share:.0%} of the yield there."
        )


def f_ages(report: Report) -> tuple[int, int] | None:
    """The ages over which the report averages F, if it does."""
    found = re.search(r"for_ages_(?:unweighted_)?(\d+)_(\d+)", report.text("DERIVED_QUANTITIES"))
    return (int(found[1]), int(found[2])) if found else None


def measures_f_alike(model: AgeStructured, report: Report) -> bool:
    return model.f_ages == f_ages(report) and "for_ages_unweighted" in report.text("DERIVED_QUANTITIES")
