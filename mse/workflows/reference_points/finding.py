"""ICES's stochastic reference points for each OM of a study."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from mse.engine.study import Study, recipes_of
from mse.fitting.stock_recruit import bootstrap, curve_names, described
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_run_settings, require_whole
from mse.vocabulary.stock import Counted, Stock
from mse.vocabulary.stress import changes
from mse.workflows.reference_points import remarks
from mse.workflows.reference_points.found import Found, StochasticPoints
from mse.workflows.reference_points.points import Profile
from mse.workflows.reference_points.projection import Projection

PILOT_LEVELS = np.array([0, 0.02, 0.04, 0.08, 0.15, 0.25, 0.4, 0.6, 0.9, 1.35, 2, 3])
LEVELS = 41
_SOURCES = {
    "B_lim": {"ices_b_lim": "the source's own", "stand_in_b_lim": "the import's stand-in, and no agreed value"},
    "B_trigger": {"ices_b_trigger": "the source's own", "ices_b_pa": "the source's B_pa"},
}


def stochastic_reference_points(
    study: Study,
    *,
    b_lim: float | None = None,
    b_trigger: float | None = None,
    curves: str | Sequence[str] = "mix",
    recruitment_years: int | tuple[int, int] | None = None,
    autocorrelation: float | None = None,
    f_cv: float = 0.212,
    f_phi: float = 0.423,
    msy_on: Counted | None = None,
    f: Sequence[float] | Array | None = None,
    draws: int = 1000,
    years: int = 200,
    seed: int | None = None,
    om: str | None = None,
) -> StochasticPoints:
    """F_MSY, its range, and Fp.05 with and without B_trigger, by ICES's method, from each OM's own dynamics.

    b_lim, b_trigger: in the unit of the OM's biomass. By default those of its import.
    curves: "mix", or some of "hockey_stick", "ricker" and "beverton_holt". "own" keeps the OM's curve and draws.
    recruitment_years: of the recruits that are fitted, as (first, last) or a count of the last.
    autocorrelation: of recruitment, in place of that of each fitted curve's residuals.
    f_cv, f_phi: the log error in F follows u(y) = f_phi u(y - 1) + N(0, f_cv^2).
    msy_on: whether yield is all dead "catch" or the "landings". By default the OM's own choice.
    f: the levels of F. By default 41, as far as a pilot run finds them needed.
    draws, years: of each projection. The last 50 years are kept, or the last half of a shorter one.
    om: the label of the one OM to do.
    """
    settings = _Settings(
        b_lim, b_trigger, curves, recruitment_years, autocorrelation, f_cv, f_phi, msy_on, _levels(f), draws, years
    )
    require_run_settings(None, seed)
    if om is not None:
        require_known("OM", [om], study.operating_models)
        study = replace(study, operating_models={om: study.operating_models[om]}, **_UNWEIGHTED)
    entries = recipes_of(study.conditioned())
    models = {label: stressed.model.condition() for label, stressed in entries.items()}
    # Every OM is checked before any is projected. Labels that differ only in their stresses share their work.
    jobs: dict[int, _Job] = {}
    for label, model in models.items():
        if id(model) not in jobs:
            try:
                jobs[id(model)] = _Job(model, settings, study.seed if seed is None else seed)
            except InputError as error:
                others = " Name another OM with --om." * (len(models) > 1)
                raise InputError(f"OM {label!r} has no stochastic reference points. {error}{others}") from None
    done = {key: job.run() for key, job in jobs.items()}
    found = {}
    for label, model in models.items():
        found[label] = own = done[id(model)]
        if stresses := changes(entries[label]):
            left_out = f"Its stresses are left out ({', '.join(stresses)}), so these are the points of the OM beneath."
            found[label] = replace(own, warnings=(left_out, *own.warnings))
        for warning in found[label].warnings:
            logging.getLogger("mse").warning("OM %s: %s", label, warning)
    return StochasticPoints(found)


_UNWEIGHTED: dict[str, Any] = {"weights": None, "robustness": (), "objectives": ()}


def _levels(given: Sequence[float] | Array | None) -> Array | None:
    if given is None:
        return None
    for level in given:
        require_number("A level of F", level, 0, 20)
    if not 5 <= len(levels := np.unique(np.array([0.0, *given]))) <= 201:
        raise InputError(f"There must be 5 to 201 levels of F, with 0; got {len(levels):,}.")
    return levels


@dataclass(frozen=True, eq=False)
class _Settings:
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


class _Job:
    """One OM, checked and with its curves, ready to be projected."""

    def __init__(self, model: Any, settings: _Settings, seed: int) -> None:
        stock: Stock = model.stock
        if stock.stocks:
            raise InputError("It has several stocks, and each would need a B_lim and an F of its own.")
        self.settings, self.stock, self.counted = settings, stock, settings.msy_on or stock.msy_on
        if self.counted == "landings" and stock.discards is None:
            raise InputError("It does not tell landings from discards, so its yield can only be the catch.")
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.b_lim = self._biomass("B_lim", settings.b_lim, "no Fp.05")
        self.b_trigger = self._biomass("B_trigger", settings.b_trigger, "no run with the advice rule") or None
        self.pairs = self.fitted = self.curves = None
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
            self.pairs, usual = model.stock_recruit_pairs()
        except InputError as error:
            raise InputError(f"{error} {instead}") from None
        self.fitted = self.pairs.between(*_span(settings.recruitment_years, self.pairs.years, usual))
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
            reach = self._profile(projection.pilot(), PILOT_LEVELS).reach()
            levels = np.array([float(f"{each:.3g}") for each in reach * np.linspace(0, 1, LEVELS) ** 1.5])
        profile = self._profile(projection, levels)
        row, table = profile.row(), profile.table()
        notes, warnings = remarks.on(profile, projection, row, table)
        if np.isfinite(own := self.stock.reference.medians()["F_MSY"]):
            notes.append(f"With no noise and on its own curve, the OM has an F of {own:.3f} at {self.stock.basis}.")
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

    def _profile(self, projection: Projection, levels: Array) -> Profile:
        return Profile(levels, projection.at(levels), self.counted, self.b_lim)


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
