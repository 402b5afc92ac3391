"""From a model to its `Solution`: the mode, intervals, and draws from the Hessian or the posterior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.fitting.importance import weigh
from mse.fitting.libraries import require_library
from mse.fitting.optimiser import Mode, briefly, density_peak, find_mode
from mse.fitting.solution import POSTERIOR_DRAWS, Solution, Uncertainty
from mse.fitting.target import SHORTFALL_LIMIT, Target
from mse.support.arrays import Z95, Array
from mse.support.errors import InputError

REJECTED = "draws rejected as unable to give the catches"


def solve(
    target: Target,
    *,
    watched: Sequence[str],
    kept: Sequence[str],
    uncertainty: Uncertainty,
    draws: int,
    jitter: int,
    seed: int,
    fall_back_on_nuts: bool = True,
    mode: Mode | None = None,
) -> Solution:
    """`watched` are the positive quantities of the report that get intervals. They and `kept` are kept by draw.

    A report's "shortfall" is the largest share of any catch that the model's stock could not give.
    fall_back_on_nuts: if draws from the Hessian cannot be corrected. Otherwise they are used, with a warning.
    mode: if it has been found already.
    """
    if uncertainty == "posterior":
        require_library("NumPyro")
    mode = mode or find_mode(target, jitter, seed)
    report, warnings = target.report(mode.u), mode.warnings
    if not _feasible(report):
        warnings += (f"THE FITTED STOCK CANNOT GIVE THE CATCHES: one is {report['shortfall']:.2%} short.",)
    solution = Solution(uncertainty, "mode", report, {}, mode.diagnostics, warnings)
    if uncertainty == "none":
        return replace(solution, intervals=_delta_intervals(target, mode, watched), notes=_held_note(target, mode))
    names = list(dict.fromkeys([*watched, *kept]))
    if uncertainty == "hessian":
        solution = _from_hessian(solution, target, mode, names, watched, draws, seed, fall_back_on_nuts)
    else:
        solution = _by_nuts(solution, target, density_peak(target, mode.u), names, watched, draws, seed)
        of_mode = {f"mode: {name}": value for name, value in mode.diagnostics.items()}
        solution = replace(solution, diagnostics={**solution.diagnostics, **of_mode})
        if not mode.converged:
            doubt = "The mode did not converge, so estimates at the mode are unreliable. The draws are not affected."
            solution = replace(solution, warnings=(*solution.warnings, doubt))
    intervals = {name: np.quantile(solution.draws[name], [0.025, 0.975], axis=0) for name in watched}
    return replace(solution, intervals=intervals)


def _by_nuts(
    at_mode: Solution,
    target: Target,
    peak: tuple[Array, Array],
    names: Sequence[str],
    watched: Sequence[str],
    draws: int,
    seed: int,
) -> Solution:
    from mse.fitting.sampler import judge, sample

    u, divergent = sample(target, *peak, draws, seed)
    drawn = _stack([target.report(each) for each in u.reshape(-1, u.shape[-1])], names)
    traces = {
        name: drawn[name].reshape(u.shape[:2]) for name in watched if drawn[name].ndim == 1 and np.ptp(drawn[name]) > 0
    }
    diagnostics, warnings = judge(u, traces, divergent)
    return replace(
        at_mode, method="posterior by NUTS", diagnostics=diagnostics, warnings=warnings, draws=drawn, traces=traces
    )


def _from_hessian(
    at_mode: Solution,
    target: Target,
    mode: Mode,
    names: Sequence[str],
    watched: Sequence[str],
    draws: int,
    seed: int,
    fall_back_on_nuts: bool,
) -> Solution:
    """Draws corrected by their importance weights, where those can be relied on."""
    peak, random = density_peak(target, mode.u), np.random.default_rng(seed)
    weighted = weigh(target, *peak, draws, random)
    checks = {
        "draws": draws,
        "proposals": len(weighted.u),
        "effective proposals": weighted.effective,
        "Pareto k of the weights": weighted.pareto_k,
        REJECTED: weighted.rejected,
    }
    if weighted.reliable:
        return replace(
            at_mode,
            method="mode, with draws from the Hessian corrected by importance weights",
            diagnostics={**at_mode.diagnostics, **checks},
            draws=_stack([target.report(each) for each in weighted.resample(draws, random)], names),
        )
    failure = (
        f"Draws from the Hessian are too unlike the posterior to be corrected (Pareto k {weighted.pareto_k:.2f}; "
        f"{len(weighted.u):,} proposals are worth {weighted.effective:,.0f})"
    )
    if not fall_back_on_nuts:
        drawn, rejected = _normal_draws(target, mode, names, draws, seed)
        warning = f'{failure}. They are used as they are, so risks may be far out. Set uncertainty="posterior".'
        return replace(
            at_mode,
            method="mode, with uncorrected draws from the Hessian",
            diagnostics={**at_mode.diagnostics, **checks, REJECTED: rejected},
            warnings=(*at_mode.warnings, warning),
            draws=drawn,
            notes=_held_note(target, mode),
        )
    require_library("NumPyro")
    chains = _by_nuts(at_mode, target, peak, names, watched, max(draws, POSTERIOR_DRAWS), seed)
    thinned = np.arange(draws) * chains.count // draws
    diagnostics = {**at_mode.diagnostics, **chains.diagnostics, **checks, "draws before thinning": chains.count}
    if not mode.converged:
        diagnostics["converged"] = "no"
    return replace(
        chains,
        method="mode, with draws by NUTS",
        diagnostics=diagnostics,
        warnings=at_mode.warnings + chains.warnings,
        draws={name: values[thinned] for name, values in chains.draws.items()},
        notes=(f"{failure}, so the draws are by NUTS, thinned from {chains.count:,}.",),
    )


def _held_note(target: Target, mode: Mode) -> tuple[str, ...]:
    held = np.array(target.space.names)[mode.held & ~target.space.nuisance]
    return (f"Intervals take {briefly(held)} as known, so they are too narrow.",) if len(held) else ()


def _feasible(report: dict[str, Array]) -> bool:
    return bool(np.isfinite(report["objective"]) and report.get("shortfall", 0.0) < SHORTFALL_LIMIT)


def _stack(reports: list[dict[str, Array]], names: Sequence[str]) -> dict[str, Array]:
    return {name: np.array([report[name] for report in reports]) for name in names}


def _delta_intervals(target: Target, mode: Mode, names: Sequence[str], step: float = 1e-5) -> dict[str, Array]:
    """Lognormal limits, from how ln of each quantity changes along each axis of the covariance."""
    centre = _stack([target.report(mode.u)], names)
    shifts = [np.zeros_like(mode.u), *(step * mode.root.T)]
    ahead, behind = (_stack([target.report(mode.u + sign * shift) for shift in shifts], names) for sign in (1, -1))
    intervals = {}
    for name in names:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            sd = np.linalg.norm((ahead[name] - behind[name]) / (2 * step * centre[name]), axis=0)
            intervals[name] = centre[name] * np.exp(np.multiply.outer([-Z95, Z95], sd))
    return intervals


def _normal_draws(
    target: Target, mode: Mode, names: Sequence[str], count: int, seed: int
) -> tuple[dict[str, Array], int]:
    random, rejected = np.random.default_rng(seed), 0
    reports: list[dict[str, Array]] = []
    while len(reports) < count:
        report = target.report(mode.u + mode.root @ random.standard_normal(mode.root.shape[1]))
        if _feasible(report):
            reports.append(report)
        elif (rejected := rejected + 1) > 10 * count:
            raise InputError('Hardly any draw from the Hessian can give the catches. Use uncertainty="posterior".')
    return _stack(reports, names), rejected
