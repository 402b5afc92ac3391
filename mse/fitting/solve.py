"""From a model to its `Solution`: the mode, intervals, and draws from the Hessian or the posterior."""

from collections.abc import Sequence

import numpy as np

from mse.arrays import Array
from mse.errors import InputError
from mse.fitting.optimiser import Mode, find_mode
from mse.fitting.solution import Solution, Uncertainty
from mse.fitting.target import Target
from mse.statistics.sampling import Z95

MOST_REJECTED = 0.1


def solve(
    target: Target,
    *,
    watched: Sequence[str],
    kept: Sequence[str],
    uncertainty: Uncertainty,
    draws: int,
    jitter: int,
    seed: int,
) -> Solution:
    """`watched` are the positive quantities of the report that get intervals. They and `kept` are kept by draw.

    A report's "shortfall" is the largest share of any catch that the model's stock could not give.
    """
    mode = find_mode(target, jitter, seed)
    report = target.report(mode.u)
    diagnostics, warnings, names = mode.diagnostics, mode.warnings, list(dict.fromkeys([*watched, *kept]))
    if not _feasible(report):
        warnings += (f"THE FITTED STOCK CANNOT GIVE THE CATCHES: one is {report['shortfall']:.2%} short.",)
    if uncertainty != "posterior":
        intervals = _delta_intervals(target, mode, watched)
        drawn: dict[str, Array] = {}
        if uncertainty == "hessian":
            drawn, rejected = _hessian_draws(target, mode, names, draws, seed)
            diagnostics |= {"draws": draws, "draws rejected as unable to give the catches": rejected}
            if rejected > MOST_REJECTED * (draws + rejected):
                warnings += (
                    f"{rejected} of {draws + rejected} draws from the Hessian could not give the catches. Try NUTS.",
                )
        return Solution(uncertainty, report, intervals, diagnostics, warnings, drawn)

    from mse.fitting.sampler import judge, sample

    u, divergent = sample(target, mode.u, draws, seed)
    drawn = _stack([target.report(each) for each in u.reshape(-1, u.shape[-1])], names)
    traces = {
        name: drawn[name].reshape(u.shape[:2]) for name in watched if drawn[name].ndim == 1 and np.ptp(drawn[name]) > 0
    }
    judged, warnings = judge(u, traces, divergent)
    diagnostics = judged | {f"mode: {name}": value for name, value in diagnostics.items()}
    if diagnostics["mode: converged"] == "no":
        warnings += ("The mode did not converge, so estimates at the mode are unreliable. The draws are not affected.",)
    intervals = {name: np.quantile(drawn[name], [0.025, 0.975], axis=0) for name in watched}
    return Solution(uncertainty, report, intervals, diagnostics, warnings, drawn, traces)


def _feasible(report: dict[str, Array]) -> bool:
    return bool(np.isfinite(report["objective"]) and report.get("shortfall", 0.0) < 1e-8)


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


def _hessian_draws(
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
