"""From an ICES assessment to a checked OM."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.vocabulary.stock import Counted, Fit
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.building import operating_model, with_chosen_sd
from operating_models.importers.history import (
    RECENT_YEARS,
    History,
    Recent,
    Remarks,
    Span,
    span_of,
    written,
)
from operating_models.importers.ices import discards, mortality, reading, replay, samples, survival
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.grid import extent
from operating_models.importers.ices.in_loop import in_loop
from operating_models.importers.ices.mean_f import ages_of_mean_f
from operating_models.importers.ices.recruitment import (
    fitted_recruitment,
    fitted_years,
    is_mix,
    stand_in_b_lim,
    with_mix,
)
from operating_models.importers.ices.source import NumberUnit, Source, WeightUnit
from operating_models.importers.ices.surveys import as_indices
from operating_models.importers.ices.uncertainty import PointEstimate, uncertainty_of
from operating_models.importers.imported import Imported, finish

OTHER_CATCH = 1.15  # a usual ratio between the implied and the reported catch, either way, that earns a warning


def import_stock(
    source: str | Path,
    *,
    recent_years: int | Span = RECENT_YEARS,
    resample: bool = False,
    recruitment_years: int | Span | None = None,
    recruitment_sd: float | None = None,
    curve: str | Sequence[str] = "hockey_stick",
    recruitment_lag: int | None = None,
    f_ages: Span | None = None,
    last_year: int | None = None,
    natural_mortality: mortality.Given | None = None,
    weight_unit: WeightUnit | None = None,
    number_unit: NumberUnit | None = None,
    tac_on: Counted = "catch",
    msy_on: Counted | None = None,
    discard_survival: float = 0.0,
    process_error: float | None = None,
    proxy: str | None = None,
    uncertainty: str = "auto",
    name: str | None = None,
    indices: str | Path | None = None,
    fit: bool = False,
    configuration: str | Path | None = None,
) -> Imported:
    """The OM of a TAF folder or its zip, a folder of Lowestoft files and estimates, an FLStock or a SAM fit.

    Years are (first, last), or a count of the last years. docs/ices.md has the rest.
    recent_years: whose mean biology and selectivity are projected, or with `resample` those of one drawn each year.
    recruitment_years: of the recruits to which `curve` is fitted. By default all.
    curve: "hockey_stick", "beverton_holt" or "ricker". With "mix" or a list, each draw has its own bootstrapped one.
    recruitment_sd: in place of the residuals' sd.
    recruitment_lag: years from spawning to the first age. By default that age, but 1 for age 0 if spawning is late.
    f_ages: (first, last) over which F is averaged. By default the source's, or those that give its mean F.
    last_year: of the history. By default a forecast is left out.
    natural_mortality: a number, one for each age, or the path of a table, in place of the source's.
    weight_unit, number_unit: those of the source. By default it is asked, or they are found from its tonnes.
    tac_on, msy_on: whether TACs and MSY count all the "catch" or the "landings". MSY's default is landings.
    discard_survival: the share of the discards that lives, in projections.
    process_error: the sd of log survival in projections. By default that of a state-space fit.
    proxy: what stands in for MSY, as text for `Proxy.parse`.
    name: of the object in an R file, or of the run in natage_NAME.csv. indices: a file of surveys.
    fit: fit the state-space assessment to the catch and surveys at age, in place of any estimates in the source.
    configuration: for that fit, the path of SAM's settings, or "default". By default any that the source has.
    """
    remarks = Remarks()
    stated = reading.read(Path(source), remarks, name, None if indices is None else Path(indices))
    estimated = partial(
        Estimates,
        last_year=last_year,
        natural_mortality=natural_mortality,
        weight_unit=weight_unit,
        number_unit=number_unit,
    )
    assessed = None
    if fit:
        from operating_models.importers.ices import fit_report, fitting  # which load numba

        stated, assessed = fitting.refitted(
            _settled(stated, estimated, remarks),
            remarks,
            configuration=configuration,
            f_ages=f_ages,
            last_year=last_year,
            natural_mortality=natural_mortality,
        )
    elif configuration is not None:
        raise InputError("--configuration is that of the fit, so it needs --fit.")
    estimates = estimated(stated, remarks)
    f_ages = ages_of_mean_f(estimates, f_ages, remarks)
    history, span = estimates.history(f_ages), span_of("recent years", recent_years, estimates.years)
    recent = Recent(span, span, span)
    catch = _catch(history, estimates, remarks)
    _require_tonnes(stated, history)
    if recruitment_lag is None:
        recruitment_lag = max(int(estimates.ages[0]), int(estimates.spawning.m_share[-1].mean() > 0.5))
    fit_recruits = partial(
        fitted_recruitment, recent=recent, shape=curve, lag=recruitment_lag, chosen=recruitment_years
    )
    fitted = fit_recruits(history, remarks=remarks)

    def rebuilt(iteration: Source) -> tuple[History, Array, StockRecruit]:
        """One that has no curve of its own takes the central one, since to drop it would bias the rest.

        So do all under a mix, which gives them their own later.
        """
        other = estimates.of_iteration(iteration)
        past = other.history(f_ages)
        numbers = past.survivors[-1] if other.survivors is None else other.survivors
        try:
            return past, numbers, fitted if is_mix(curve) else fit_recruits(past, remarks=Remarks())
        except InputError:
            return past, numbers, fitted

    surveys = as_indices(estimates, history, span, remarks)
    model = operating_model(
        history,
        catch=catch[:, None],
        surveys=surveys,
        curve=with_chosen_sd(fitted, recruitment_sd, remarks),
        earlier_spawners=history.biomass[0],
        recent=recent,
        remarks=remarks,
        resample=resample,
        f_ages=f_ages,
        survival_sd=survival.process_error(estimates, process_error, remarks),
        proxy=None if proxy is None else Proxy.parse(proxy),
        **discards.counted(history, tac_on, msy_on, span, remarks),
    )
    if estimates.survivors is not None:
        model = replace(model, present=replace(model.present, numbers=estimates.survivors))
    by_age = samples.at_age(estimates, history, catch)
    model = replace(model, data=replace(model.data, samples=by_age.tables), monitoring=by_age.monitoring)
    model = discards.with_survival(model, discard_survival, remarks)
    remarks.notes[:0] = _opening_notes(estimates, span, resample)

    given = {f"ices_{name}": value for name, value in stated.points.items()}
    if "b_lim" not in stated.points:
        given["stand_in_b_lim"] = stand_in_b_lim(history, fitted, remarks)
    if not {"f_msy", "b_trigger"} <= set(stated.points):
        remarks.notes.append("The ICES advice rule needs FMSY and MSYBtrigger from refpts.csv, so study.py has others.")
    check = replay.check(model, history, estimates, remarks)
    diagnostics = {"process_error_sd": survival.measured(estimates), **fitted_years(history, recruitment_years)}
    record = Fit("imported from ICES files", given, diagnostics=diagnostics)
    if assessed:
        record = fit_report.with_report(record, assessed, history, remarks)
    assessment = in_loop(model, estimates, remarks)
    remarks.notes.append(_what_was_read(estimates.source))
    spread = uncertainty_of(stated, PointEstimate(model, history, surveys, recent, rebuilt), uncertainty, remarks)
    spread = with_mix(spread, history, curve, recruitment_years, recruitment_sd)
    return replace(finish(model, history, surveys, check, record, remarks, spread), assessment=assessment)


def _settled(source: Source, estimated: Callable[[Source, Remarks], Estimates], remarks: Remarks) -> Source:
    """With the inputs and the ages of mean F that its own estimates bear out, if it has any."""
    try:
        own = estimated(source, Remarks())
    except InputError:
        return source
    if changed := [name for name, table in own.source.tables.items() if table is not source.tables.get(name)]:
        origins = "; ".join(f"{name} from {own.source.tables[name].name}" for name in changed)
        remarks.notes.append(f"The fit takes the inputs that the source's own estimates bear out: {origins}.")
    with suppress(InputError):
        source = replace(source, f_ages=ages_of_mean_f(own, None, Remarks()))
    return replace(source, tables=own.source.tables)


def _opening_notes(estimates: Estimates, recent: Span, resample: bool) -> list[str]:
    years = estimates.years
    taken = (
        "the biology, weights and selectivity of years drawn from"
        if resample
        else "the mean biology, weights and selectivity of"
    )
    return [
        f"Projections start in {years[-1] + 1}, with {taken} {written(recent)}, and recruits drawn from the curve. "
        f"Age {estimates.ages[-1]} is a plus group. One fleet takes the whole catch.",
        f"Dynamic B0 starts in {years[0]} from an unfished equilibrium at R0, for the estimates do not say what "
        "earlier fishing had taken.",
    ]


def _what_was_read(source: Source) -> str:
    """By file. The parts of an R object say by their names what they hold."""
    by_origin = defaultdict(list)
    for what, origin in ({name: table.name for name, table in source.tables.items()} | source.origins).items():
        inside = re.fullmatch(r"(.+)[@$]([\w.]+)", origin)
        by_origin[inside[1] if inside else origin].append(inside[2] if inside else what)
    read = "; ".join(f"{', '.join(each)} from {origin}" for origin, each in by_origin.items())
    return f"The source is {source.kind}. Read: {read}."


def _catch(history: History, estimates: Estimates, remarks: Remarks) -> Array:
    """(year,) the reported catch, or where there is none the one that N and F imply."""
    reported, implied = estimates.reported_catch, history.catch[:, 0]
    both = (reported > 0) & (implied > 0)
    if both.any() and not 1 / 3 < (ratio := np.median(implied[both] / reported[both])) < 3:
        raise InputError(
            f"{estimates.source.path}: the estimated N and F give {ratio:.3g} times the reported catch. Numbers must "
            "be in thousands, ones or millions, and weights in kg, grams or tonnes."
        )
    _compare_catches(history.years[both], implied[both] / reported[both], remarks)
    # Years after the last catch have had their remark.
    before_last = np.logical_or.accumulate(~np.isnan(reported[::-1]))[::-1] | np.isnan(reported).all()
    if len(lacking := history.years[np.isnan(reported) & before_last]):
        when = ", ".join(map(str, lacking)) if len(lacking) < 6 else f"{len(lacking)} years"
        remarks.notes.append(
            f"There is no reported catch for {when}. It is taken as that which the estimated N and F give."
        )
    return np.where(np.isnan(reported), implied, reported)


def _compare_catches(years: Integers, ratios: Array, remarks: Remarks) -> None:
    """`ratios` are of the implied catch to the reported. Medians pass over the years in which a fit strays."""
    for part in (slice(None), slice(-5, None)) if len(years) else ():
        if not 1 / OTHER_CATCH < (ratio := np.median(ratios[part])) < OTHER_CATCH:
            remarks.warnings.append(
                f"In {extent(years[part])} the estimated N and F give {ratio:.2f} times the reported catch. Rules see "
                "the reported one as the past, but their TACs are taken from the estimated stock. Do both hold the "
                "same discards?"
            )
            return


def _require_tonnes(source: Source, history: History) -> None:
    low, high = history.biomass.min(), history.biomass.max()
    for name, value in source.points.items():
        if name.startswith("b_") and not low / 20 < value < high * 20:
            raise InputError(
                f"{source.path}: the reference point {name} is {value:,g}, far from the SSB of {low:,.0f} to "
                f"{high:,.0f} t. Give it in tonnes."
            )
