"""From an ICES assessment's folder to a checked OM."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_whole
from mse.vocabulary.stock import Fit
from operating_models.age_structured.recruitment import Curve, StockRecruit
from operating_models.importers.history import (
    FEWEST_RESIDUALS,
    RECENT_YEARS,
    History,
    Recent,
    Remarks,
    Span,
    Survey,
    operating_model,
    parents,
    span_of,
    spawners_per_recruit,
    with_chosen_sd,
    within,
    written,
)
from operating_models.importers.ices import lowestoft, replay, tables
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.folder import Folder
from operating_models.importers.ices.recruitment import fit_curve
from operating_models.importers.ices.surveys import as_index
from operating_models.importers.imported import Imported, finish


def import_stock(
    source: str | Path,
    *,
    recent_years: int | Span = RECENT_YEARS,
    recruitment_years: int | Span | None = None,
    recruitment_sd: float | None = None,
    curve: Curve = "hockey_stick",
    recruitment_lag: int | None = None,
    f_ages: Span | None = None,
) -> Imported:
    """The OM of a folder of Lowestoft files and estimates of N and F. `source` may also be its index file.

    Years are (first, last), or a count of the last years.
    recent_years: whose mean biology and selectivity are projected.
    recruitment_years: of the recruits to which `curve` is fitted. By default all.
    recruitment_sd: in place of the residuals' sd.
    recruitment_lag: years from spawning to the first age. By default that age, but 1 for age 0 if spawning is late.
    f_ages: (first, last) over which F is averaged. By default those that give the summary's mean F.
    """
    remarks = Remarks()
    folder = Folder(Path(source), remarks)
    estimates = Estimates(folder, remarks)
    years = estimates.years
    summary = tables.read_summary(file, years) if (file := folder.file("summary")) else {}
    points = tables.read_reference_points(file) if (file := folder.file("reference points")) else {}
    f_ages = _f_ages(estimates, f_ages, summary.get("fbar"), "f_msy" in points, remarks)
    history, span = estimates.history(f_ages), span_of("recent years", recent_years, years)
    recent = Recent(span, span, span)
    catch = _catch(history, estimates.reported_catch, folder, remarks)
    _require_tonnes(points, history, folder)
    if recruitment_lag is None:
        recruitment_lag = max(int(estimates.ages[0]), int(estimates.m_before_spawning[-1].mean() > 0.5))
    fitted = _recruitment(history, recent, curve, recruitment_lag, recruitment_years, remarks)
    surveys = _surveys(folder, estimates, history, span, remarks)
    model = operating_model(
        history,
        catch=catch[:, None],
        surveys=surveys,
        curve=with_chosen_sd(fitted, recruitment_sd, remarks),
        earlier_spawners=history.biomass[0],
        recent=recent,
        remarks=remarks,
        f_ages=f_ages,
    )
    if estimates.survivors is not None:
        model = replace(model, present=replace(model.present, numbers=estimates.survivors))
    remarks.notes[:0] = [
        f"Projections start in {years[-1] + 1}, with the mean biology, weights and selectivity of "
        f"{written(span)}, and recruits drawn from the curve. Age {history.ages[-1]} is a plus group. One "
        "fleet takes the whole catch, with any discards that the assessment includes.",
        f"Dynamic B0 starts in {years[0]} from an unfished equilibrium at R0, for the estimates do not say what "
        "earlier fishing had taken.",
        f"Files read: {'; '.join(f'{role} from {names}' for role, names in folder.used.items())}.",
    ]
    if not {"f_msy", "b_trigger"} <= set(points):
        remarks.notes.append("The ICES advice rule needs FMSY and MSYBtrigger from refpts.csv, so study.py has others.")
    check = replay.check(model, history, summary, estimates.reported_catch, points, remarks)
    given = {f"ices_{name}": value for name, value in points.items()}
    fit = Fit("imported from ICES files", given, diagnostics={"process_error_sd": replay.process_error(history)})
    return finish(model, history, surveys, check, fit, remarks)


def _f_ages(
    estimates: Estimates, given: Span | None, mean_f: Array | None, needed: bool, remarks: Remarks
) -> Span | None:
    """The ages of the mean F, which F_MSY refers to."""
    ages = estimates.ages
    span = None if given is None else span_of("ages of mean F", given, ages)
    if mean_f is not None:
        known = mean_f > 0

        def gap(span: Span) -> float:
            """Relative, with room for a summary that is rounded to three decimals."""
            ours = estimates.f[known][:, within(span, ages)].mean(axis=1)
            return float(np.max(np.abs(ours - mean_f[known]) / (mean_f[known] + 0.05)))

        closest = min(combinations_with_replacement(ages.tolist(), 2), key=gap)
        if span is None and gap(closest) < 0.01:
            remarks.notes.append(f"F is the mean over ages {written(closest)}, which gives the summary's.")
            return closest
        if span is not None and gap(span) >= 0.01:
            remarks.warnings.append(
                f"Mean F over ages {written(span)} is not the summary's; {written(closest)} come closest."
            )
    if span is None and needed:
        raise InputError(
            "F_MSY is a mean F over some ages, and no column 'fbar' of summary.csv matches any range of "
            "them. Give the ages, as in --f-ages 2-4."
        )
    if span is None:
        remarks.notes.append("F is that of the most fished age. --f-ages makes it a mean over ages.")
    return span


def _catch(history: History, reported: Array, folder: Folder, remarks: Remarks) -> Array:
    """(year,) the reported catch, or where there is none the one that N and F imply. They also check the units."""
    implied, both = history.catch[:, 0], (reported > 0) & (history.catch[:, 0] > 0)
    if not (history.biomass > 0).all():
        raise InputError(f"{folder.path} has no spawners in {history.years[history.biomass.argmin()]}. Check maturity.")
    if both.any() and not 1 / 3 < (ratio := np.median(implied[both] / reported[both])) < 3:
        raise InputError(
            f"{folder.path}: the estimated N and F give {ratio:.3g} times the reported catch. Numbers must "
            "be in thousands, weights in kg and catches in tonnes."
        )
    if len(lacking := history.years[np.isnan(reported)]):
        when = ", ".join(map(str, lacking)) if len(lacking) < 6 else f"{len(lacking)} years"
        remarks.notes.append(
            f"There is no reported catch for {when}. It is taken as that which the estimated N and F give."
        )
    return np.where(np.isnan(reported), implied, reported)


def _require_tonnes(points: Mapping[str, float], history: History, folder: Folder) -> None:
    low, high = history.biomass.min(), history.biomass.max()
    for name, value in points.items():
        if name.startswith("b_") and not low / 20 < value < high * 20:
            raise InputError(
                f"{folder.file('reference points')}: {name} is {value:,g}, far from the SSB of {low:,.0f} to "
                f"{high:,.0f} t. Give it in tonnes."
            )


def _recruitment(
    history: History, recent: Recent, shape: Curve, lag: int, chosen: int | Span | None, remarks: Remarks
) -> StockRecruit:
    require_whole("The lag of recruitment", lag, 0, 100)
    years, spawners = history.years, parents(history.biomass, lag, np.nan)
    used = ~np.isnan(spawners) & (chosen is None or within(span_of("recruitment years", chosen, years), years))
    if used.sum() < FEWEST_RESIDUALS:
        raise InputError(
            f"A stock-recruit curve needs {FEWEST_RESIDUALS} years of recruits and their spawners; got {used.sum()}."
        )
    per_recruit = spawners_per_recruit(history.projected(recent), history.sex_ratio)
    curve = fit_curve(shape, spawners[used], history.recruits[used], per_recruit, lag, remarks)
    origin = {0: "in the same year", 1: "a year before"}.get(lag, f"{lag} years before")
    remarks.notes.append(
        f"Recruitment follows a {shape} curve, fitted here to the recruits of "
        f"{written((years[used][0], years[used][-1]))} against SSB {origin}. Its residuals have an sd of "
        f"{curve.sd:.2f} and an autocorrelation of {curve.autocorrelation:.2f}. Results depend on this "
        "choice: compare other --curve and --recruitment-years."
    )
    return curve


def _surveys(folder: Folder, estimates: Estimates, history: History, recent: Span, remarks: Remarks) -> list[Survey]:
    sources = [each for file in folder.files("surveys") for each in lowestoft.read_surveys(file)]
    names = [each.name for each in sources]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"{folder.path}: two surveys in {folder.used['surveys']} are called {repeated[0]!r}. Rename one."
        )
    weights = history.mean(estimates.stock_weights, recent)
    return [survey for each in sources if (survey := as_index(each, history, weights, recent, remarks))]
