"""The uncertainty of an ICES source: an FLStock's iterations, SAM's joint covariance, or a summary's intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.support.arrays import Z95, Array, Integers
from mse.support.errors import InputError
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import History, Recent, Remarks, Survey, ratio, within
from operating_models.importers.ices.r.spread import Covariances, Iterations, StateCovariance
from operating_models.importers.ices.source import Series, Source
from operating_models.importers.uncertainty.draws import Draws
from operating_models.importers.uncertainty.errors import LARGEST_CV, from_errors
from operating_models.importers.uncertainty.sampling import correlated_normal, representative, variation
from operating_models.importers.uncertainty.spread import Spread, Uncertainty

Rebuilt = Callable[[Source], tuple[History, Array, StockRecruit]]  # with the numbers that start projection
_PROJECTED = {
    "selectivity": "selectivity",
    "fecundity": "maturity or stock weights",
    "catch_weight": "catch weights",
    "retention": "discarding",
    "landed_weight": "landed weights",
}


@dataclass(frozen=True, eq=False)
class PointEstimate:
    """The OM before it has draws, and what it was made from. `rebuilt` treats another source as it was treated."""

    model: AgeStructured
    history: History
    surveys: Sequence[Survey]
    recent: Recent
    rebuilt: Rebuilt


def uncertainty_of(source: Source, point: PointEstimate, method: str, remarks: Remarks) -> Uncertainty:
    """By the named method, or for "auto" by the best that the source allows."""
    if method == "none":
        return Uncertainty()
    years, stated = point.history.years, source.uncertainty
    last, sds = int(years[-1]), _log_sds(source.summary.get("ssb"), np.append(years, years[-1] + 1))
    cv, next_cv = (float(np.sqrt(np.expm1(each**2))) if each > 0 else None for each in sds[-2:])
    recruits = _log_sds(source.summary.get("recruits"), years)
    ways: dict[str, Callable[[], Uncertainty]] = {}
    # Iterations may differ only in a forecast, or in the data of a later fit.
    if isinstance(stated, Iterations) and np.ptp(stated.biomass_in(last)) > 0:
        ways["iterations"] = lambda: _from_iterations(stated, point, remarks)
    if isinstance(stated, Covariances) and last in stated.by_year:
        past = np.array([sds[:-1], recruits])
        ways["covariance"] = lambda: replace(
            _from_covariance(stated.by_year[last], point, cv, next_cv), past_sds=past if (past > 0).all() else None
        )
    if cv and cv <= LARGEST_CV:
        origin = "the sds of SSB and recruits" if (recruits > 0).any() else "the sd of SSB"
        ways["errors"] = lambda: from_errors(point.model, Spread(cv, next_biomass=next_cv), recruits, origin)
    if method == "auto":
        lacking = f"The source says nothing of the uncertainty of SSB in {last}, by iterations, covariance or interval."
        return next(iter(ways.values()))() if ways else Uncertainty(origin=lacking)
    if method not in ways:
        raise InputError(
            f"{source.path} does not allow --uncertainty {method}. Choose from: {', '.join(['auto', *ways, 'none'])}."
        )
    return ways[method]()


def _log_sds(series: Series | None, years: Integers) -> Array:
    """(year,) as stated, or from an interval that is taken to hold 95%. NaN where there is neither."""
    sds = np.full(len(years), np.nan)
    if series is None:
        return sds
    stated = series.log_sd
    if stated is None and series.low is not None and series.high is not None:
        with np.errstate(all="ignore"):
            # An interval that reaches zero is that of a normal error, and no lognormal one.
            normal = np.sqrt(np.log1p(((series.high - series.values) / series.values / Z95) ** 2))
            stated = np.where(series.low > 0, np.log(series.high / series.low) / (2 * Z95), normal)
            stated[~((series.low <= series.values) & (series.values <= series.high))] = np.nan
    if stated is not None:
        sds[np.isin(years, series.years)] = stated[np.isin(series.years, years)]
    return np.where((sds > 0) & (sds < 5), sds, np.nan)


def _from_covariance(
    state: StateCovariance, point: PointEstimate, cv: float | None, next_cv: float | None
) -> Uncertainty:
    """Last N and F are jointly lognormal about their estimates, as in SAM's own forecast."""
    history, model = point.history, point.model
    ages, shares = len(history.ages), ratio(state.f_parts, state.f_parts.sum(axis=0))
    shares = shares * (state.f_parts > 0)
    errors, linear_sd = _state_errors(state.covariance, shares, history)
    numbers = np.exp(errors[:, :ages])
    f = 1 + np.expm1(errors[:, ages:]) @ shares
    level = (
        _level(f * history.fished[-1], model) / _level(history.fished[-1:], model) if history.fished[-1].any() else 1
    )
    # A history in which each draw of the last year is a year of its own.
    last: dict[str, Any] = {
        name: np.repeat(getattr(history, name)[-1:], len(errors), axis=0)
        for name in ("years", "natural_mortality", "fecundity", "spawning_time", "catch_weight", "fishing_mortality")
    }
    drawn = History(
        ages=history.ages,
        fleets=history.fleets,
        numbers=numbers * history.numbers[-1],
        selectivity=f[:, None] * history.selectivity[-1],
        **last,
    )
    biomass, recruits = np.ones((2, len(errors), len(history.years)))
    # The parents of the first projected recruits share the last year's error.
    biomass[:, -max(model.sizes.lag, 1) :] = (drawn.biomass / history.biomass[-1])[:, None]
    recruits[:, -1] = numbers[:, 0]
    index = np.ones((*biomass.shape, len(point.surveys)))
    for i, survey in enumerate(point.surveys):
        index[:, -1, i] = ratio(drawn.alive(survey.time[-1]) @ survey.weight[-1], survey.predicted(history)[-1])
    effort = np.ones((len(errors), 1)) * np.reshape(level, (-1, 1))
    draws = Draws(
        biomass=biomass,
        recruits=recruits,
        numbers=ratio(drawn.survivors, history.survivors[-1]),
        effort=effort,
        index=index,
        projected={"selectivity": (f / effort)[:, None]},
    )
    return Uncertainty(
        "covariance",
        draws,
        Spread(cv or float(np.sqrt(np.expm1(linear_sd**2))), next_biomass=next_cv),
        origin=f"SAM's joint covariance of N and F in {history.years[-1]}",
        carried=["the present numbers", "F", "selectivity"],
        left_out=["earlier years", "the stock-recruit curve", "biology", "catchability"],
        matched=cv is None,
    )


