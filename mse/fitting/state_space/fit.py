"""The full fit to one data set, with its uncertainty, residuals and retrospective."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.fitting.state_space.likelihood import Likelihood
from mse.fitting.state_space.optimum import CONVERGED, LEAST_CURVATURE, Optimum, Search
from mse.fitting.state_space.parameters import Parameters
from mse.fitting.state_space.states import WarmStart, first_guess, numbers_and_f, on_years_of
from mse.fitting.state_space.uncertainty import StateCovariance
from mse.support.arrays import Array
from mse.support.errors import InputError, require_whole

MOST_STATE_SD = 20.0  # of a log


class Series(NamedTuple):
    """(year,) each."""

    estimate: Array
    log_sd: Array


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """`problems` says why it has not converged, and `notes` which parameters are held: those have no variance.

    names, parameters, covariance: in SAM's order, and on its scale.
    numbers, f, their logs' sds, catch_multiplier: (year, age). True removals are the catch times its multiplier.
    predicted, residuals: by fleet, as its values. A residual is ln(observed / predicted) over its sd, or NaN in a gap.
    catchability, observation_sd: by fleet, for each of its ages. process_sd: (age,), the first being recruitment's.
    """

    data: Data
    configuration: Configuration
    nll: float
    problems: tuple[str, ...]
    notes: tuple[str, ...]
    names: tuple[str, ...]
    parameters: Array
    covariance: Array
    numbers: Array
    f: Array
    log_numbers_sd: Array
    log_f_sd: Array
    spawning_biomass: Series
    fbar: Series
    recruits: Series
    predicted: tuple[Array, ...]
    residuals: tuple[Array, ...]
    catchability: tuple[Array, ...]
    observation_sd: tuple[Array, ...]
    process_sd: Array
    catch_multiplier: Array
    uncertainty: StateCovariance
    warm: WarmStart

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else " ".join(("not converged.", *self.problems))
        return f"Fit to {self.data}: nll {self.nll:.3f}, last SSB {self.spawning_biomass.estimate[-1]:.4g}, {verdict}"

    @property
    def converged(self) -> bool:
        return not self.problems

    def state_covariance(self, last: int = 1) -> Array:
        """The joint covariance of the last years' states, year by year: ln N by age, and then ln F by state."""
        return self.uncertainty.joint(last)


def fit(data: Data, configuration: Configuration | None = None, start: WarmStart | None = None) -> Fit:
    """By default in SAM's default configuration, and from a guess made from the catches."""
    if data.replicates is not None:
        raise InputError("fit takes one data set. Choose one with data.replicate(i), or give the batch to refit.")
    configuration = configuration or Configuration.default(data)
    likelihood = Likelihood(data, configuration)
    if start is None:
        parameters, states = first_guess(data, likelihood.equations)
    else:
        start.check(likelihood.equations, 1)
        parameters, states = start.parameters[0], on_years_of(data, configuration, start.states)[0]
    search = Search(likelihood, likelihood.batch(data), parameters, states)
    if (optimum := search.run()) is None:
        raise InputError(
            "These data do not determine the numbers and F at age, so the assessment cannot be fitted. Look for too "
            "few years, ages with hardly any values, old ages that no fleet tells apart, or values that are infinite."
        )
    search.at(optimum.parameters[None])  # which leaves its factors and residuals in the working space
    return _described(data, likelihood, optimum)


def retrospective(full: Fit, peels: int = 5) -> list[Fit]:
    """Fits without the last year, the last two, and so on. Each has its own verdict."""
    require_whole("peels", peels, 1, len(full.data.years) - 3)
    return [fit(full.data.peeled(years), full.configuration, full.warm) for years in range(1, peels + 1)]


def mohns_rho(full: Fit, peels: Sequence[Fit]) -> dict[str, float]:
    """The mean relative gap between a peel's last estimate and the full fit's. Fbar's is in the last year of catch."""
    gaps: dict[str, list[float]] = {"spawning_biomass": [], "fbar": [], "recruits": []}
    for peel in peels:
        last_catch = np.flatnonzero(peel.data.fleets[0].observed.any(axis=1))[-1]
        for name, found in gaps.items():
            year = last_catch if name == "fbar" else len(peel.data.years) - 1
            found.append(getattr(peel, name).estimate[year] / getattr(full, name).estimate[year] - 1)
    return {name: float(np.mean(found)) for name, found in gaps.items()}


