"""The likelihood of the production model, and its fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.fitting.parameters import Estimated, normal_cost, start_of
from mse.fitting.solution import Solution
from mse.fitting.solve import solve
from mse.fitting.target import Report, Target, jax, jnp
from operating_models.production.model import Production, msy_point, surplus, without_overshoot
from operating_models.production.settings import ProductionSettings

FLOOR = 1e-3  # of K. Below it biomass tapers instead of going negative, and the fit is penalised.
CATCH_PENALTY = 1e4


def _next_depletion(depletion: Any, taken: Any, r: Any, shape: float) -> Any:
    left = depletion + surplus(depletion, r, shape, jnp) - taken
    left = without_overshoot(left, depletion, taken, 1.0, Production.max_harvest_rate, jnp)
    return jnp.where(left > FLOOR, left, FLOOR / (2 - jnp.minimum(left, FLOOR) / FLOOR))


def model(recipe: ProductionSettings, shape: float, values: Report) -> Report:
    """With process error the parameters are the yearly ln(B / K) themselves, which NUTS explores more easily."""
    data, seen = recipe.data, ~np.isnan(recipe.data.index)
    names = ("r", "K", "initial_depletion", "process_sd", "index_sd")
    r, K, first, process_sd, index_sd = (jnp.asarray(values.get(name, getattr(recipe, name)), float) for name in names)
    taken, report = data.catch.sum(axis=1) / K, {}
    if "log_depletion" in values:
        depletion = jnp.concatenate([first[None], jnp.exp(values["log_depletion"])])
        expected = _next_depletion(depletion[:-1], taken, r, shape)
        errors = depletion[1:] / expected
        report["nll_process"] = normal_cost(jnp.log(errors) + process_sd**2 / 2, process_sd, jnp).sum()
    else:
        expected = jax.lax.scan(lambda d, c: (_next_depletion(d, c, r, shape),) * 2, first, taken)[1]
        depletion, errors = jnp.concatenate([first[None], expected]), jnp.ones(len(taken))

    known = np.where(seen, 0.0 if recipe.index_errors is None else recipe.index_errors, 1.0)
    sd = jnp.sqrt(known**2 + index_sd**2)
    log_ratio, precision = (np.log(np.where(seen, data.index, 1.0)) - jnp.log(K * depletion[:-1, None]), seen / sd**2)
    log_q = (precision * log_ratio).sum(axis=0) / precision.sum(axis=0)
    terms = (seen * normal_cost(log_ratio - log_q, sd, jnp)).sum(axis=0)
    report |= {f"nll_index_{name}": term for name, term in zip(data.series, terms, strict=True)}
    excess = jnp.maximum(taken / depletion[:-1] / Production.max_harvest_rate - 1, 0) + jnp.maximum(
        1 - expected / FLOOR, 0
    )
    b_msy, f_msy = msy_point(r, shape, Production.max_harvest_rate, jnp)
    return {
        **report,
        "objective": sum(report.values()) + CATCH_PENALTY * (jnp.log1p(excess) ** 2).sum(),
        "log_jacobian": -0.5 * jnp.log(precision.sum(axis=0)).sum(),  # integrates out each ln q, under a flat prior
        "shortfall": excess.max(),
        "r": r,
        "K": K,
        "initial_depletion": first,
        "process_sd": process_sd,
        "MSY": f_msy * b_msy * K,
        "depletion": depletion[-2],
        "b_over_bmsy": depletion[-2] / b_msy,
        "biomass": K * depletion,
        "status": depletion / b_msy,
        "process_errors": errors,
        "q": jnp.exp(log_q),
        "sd_by_year": sd,
        "future_index_sd": jnp.sqrt((seen * sd**2).sum(axis=0) / seen.sum(axis=0)),
    }


def _first_path(recipe: ProductionSettings, K: float) -> Any:
    path = [start_of(recipe.initial_depletion)]
    for catch in recipe.data.catch.sum(axis=1):
        path.append(max(path[-1] + surplus(path[-1], start_of(recipe.r), recipe.exponent) - catch / K, 0.1))
    return np.log(path[1:])


def fit(recipe: ProductionSettings, settings: dict[str, Any]) -> Solution:
    catch = recipe.data.catch.sum(axis=1)
    # A stock that could give every catch with little help from growth is a safe place to start.
    start = min(max(6 * catch.max() / start_of(recipe.r), 3 * catch.max()), 500 * catch.max())
    K = recipe.K or Estimated(start, catch.max(), 1000 * catch.max(), log=True)
    given = {"r": recipe.r, "K": K, "initial_depletion": recipe.initial_depletion, "process_sd": recipe.process_sd}
    parameters = {name: value for name, value in given.items() if isinstance(value, Estimated)}
    watched = dict.fromkeys(["r", "K", *parameters, "MSY", "depletion", "b_over_bmsy", "biomass", "status"])
    if isinstance(sd := recipe.index_sd, Estimated):
        each = np.full(len(recipe.data.series), sd.start)
        parameters["index_sd"] = replace(sd, start=each, nuisance=recipe.index_errors is not None)
    if start_of(recipe.process_sd):
        parameters["log_depletion"] = Estimated(_first_path(recipe, start_of(K)))
    target = Target(partial(model, recipe, recipe.exponent), parameters)
    return solve(
        target, watched=list(watched), kept=("process_sd", "process_errors", "q", "future_index_sd"), **settings
    )