def _state_errors(covariance: Array, shares: Array, history: History) -> tuple[Array, float]:
    """(draw, state) errors of ln N and ln F that cover SSB evenly, and the sd of ln SSB by the delta method."""
    spawners = history.alive(history.spawning_time)[-1] * history.fecundity[-1] / history.biomass[-1]
    gradient = np.append(spawners, -shares @ (spawners * history.spawning_time[-1] * history.fished[-1]))
    onto = np.vstack([gradient, np.eye(len(gradient))])
    joint = onto @ covariance @ onto.T
    sds = np.sqrt(np.maximum(np.diag(joint), 1e-20))
    correlation = np.clip((joint + joint.T) / 2 / np.outer(sds, sds), -1, 1)
    return (correlated_normal(correlation) * sds)[:, 1:], float(sds[0])


def _level(f: Array, model: AgeStructured) -> Array:
    """(draw,) from (draw, age): the F by which the OM measures fishing."""
    return f[:, within(model.f_ages, model.ages)].mean(axis=1) if model.f_ages else f.max(axis=1)


def _from_iterations(iterations: Iterations, point: PointEstimate, remarks: Remarks) -> Uncertainty:
    """Each is imported as the central one was, with a stock-recruit curve of its own."""
    column = iterations.biomass_in(int(point.history.years[-1]))
    chosen, rows, causes = representative(column[1:]) + 1, [], []
    for i in chosen:
        try:
            rows.append(_quantities(*point.rebuilt(iterations.source(i)), point))
        except InputError as cause:
            causes.append(str(cause))
    if causes:
        remarks.warnings.append(
            f"{len(causes)} of {len(chosen)} iterations cannot be imported and are left out, which may bias the rest. "
            f"Of the first: {causes[0]}"
        )
    if not rows:
        return Uncertainty(origin="No iteration but the central one could be imported.")
    central = _quantities(point.history, point.model.present.numbers, point.model.curves[0], point)
    ratios = {name: ratio(np.array([row.get(name, value) for row in rows]), value) for name, value in central.items()}
    differ = {name for name, values in ratios.items() if not np.allclose(values, 1, rtol=1e-9)}
    fields: dict[str, Any] = {
        name: values for name, values in ratios.items() if name in differ | {"biomass", "recruits", "numbers", "index"}
    }
    projected = {name: fields.pop(name) for name in _PROJECTED if name in fields}
    draws = Draws(**fields | {"B0": ratios["B0"]}, projected=projected)
    labels = {"numbers": "numbers", "effort": "F", "mortality": "M", **_PROJECTED, "B0": "the stock-recruit curve"}
    return Uncertainty(
        "iterations",
        replace(draws, steepness=np.array([each["steepness"] for each in rows])),
        Spread(variation(column)),
        origin=f"the FLStock's {len(column)} iterations",
        carried=[label for name, label in labels.items() if name in differ] or ["their last spawners"],
        left_out=["the sd and autocorrelation of recruitment", "the observed catches and indices"],
    )


def _quantities(history: History, survivors: Array, curve: StockRecruit, point: PointEstimate) -> dict[str, Any]:
    """By the names of `Draws`, and of the fields of `AtAge` that it projects."""
    if history.numbers.shape != point.history.numbers.shape:
        raise InputError("It has other years or ages than the central iteration.")
    at_age = history.projected(point.recent)
    index = np.reshape([each.predicted(history) for each in point.surveys], (len(point.surveys), len(history.years)))
    return {
        "biomass": history.biomass,
        "recruits": history.recruits,
        "numbers": survivors,
        "first_numbers": history.numbers[0],
        "effort": history.mean(history.fishing_mortality, point.recent.effort),
        "index": index.T,
        "R0": curve.R0,
        "B0": curve.B0,
        "steepness": curve.steepness,
        "mortality": at_age.natural_mortality,
        **{name: values for name in _PROJECTED if (values := getattr(at_age, name)) is not None},
    }
