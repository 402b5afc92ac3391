"""Fitting the state-space assessment to a source's catch and surveys at age, in place of any estimates that it has."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.fitting.state_space.fit import Fit, fit
from mse.fitting.state_space.sam_settings import from_sam, read_settings
from mse.support.errors import InputError
from operating_models.importers.history import Remarks, Span, written
from operating_models.importers.ices import mortality, names
from operating_models.importers.ices.fit_data import assessment_data
from operating_models.importers.ices.r.spread import Covariances, StateCovariance
from operating_models.importers.ices.source import ByAge, Quantity, Series, Source, StateSpace, on_years

DEFAULT = "default"
CONFIGURATIONS = ("model.cfg", "configuration.csv")


def refitted(
    source: Source,
    remarks: Remarks,
    *,
    configuration: str | Path | None,
    f_ages: Span | None,
    last_year: int | None,
    natural_mortality: mortality.Given | None,
) -> tuple[Source, Fit]:
    """The source as if it held this fit. `f_ages` come before those of the configuration."""
    stated, origin = _configuration(source, configuration, remarks)
    source = _with_plus_groups(source, stated)
    data = assessment_data(source, stated.settings, last_year, natural_mortality, remarks)
    fleets = [None, *(each.name for each in data.fleets[1:])]
    if unknown := [name for name in fleets if name not in stated.rows]:
        raise InputError(f"{origin} has no fleet for {unknown[0]}. Give another --configuration, or '{DEFAULT}'.")
    span = f_ages or stated.settings.get("fbarRange", source.f_ages)
    settings = {**stated.settings, **({} if span is None else {"fbarRange": span})}
    try:
        chosen, lost = from_sam(settings, data, [stated.rows[name] for name in fleets])
    except InputError as error:
        raise InputError(f"With {origin}: {error}") from None
    if span is None and "f_msy" in source.points:
        raise InputError("F_MSY is a mean F over some ages, which the source does not give. Add, say, --f-ages 2-4.")
    try:
        found = fit(data, chosen)
    except InputError as error:
        younger = "For a younger plus group, give --configuration a file with the line $maxAge, and the age below it."
        raise InputError(f"{source.path}, ages {written((data.ages[0], data.ages[-1]))}: {error} {younger}") from None
    order = ", ".join(each.name for each in data.fleets)
    remarks.notes.append(
        f"The state-space assessment was fitted to {written((data.years[0], data.years[-1]))} and ages "
        f"{written((data.ages[0], data.ages[-1]))}, in {origin}. Its fleets are, in order: {order}. The negative "
        f"log-likelihood is {found.nll:.3f}, with {len(found.names)} parameters. {' '.join(found.notes)}".rstrip()
    )
    if span is None:
        remarks.notes.append(
            f"Nothing gives the ages of mean F, so they are {written(chosen.fbar_ages)}: see --f-ages."
        )
    if lost := [*stated.lost, *lost]:
        remarks.warnings.append(f"The fit does without these parts of the configuration: {'; '.join(lost)}.")
    if not found.converged:
        remarks.warnings.append(f"The assessment did not converge. {' '.join(found.problems)}")
    _compare(source, found, remarks)
    sds = np.full((max(stated.rows.values()) + 1, len(data.ages)), np.nan)
    for name, fleet, own in zip(fleets, data.fleets, found.observation_sd, strict=True):
        sds[stated.rows[name], data.columns(fleet)] = own
    return _holding(source, found, replace(stated, observation_sd=sds)), found


def _configuration(source: Source, given: str | Path | None, remarks: Remarks) -> tuple[StateSpace, str]:
    """The user's, or the saved fit's, or one that lies in the folder, or SAM's default; and which it is."""
    rows: dict[str | None, int] = {None: 0, **{each.name: i for i, each in enumerate(source.surveys, start=1)}}

    def read(path: Path) -> tuple[StateSpace, str]:
        settings: Mapping[str, Any] = read_settings(path)
        counts = {len(np.atleast_2d(settings[name])) for name in ("keyLogFpar", "keyVarObs") if name in settings}
        if counts - {len(rows)}:
            raise InputError(
                f"{path} is for {max(counts)} fleets, and the source has {len(rows)}: the catch, "
                f"{', '.join(each.name for each in source.surveys)}. Give another --configuration, or '{DEFAULT}'."
            )
        return StateSpace(settings, rows), f"the configuration of {path}"

    if given is not None and str(given) != DEFAULT:
        return read(Path(given))
    if given is None and source.state_space and source.state_space.settings:
        return source.state_space, "the configuration of the saved fit"
    places = (*names.PLACES, "conf") if given is None and source.path.is_dir() else ()
    for path in (path for place in places for name in CONFIGURATIONS for path in source.path.glob(f"{place}/{name}")):
        try:
            return read(path)
        except InputError as error:
            remarks.warnings.append(f"A configuration is left out. {error}")
    return StateSpace({}, rows), "SAM's default configuration"


def _with_plus_groups(source: Source, stated: StateSpace) -> Source:
    flags = np.ravel(stated.settings.get("maxAgePlusGroup", []))
    surveys = [
        replace(each, plus_group=bool(flags[row]))
        if (row := stated.rows.get(each.name, len(flags))) < len(flags)
        else each
        for each in source.surveys
    ]
    return replace(source, surveys=surveys)


def _compare(source: Source, found: Fit, remarks: Remarks) -> None:
    """With the source's own SSB, whatever the power of 1,000 between their units."""
    if "ssb" not in source.summary:
        return
    theirs = on_years(source.summary["ssb"], found.data.years)
    if (known := theirs > 0).any():
        ratios = found.spawning_biomass.estimate[known] / theirs[known]
        ratios /= 1000.0 ** np.round(np.log10(np.median(ratios)) / 3)
        (remarks.notes if 0.8 < ratios[-1] < 1.25 else remarks.warnings).append(
            f"The source's own estimates are not used. This fit's SSB is {ratios[-1]:.2f} times theirs in "
            f"{found.data.years[known][-1]}, and {ratios.min():.2f} to {ratios.max():.2f} times over all years. Any "
            "reference points are still the source's."
        )


def _holding(source: Source, found: Fit, state_space: StateSpace) -> Source:
    years, ages, keys = found.data.years, found.data.ages, found.configuration.f_states
    estimates: dict[Quantity, Any] = {
        "numbers": found.numbers,
        "fishing mortality": found.f,
    }
    if len(found.configuration.scaled_years):
        estimates["catch multiplier"] = found.catch_multiplier
    inputs = {name: table for name, table in source.tables.items() if name != "catch multiplier"}
    summary = {"ssb": found.spawning_biomass, "fbar": found.fbar, "recruits": found.recruits}
    f_parts = (keys == np.arange(keys.max() + 1)[:, None]) * found.f[-1]
    return replace(
        source,
        tables=inputs | {name: ByAge("the fit", years, ages, values) for name, values in estimates.items()},
        rivals={},
        summary={name: Series(years, each.estimate, log_sd=each.log_sd) for name, each in summary.items()},
        f_ages=found.configuration.fbar_ages,
        process_error=np.append(0.0, found.process_sd[1:]),
        uncertainty=Covariances({int(years[-1]): StateCovariance(found.state_covariance(), f_parts)}),
        origins={what: origin for what, origin in source.origins.items() if what == "reference points"},
        state_space=state_space,
        replaced_ssb=source.summary.get("ssb") if "summary" in source.origins else None,
    )
