"""Retrospective runs: an assessment refitted without its last years, each such fit being a peel."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.fitting.solution import NOT_CONVERGED, Solution
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.data import spans
from mse.vocabulary.model import Checks


def with_retrospective(recipe: Any, model: Any, full: Solution) -> Any:
    """The OM with Mohn's rho: the mean over peels of (peel - full) / full, in each peel's last year.

    Biomass is at the mode, or the posterior median for a recipe that has no usable mode.
    """
    years, count = recipe.data.years.tolist(), recipe.checks.retrospective
    if count > len(years) - 5:
        raise InputError(f"{len(years)} years of data are too few for {count} retrospective runs.")
    plain = replace(recipe, checks=Checks(), uncertainty="none" if recipe._has_usable_mode else "posterior")

    def biomass_until(last: int, run: Solution) -> Array:
        return (run.mode["biomass"] if recipe._has_usable_mode else run.central("biomass"))[: last - years[0] + 1]

    whole, warnings = biomass_until(years[-1], full), []
    peels: dict[int, Array] = {}
    doubts: dict[str, list[int]] = {}
    for last in years[-2 : -2 - count : -1]:
        try:
            peel = plain.until(last)
        except InputError as error:
            if not peels:
                raise InputError(f"The retrospective run to {last} cannot be made: {error}") from None
            warnings.append(f"The retrospective runs stop short of {last}, so Mohn's rho is of {len(peels)}: {error}")
            break
        run = peel.solution()
        peels[last] = biomass_until(last, run)
        for text in [*_lost(recipe, peel), *run.warnings]:
            if text.startswith(NOT_CONVERGED):
                doubts.setdefault(f"{NOT_CONVERGED}, so Mohn's rho is unreliable.", []).append(last)
            elif text not in full.warnings:
                doubts.setdefault(text, []).append(last)
    warnings += [
        f"Retrospective run{'s' * (len(lasts) > 1)} to {spans(lasts)}: {text}" for text, lasts in doubts.items()
    ]

    rho = float(np.mean([values[-1] / whole[len(values) - 1] - 1 for values in peels.values()]))
    biomass = {years[-1]: whole} | peels
    table = {
        "last_year": np.concatenate([np.full(len(values), last) for last, values in biomass.items()]),
        "year": np.concatenate([years[: len(values)] for values in biomass.values()]),
        "biomass": np.concatenate(list(biomass.values())),
    }
    fit = replace(
        model.fit,
        estimates={**model.fit.estimates, "mohn_rho": rho},
        tables={**model.fit.tables, "retrospective": table},
        warnings=(*model.fit.warnings, *warnings),
    )
    return replace(model, fit=fit, details=replace(model.details, retrospective=biomass))


def _lost(recipe: Any, peel: Any) -> list[str]:
    return [
        f"Index {name!r} is left out, with too few values by then. Mohn's rho includes that change."
        for name in recipe._fitted_indices
        if name not in peel._fitted_indices
    ]
