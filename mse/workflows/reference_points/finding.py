"""ICES's stochastic reference points for each OM of a study."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mse.engine.study import Study, recipes_of
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_run_settings
from mse.vocabulary.stock import Counted
from mse.vocabulary.stress import changes
from mse.workflows.reference_points.found import StochasticPoints
from mse.workflows.reference_points.job import Job, Settings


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
    settings = Settings(
        b_lim, b_trigger, curves, recruitment_years, autocorrelation, f_cv, f_phi, msy_on, _levels(f), draws, years
    )
    require_run_settings(None, seed)
    if om is not None:
        require_known("OM", [om], study.operating_models)
        study = replace(
            study, operating_models={om: study.operating_models[om]}, weights=None, robustness=(), objectives=()
        )
    entries = recipes_of(study.conditioned())
    models = {label: stressed.model.condition() for label, stressed in entries.items()}
    # Every OM is checked before any is projected. Labels that differ only in their stresses share their work.
    jobs: dict[int, Job] = {}
    for label, model in models.items():
        if id(model) not in jobs:
            with _refusing(label, len(models)):
                jobs[id(model)] = Job(label, model, settings, study.seed if seed is None else seed)
    done, found = {}, {}
    for key, job in jobs.items():
        with _refusing(job.label, len(models)):
            done[key] = job.run()
    for label, model in models.items():
        found[label] = own = done[id(model)]
        if stresses := changes(entries[label]):
            left_out = f"Its stresses are left out ({', '.join(stresses)}), so these are the points of the OM beneath."
            found[label] = replace(own, warnings=(left_out, *own.warnings))
        for warning in found[label].warnings:
            logging.getLogger("mse").warning("OM %s: %s", label, warning)
    return StochasticPoints(found)


@contextmanager
def _refusing(label: str, among: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        others = " Name another OM with --om." * (among > 1)
        raise InputError(f"OM {label!r} has no stochastic reference points. {error}{others}") from None


def _levels(given: Sequence[float] | Array | None) -> Array | None:
    if given is None:
        return None
    for level in given:
        require_number("A level of F", level, 0, 20)
    if not 5 <= len(levels := np.unique(np.array([0.0, *given]))) <= 201:
        raise InputError(f"There must be 5 to 201 levels of F, with 0; got {len(levels):,}.")
    return levels
