"""Draws for a source that gives standard errors, and no correlations."""

from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.uncertainty.cohorts import first_ages, followed, scaled_to
from operating_models.importers.uncertainty.draws import Draws, per_recruit
from operating_models.importers.uncertainty.sampling import DRAWS, log_sd, standard_normal, unrelated
from operating_models.importers.uncertainty.spread import Spread, Uncertainty

LARGEST_CV = 2.0
LARGEST_SD = 2.0  # of a year's log recruits. A larger error says only that they were not estimated.


@dataclass(frozen=True, eq=False)
class Productivity:
    """Draws of M and of the curve, as in `Draws`, made without regard to the rest."""

    mortality: Array | None = None
    steepness: Array | None = None
    shape: Array | None = None

    @property
    def names(self) -> list[str]:
        return [name for name, each in (("M", self.mortality), ("steepness", self.steepness)) if each is not None]


def from_errors(
    model: AgeStructured,
    source: Spread,
    recruits: Array | None = None,
    origin: str = "the source's standard errors",
    productivity: Productivity = Productivity(),
) -> Uncertainty:
    """Draws whose last spawning biomass has the source's CV.

    recruits: (year,) the sd of log recruits, NaN where unknown.

    One factor scales B0 and every cohort, if the CV of B0 is known. Each cohort then gets the rest of its own error.
    A last factor, on the cohorts now alive, brings the last biomass to its CV and to its correlation with B0.
    """
    require_usable(source)
    years, normal = len(model.data.years), standard_normal(len(model.data.years) + 2)
    scale, spare, own = normal[:, 0], normal[:, 1], normal[:, 2:]
    spawners, surviving = per_recruit(model, productivity.mortality)
    R0 = np.exp(log_sd(source.unfished or 0.0) * scale) / spawners
    known = np.zeros(years) if recruits is None else np.clip(np.nan_to_num(recruits), 0, LARGEST_SD)
    own_sd = np.sqrt(np.maximum(known**2 - np.log(R0).var(), 0))
    cohorts, initial = R0[:, None] * np.exp(own_sd * own - own_sd**2 / 2), R0[:, None] * surviving

    def lived(cohorts: Array, initial: Array) -> Draws:
        first = np.where(first_ages(model), cohorts[:, :1], initial)
        start = Draws(
            biomass=np.ones((DRAWS, years)), recruits=cohorts, numbers=first, first_numbers=first, **vars(productivity)
        )
        return followed(model, start, "fishing_mortality")

    # The draws whose cohorts happen to be strong are the ones that get the high biomass.
    natural = lived(cohorts, initial).biomass[:, -1]
    rest = unrelated(np.log(natural), scale)
    rest = rest if rest.std() > 1e-3 else unrelated(spare, scale)
    correlation = _correlation(source)
    ranks = (correlation * scale + np.sqrt(1 - correlation**2) * rest / rest.std()).argsort().argsort()
    last = np.exp(log_sd(source.biomass) * np.sort(scale)[ranks])

    change, reached = np.ones((DRAWS, 1)), natural
    alive = np.arange(years) >= years - model.sizes.ages
    for _ in range(2):  # once would do, but for the older cohorts in the plus group
        change = change * (last / reached)[:, None]
        draws = lived(cohorts * change**alive, initial * change ** (years < model.sizes.ages))
        reached = draws.biomass[:, -1]
    draws = scaled_to(draws, draws.biomass * (last / reached)[:, None] ** np.linspace(0, 1, years))
    carried = ["each cohort's strength" if own_sd.any() else "the present numbers", *productivity.names]
    carried += ["B0"] if source.unfished else []
    return Uncertainty(
        "errors",
        replace(draws, R0=R0 if np.ptp(R0) else None),
        source,
        origin=f"{origin}, without correlations",
        carried=carried,
        left_out=[name for name in ("B0", "steepness", "M", "growth", "selectivity") if name not in carried],
        matched=True,
    )


def require_usable(source: Spread) -> None:
    for name, cv in (("last SSB", source.biomass), ("B0", source.unfished or source.biomass)):
        if not 0 < cv <= LARGEST_CV:
            raise InputError(f"The source's CV of {name} is {cv:.3g}, which no sound fit gives.")


def _correlation(source: Spread) -> float:
    """Of log last biomass with log B0, from the variance of their ratio. If that is unknown, B0's error is shared."""
    if not source.unfished:
        return 0.0
    last, unfished, relative = source.biomass, source.unfished, source.depletion or source.status
    if not relative:
        return min(unfished / last, 1.0)
    return float(np.clip((last**2 + unfished**2 - relative**2) / (2 * last * unfished), -1, 1))
