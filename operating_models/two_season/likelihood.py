"""The likelihood of the two-season model, and its fit.

The parameters are ln(B / K) of each January, not the recruitment residuals that they imply. Every year can
then be worked out at once, and NUTS meets a far rounder posterior. The mode is the same either way; the
posterior needs the Jacobian, which is triangular.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mse.fitting.parameters import Estimated, normal_cost
from mse.fitting.solution import Solution
from mse.fitting.solve import solve
from mse.fitting.target import Report, Target, jax, jnp
from mse.support.arrays import Array
from operating_models.age_structured.recruitment import relative_recruitment
from operating_models.two_season.data import DIRECTED, FITTED, SEASONS
from operating_models.two_season.model import MEASURED

LEAST = 1e-6  # of K. Below it a log carries on as a straight line, so that the search can find its way back.
STEEP = 1e4  # weight of squared excesses over a limit


def _log(x: Any, K: Any) -> Any:
    return jnp.log(jnp.maximum(x, LEAST * K)) + jnp.minimum(x / (LEAST * K) - 1, 0) * 1e-4


def _total_f(catch_ratio: Any, g: Any, length: float, direction: int) -> tuple[Any, Any]:
    """F such that catch / biomass = F |exp(direction x length x Z) - 1| / Z, and that ratio's slope in F.

    With direction -1 the biomass is that at the season's start, and with 1 that at its end.
    """

    def step(f: Any, catch_ratio: Any, g: Any) -> tuple[Any, Any]:
        z = g + f
        grown = jnp.exp(direction * length * z)
        mean = direction * (grown - 1) / z
        slope = mean + f * (length * grown - mean) / z
        return jnp.clip(f - (f * mean - catch_ratio) / slope, 0, 50), slope

    frozen = jax.lax.stop_gradient((catch_ratio, g))
    f = jnp.log1p(frozen[0]) / length if direction > 0 else jnp.zeros_like(catch_ratio)
    f = jax.lax.fori_loop(0, 6, lambda _, f: step(f, *frozen)[0], f)
    # Two differentiated steps from the root give its first and second derivatives, as the Jacobian needs.
    return step(step(f, catch_ratio, g)[0], catch_ratio, g)


def _baranov(recipe: Any, values: Report, opening: Any, closing: Any) -> Report:
    catch, g = recipe.seasonal.catch, values["g"]
    total = catch.sum(axis=1)
    shares = catch / np.maximum(total, 1e-300)[:, None]
    early, early_slope = _total_f(total[:, 0] / opening, g, SEASONS[0], -1)
    late, late_slope = _total_f(total[:, 1] / closing, g, SEASONS[1], 1)
    april, z = opening * jnp.exp(-SEASONS[0] * (g + early)), g + late
    pool = closing * jnp.exp(SEASONS[1] * z)
    f = shares * jnp.stack([early, late], axis=1)[:, None]
    eta = jnp.exp(values["disturbance"] + recipe.eta_line[0] * jnp.log(values["R0"]) + recipe.eta_line[1])
    pool_slope = 1 - SEASONS[1] * total[:, 1] / closing / late_slope  # d ln(pool) / d ln(closing)
    report = {
        "eta": eta,
        "recruitment": (pool - april) * jnp.exp(-SEASONS[1] * g),
        "recruitment_slope": pool * pool_slope * jnp.exp(-SEASONS[1] * g),
        "late_f": f[:, DIRECTED, 1],
        "late_f_slope": -shares[:, DIRECTED, 1] * total[:, 1] / closing / late_slope,
        "measured": jnp.stack(
            [jnp.sqrt(opening * april), *(pool * jnp.exp(-months / 12 * z) for months in (4.5, 1, 5.5))], axis=1
        ),
        "excess": jnp.maximum(f / recipe.highest_f - 1, 0),
        "nll_catch": np.count_nonzero(catch) * normal_cost(0.0, recipe.catch_cv, np),
        "log_volume": 0.0,
    }
    if recipe.f_prior == "uniform":
        # Integrating each F over its narrow catch likelihood leaves the determinant of dF / d ln(catch).
        elasticity = [total[:, 0] / opening / early_slope, total[:, 1] / closing / late_slope / pool_slope]
        ratio = jnp.stack(elasticity, axis=1) / jnp.where(total > 0, jnp.stack([early, late], axis=1), 1.0)
        report["log_volume"] = (
            jnp.log(jnp.where(catch > 0, f, 1.0)).sum() + jnp.log(jnp.where(total > 0, ratio, 1.0)).sum()
        )
    return report


def _discrete(recipe: Any, values: Report, opening: Any, closing: Any) -> Report:
    catch, g, eta = recipe.seasonal.catch, values["g"], values["disturbance"]
    total = catch.sum(axis=1)
    before, available = opening * jnp.exp(-SEASONS[0] * g), closing + total[:, 1]
    april = before - total[:, 0]
    recruits, late_f = available - april * jnp.exp(-SEASONS[1] * g), catch[:, DIRECTED, 1] / available
    measured = [(opening + april) / 2, (april + recruits + closing) / 2, april + recruits / 2, april + recruits]
    return {
        "eta": eta,
        "recruitment": recruits,
        "recruitment_slope": closing,
        "late_f": late_f,
        "late_f_slope": -late_f * closing / available,
        "measured": jnp.stack(measured, axis=1),
        "excess": jnp.maximum(jnp.stack([total[:, 0] / before, total[:, 1] / available]) / 0.95 - 1, 0),
        "nll_eta": -jnp.log((1 - eta) / (recipe.eta_prior + (1 - recipe.eta_prior) * (1 - eta))),
        "log_volume": 0.0,
    }


def model(recipe: Any, values: Report) -> Report:
    data, baranov, sd = recipe.data, recipe.FORM == "baranov", recipe.recruitment_sd
    R0, steepness = values["R0"], jnp.asarray(values.get("steepness", recipe.steepness))
    K = R0 / -jnp.expm1(-values["g"])
    status = jnp.exp(jnp.concatenate([jnp.zeros(1), values["log_depletion"]]))
    year = (_baranov if baranov else _discrete)(recipe, values, K * status[:-1], K * status[1:])

    eta, recruits = year["eta"], year["recruitment"]
    f = year["late_f"] if recipe.same_year else jnp.concatenate([jnp.zeros(1), year["late_f"][:-1]])
    log_spared = -eta * f if baranov else jnp.log1p(-eta * f)
    expected = R0 * relative_recruitment("beverton_holt", status[:-1], steepness, jnp)
    residuals = _log(recruits, K) - jnp.log(expected) - log_spared + sd**2 / 2
    slopes = year["recruitment_slope"] / jnp.maximum(recruits, 1e-3 * K)
    if recipe.same_year:
        slopes += eta * year["late_f_slope"] / (1 if baranov else 1 - eta * f)

    seen, count = ~np.isnan(data.index), (~np.isnan(data.index)).sum(axis=0)
    log_biomass = _log(year["measured"], K)[:, np.array(MEASURED)]
    log_ratio = seen * (np.log(np.where(seen, data.index, 1.0)) - log_biomass)
    log_q = log_ratio.sum(axis=0) / count
    errors = seen * (log_ratio - log_q)
    variance, least = (errors**2).sum(axis=0) / count, recipe.least_index_sd**2
    index_sd = jnp.sqrt(jnp.maximum(variance, least) if baranov else variance + least)
    terms = count * (normal_cost(0.0, index_sd, jnp) + variance / (2 * index_sd**2))

    report = {name: value for name, value in year.items() if name.startswith("nll_")}
    report |= {f"nll_index_{name}": terms[i] for i, name in enumerate(data.series) if FITTED[i]}
    report["nll_recruitment"] = normal_cost(residuals, sd, jnp).sum()
    return {
        **report,
        "objective": sum(report.values()) + STEEP * (year["excess"] ** 2).sum(),
        "log_jacobian": jnp.log(jnp.abs(slopes)).sum() + year["log_volume"],
        "shortfall": year["excess"].max(),
        "deviance": 2 * (terms * FITTED).sum(),
        "K": K,
        "steepness": steepness,
        "eta": eta,
        "depletion": status[-1],
        "status": status,
        "biomass": K * status,
        "recruitment": recruits,
        "residuals": residuals,
        "deviations": jnp.exp(residuals - sd**2 / 2),
        "last_f": year["late_f"][-1],
        "q": jnp.exp(log_q),
        "index_sd": index_sd,
        "predicted_index": jnp.exp(log_q + log_biomass),
    }


def _profile(target: Target, R0: Estimated, mode: Solution, points: int = 16) -> Array:
    """Rows of ln R0 and the lowest objective there, from a quarter of its estimate up to its bound."""
    space = target.space
    u = space.start({name: mode.mode[name] for name in space.parameters}).clip(-10, 10)
    grid = np.linspace(np.log(max(float(mode.mode["R0"]) / 4, 1.001 * R0.low)), np.log(0.9999 * R0.high), points)
    lowest = []
    for log_r0 in grid[::-1]:
        u[0] = space.start({"R0": np.exp(log_r0)})[0]

        def rest(others: Array, held: float = u[0]) -> tuple[float, Array]:
            value, gradient = target.value_and_gradient(np.append(held, others))
            return value, gradient[1:]

        found = minimize(rest, u[1:].clip(-5, 5), method="BFGS", jac=True, options={"gtol": 1e-4})
        u[1:] = found.x
        lowest.append(found.fun)
    return np.array([grid, lowest[::-1]])


def fit(recipe: Any, settings: dict[str, Any]) -> Solution:
    given = {"R0": recipe.R0, "g": recipe.g, "steepness": recipe.steepness, "disturbance": recipe.disturbance()}
    parameters = {name: value for name, value in given.items() if isinstance(value, Estimated)}
    parameters["log_depletion"] = Estimated(np.full(len(recipe.data.years), -0.3))
    target = Target(partial(model, recipe), parameters)
    solution = solve(
        target,
        watched=("R0", "K", "steepness", "g", "eta", "depletion", "biomass", "recruitment", "status"),
        kept=("q", "index_sd", "last_f", "deviations", "deviance", *parameters),
        **settings,
    )
    more = {"profile": _profile(target, recipe.R0, solution), "nll_priors": solution.mode["prior"]}
    if solution.uncertainty == "posterior":
        # Spiegelhalter et al. (2002), with the deviance of the indices at the parameters' posterior means.
        means = target.space.start({name: solution.draws[name].mean(axis=0) for name in parameters})
        effective = solution.draws["deviance"].mean() - target.report(means)["deviance"]
        more |= {"effective_parameters": effective, "DIC": solution.draws["deviance"].mean() + effective}
    return replace(solution, mode={**solution.mode, **more})
