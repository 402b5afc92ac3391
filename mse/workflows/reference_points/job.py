"""The work on one OM: its limits and curves, its levels of F, and its points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from mse.fitting.stock_recruit import Curves, Pairs, bootstrap, curve_names, described
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_whole
from mse.vocabulary.stock import Counted, Stock
from mse.workflows.reference_points import remarks
from mse.workflows.reference_points.found import Found
from mse.workflows.reference_points.points import Profile
from mse.workflows.reference_points.projection import Projection

PILOT_LEVELS = np.array([0, 0.02, 0.04, 0.08, 0.15, 0.25, 0.4, 0.6, 0.9, 1.35, 2, 3])
LEVELS = 41
_SOURCES = {
    "B_lim": {"ices_b_lim": "the source's own", "stand_in_b_lim": "the import's stand-in, and no agreed value"},
    "B_trigger": {"ices_b_trigger": "the source's own", "ices_b_pa": "the source's B_pa"},
}


@dataclass(frozen=True, eq=False)
class Settings:
    b_lim: float | None
    b_trigger: float | None
    curves: str | Sequence[str]
    recruitment_years: int | tuple[int, int] | None
    autocorrelation: float | None
    f_cv: float
    f_phi: float
    msy_on: Counted | None
    levels: Array | None
    draws: int
    years: int

    def __post_init__(self) -> None:
        if self.b_lim is not None:
            require_number("B_lim", self.b_lim, 0, exclusive=True)
        require_number("B_trigger", self.b_trigger or 0, 0)
        require_number("The cv of F", self.f_cv, 0, 2)
        require_number("The autocorrelation of F, phi,", self.f_phi, -0.99, 0.99)
        require_number("The autocorrelation of recruitment", self.autocorrelation or 0, -0.99, 0.99)
        require_known("yield", [self.msy_on or "catch"], get_args(Counted))
        require_whole("draws", self.draws, 20, 10_000)
        require_whole("years", self.years, 20, 1000)
        if self.curves != "own":
            curve_names(self.curves)
        elif self.recruitment_years is not None or self.autocorrelation is not None:
            raise InputError("With the OM's own curve nothing is fitted, so it takes no years or autocorrelation.")


class Job:
    """One OM, checked and with its curves, ready to be projected."""

    def __init__(self, label: str, model: Any, settings: Settings, seed: int) -> None:
        stock: Stock = model.stock
        if stock.stocks:
            raise InputError("It has several stocks, and each would need a B_lim and an F of its own.")
        self.label, self.settings, self.stock = label, settings, stock
        self.counted = settings.msy_on or stock.msy_on
        if self.counted == "landings" and stock.discards is None:
            raise InputError("It does not tell landings from discards, so its yield can only be the catch.")
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.b_lim = self._biomass("B_lim", settings.b_lim, "no Fp.05")
        self.b_trigger = self._biomass("B_trigger", settings.b_trigger, "no run with the advice rule") or None
        self.pairs: Pairs | None = None
        self.fitted: Pairs | None = None
        self.curves: Curves | None = None
        if settings.curves == "own":
            self.notes.append(
                "Recruitment is the OM's own" + f", with its {stock.draws:,} draws" * (stock.draws > 1) + "."
            )
        else:
            model = self._refitted(model, seed)
        self.projection = Projection(
            model,
            settings.draws,
            settings.years,
            seed,
            settings.f_cv,
            settings.f_phi,
            self.b_trigger,
            bool(self.curves),
        )

    def _biomass(self, name: str, given: float | None, lost: str) -> float | None:
        estimates, past = self.stock.fit.estimates, self.stock.biomass
        if given is not None:
            if given and not past.min() / 20 < given < past.max() * 20:
                self.warnings.append(
                    f"{name} is {given:,g}, far from the past SSB of {past.min():,.0f} to {past.max():,.0f}. "
                    "Is it in the same unit?"
                )
            return given
        flag = f"--{name.lower().replace('_', '-')}"
        for key, origin in _SOURCES[name].items():
            if key in estimates:
                said = self.notes if key.startswith("ices") else self.warnings
                said.append(f"{name} is {estimates[key]:,.0f}: {origin}. {flag} gives another.")
                return estimates[key]
        self.notes.append(f"The OM has no {name}, so there is {lost}. {flag} gives one.")
        return None

    def _refitted(self, model: Any, seed: int) -> Any:
        settings, instead = self.settings, "--curves own keeps its own recruitment."
        if not hasattr(model, "stock_recruit_pairs"):
            raise InputError(f"Its type, {type(model).__name__}, cannot take fitted stock-recruit curves. {instead}")
        try:
            pairs, usual = model.stock_recruit_pairs()
        except InputError as error:
            raise InputError(f"{error} {instead}") from None
        self.pairs, self.fitted = pairs, pairs.between(*_span(settings.recruitment_years, pairs.years, usual))
        self.curves = bootstrap(self.fitted, curve_names(settings.curves), settings.draws, seed)
        notes, warnings = described(self.curves, self.fitted)
        if settings.autocorrelation is not None:
            self.curves = replace(self.curves, autocorrelation=np.full(settings.draws, settings.autocorrelation))
            notes.append(f"Projections have the chosen autocorrelation of {settings.autocorrelation:g} instead.")
        model, said = model.with_curves(self.curves)
        self.notes += [*notes, *said.notes]
        self.warnings += [*warnings, *said.warnings]
        return model

    def run(self) -> Found:
        projection, levels = self.projection, self.settings.levels
        if levels is None:
            # They are closest at low F, so that they suit both a small F_MSY and a large Fp.05.
            reach = self._profile(projection.pilot(), PILOT_LEVELS, f"{self.label}: pilot").reach()
            levels = np.array([float(f"{each:.3g}") for each in reach * np.linspace(0, 1, LEVELS) ** 1.5])
        profile = self._profile(projection, levels, self.label)
        row, table = profile.row(), profile.table()
        notes, warnings = remarks.on(profile, projection, row, table)
        if np.isfinite(own := self.stock.reference.medians()["F_MSY"]):
            far = not self.stock.proxy and (row["F_MSY"] < own / 2 or row["F_MSY"] > 2 * own)
            (warnings if far else notes).append(
                f"With no noise and on its own curve, the OM has an F of {own:.3f} at {self.stock.basis}."
                + f" The F_MSY found here is {row['F_MSY']:.3f}, so look at the curves before trusting either." * far
            )
        row["F_MSY_capped"] = float(np.minimum(row["F_MSY"], remarks.limit(profile, row)))
        used = {"B_lim": self.b_lim or np.nan, "B_trigger": self.b_trigger or np.nan, "yield": self.counted}
        run = {name: getattr(projection, name) for name in ("f_cv", "f_phi", "years", "seed")}
        return Found(
            pd.Series(row | used | run | {"draws": projection.replicates}),
            table,
            self.stock,
            self.pairs,
            self.fitted,
            self.curves,
            (*self.notes, *notes),
            (*self.warnings, *warnings),
        )

    def _profile(self, projection: Projection, levels: Array, task: str) -> Profile:
        return Profile(levels, projection.at(levels, task), self.counted, self.b_lim)


def _span(given: int | tuple[int, int] | None, years: Any, usual: tuple[int, int]) -> tuple[int, int]:
    first, last = int(years[0]), int(years[-1])
    if given is None:
        return usual
    if not isinstance(given, Sequence):
        require_whole("The number of years of recruits", given, 1, usual[1] - first + 1)
        return usual[1] - given + 1, usual[1]
    if len(given) != 2 or not first <= given[0] <= given[1] <= last:
        raise InputError(f"The years of recruits must lie within {first}-{last}, the earlier first; got {given}.")
    return given