def _described(data: Data, likelihood: Likelihood, optimum: Optimum) -> Fit:
    c, p, ages = likelihood.equations.configuration, likelihood.parameters, len(data.ages)
    covariance, natural = optimum.inverse(optimum.free), p.natural(optimum.parameters)
    in_sam, slopes = p.as_in_sam(optimum.parameters)
    uncertainty = StateCovariance.after(likelihood, optimum.slopes, covariance)
    by_year = uncertainty.by_year()
    sds = np.sqrt(np.diagonal(by_year, axis1=1, axis2=2))
    numbers, f = numbers_and_f(optimum.states, c)
    to_state = c.f_states[:, None] == np.arange(c.f_states.max() + 1)

    def series(total: Array, by_log_n: Array, by_log_f: Array) -> Series:
        slope = np.hstack([by_log_n, by_log_f @ to_state]) / np.where(total > 0, total, np.nan)[:, None]
        return Series(total, np.sqrt(np.einsum("yi,yij,yj->y", slope, by_year, slope)))

    def by_fleet(kind: str, keys: np.ndarray, unused: float) -> tuple[Array, ...]:
        values = np.append(natural[p.of[kind]], unused)
        return tuple(values[row[data.columns(fleet)]] for row, fleet in zip(keys, data.fleets, strict=True))

    spawners, in_fbar, log_scales = data.spawners(numbers, f), np.zeros(ages), np.zeros_like(f)
    in_fbar[c.fbar_columns(data)] = 1 / (c.fbar_ages[1] - c.fbar_ages[0] + 1)
    for year, keys in zip(c.scaled_years, c.scales, strict=True):
        log_scales[data.years == year] = np.append(natural[p.of["logScale"]], 0.0)[keys]
    predicted, residuals = _predicted(data, likelihood, natural)
    return Fit(
        data=data,
        configuration=c,
        nll=optimum.nll,
        problems=_problems(optimum, p) + _undetermined(data, sds),
        notes=_notes(optimum, p),
        names=p.names,
        parameters=in_sam,
        covariance=covariance * np.outer(slopes, slopes),
        numbers=numbers,
        f=f,
        log_numbers_sd=sds[:, :ages],
        log_f_sd=sds[:, ages:] @ to_state.T,
        spawning_biomass=series(spawners.sum(axis=1), spawners, -spawners * f * data.f_before_spawning),
        fbar=series(f @ in_fbar, np.zeros_like(f), f * in_fbar),
        recruits=Series(numbers[:, 0], sds[:, 0]),
        predicted=predicted,
        residuals=residuals,
        catchability=tuple(map(np.exp, by_fleet("logFpar", c.catchability, 0.0))),
        observation_sd=by_fleet("logSdLogObs", c.observation_sd, np.nan),
        process_sd=natural[p.of["logSdLogN"]][c.n_sd],
        catch_multiplier=np.exp(log_scales),
        uncertainty=uncertainty,
        warm=WarmStart(
            optimum.parameters[None],
            optimum.inverse(np.ones(p.count, dtype=bool), least=1.0)[None].astype(np.float32),
            optimum.states[None].astype(np.float32),
        ),
    )


def _predicted(data: Data, likelihood: Likelihood, natural: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """And the standardised residuals."""
    e, work = likelihood.equations, likelihood.work
    predicted, residuals = (tuple(np.full_like(fleet.values, np.nan) for fleet in data.fleets) for _ in range(2))
    for i, each in enumerate(e.residuals[: e.observations]):
        logs, weights = work.inputs[:, e.ages + i, 0], work.inputs[:, e.ages + e.observations + i, 0]
        gaps = work.residuals[:, i, 0]
        predicted[each.fleet][:, each.column] = np.exp(logs - gaps)
        residuals[each.fleet][:, each.column] = np.where(
            weights > 0, gaps * np.sqrt(weights) / natural[each.sd], np.nan
        )
    return predicted, residuals


def _problems(optimum: Optimum, p: Parameters) -> tuple[str, ...]:
    problems, names = [], np.array(p.names)[optimum.free]
    if optimum.decrement > CONVERGED:
        gradient = np.abs(optimum.gradient[optimum.free])
        problems.append(f"The gradient is still {gradient.max():.2g}, in {names[gradient.argmax()]}.")
    values, vectors = np.linalg.eigh(optimum.hessian[np.ix_(optimum.free, optimum.free)])
    if values.min(initial=np.inf) < LEAST_CURVATURE:
        flat = names[np.abs(vectors[:, 0]).argmax()]
        problems.append(f"The likelihood has no clear peak, above all in {flat}, so the sds mean little.")
    return tuple(problems)


def _undetermined(data: Data, sds: Array) -> tuple[str, ...]:
    year, state = np.unravel_index(np.argmax(sds), sds.shape)
    what = f"N at age {data.ages[state]}" if state < len(data.ages) else "F"
    return () if sds.max() < MOST_STATE_SD else (f"The data do not determine {what} in {data.years[year]}.",)


def _notes(optimum: Optimum, p: Parameters) -> tuple[str, ...]:
    natural, notes = p.natural(optimum.parameters), []
    for k in np.flatnonzero(~optimum.free):
        what = "an sd" if k < p.sds.stop else "a correlation"
        held = "has no data" if optimum.unused[k] else f"is at its bound, {what} of {natural[k]:.4g}"
        notes.append(f"{p.names[k]} {held}.")
    return tuple(notes)
