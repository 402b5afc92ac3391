"""What the estimated numbers do that F and M do not explain, and the process error that projections keep."""

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import require_number
from operating_models.importers.history import Remarks
from operating_models.importers.ices import mortality
from operating_models.importers.ices.estimates import Estimates

_OTHER_M = 0.02  # a mean gap in log survival that is worth a warning, if it also stands out from the noise


def gaps(estimates: Estimates) -> Array:
    """(year, class) ln(N / survivors from the year before), NaN with no fish. Classes are those of the year before.

    The last age counts only if it alone follows the first: many fits without process error have a last age that
    does not follow the plus group's equation.
    """
    numbers, f, m = estimates.numbers, estimates.f, estimates.m
    if len(estimates.ages) > 2:
        each = m[:-1, :, :-2] - mortality.losses(numbers, f)
    else:
        surviving = (numbers * np.exp(-f - m))[:-1].sum(axis=2)
        each = np.log(np.where(numbers[1:, :, 1] > 0, numbers[1:, :, 1], np.nan) / surviving)
    return np.where(np.isfinite(each), each, np.nan).reshape(len(each), -1)


def _lasting(each: Array) -> Array:
    """(class,) the usual gap, which another M than the assessment's would leave."""
    return np.nanmedian(np.where(np.isnan(each).all(axis=0), 0, each), axis=0)


def measured(estimates: Estimates) -> float:
    """The sd of the gaps, or zero if most differ from their age's usual one by no more than rounding."""
    each = gaps(estimates)
    if np.isnan(each).all() or np.nanmedian(np.abs(each - _lasting(each))) < mortality.ROUNDING:
        return 0.0
    return float(np.nanstd(each))


def process_error(estimates: Estimates, given: float | None, remarks: Remarks) -> float | Array:
    """The sd for projections, as a number or (class,): the user's, or the source's own, or else that measured."""
    own, sd = estimates.source.process_error, measured(estimates)
    _remark_on_m(estimates, remarks)
    _remark_on_plus_group(estimates, remarks)
    said = []
    if sd:
        said.append(
            f"The estimated numbers stray from last year's survivors with a log sd of {sd:.2f}, as in a state-space "
            "fit. So SSB is checked from each year's own numbers, and replayed catches are not the reported ones."
        )
    projected: float | Array = sd
    if given is not None:
        require_number("The sd of process error", given, 0, 2)
        said.append(f"Projections have the chosen process error in survival, with an sd of {given:g}.")
        projected = given
    elif own is not None and np.any(own):
        by_age = np.broadcast_to(own, estimates.ages.shape)
        sds = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (by_age[1:].min(), by_age[1:].max())))
        said.append(f"Projections keep the fit's own process error in survival, with an sd of {sds}.")
        projected = np.tile(by_age, estimates.numbers.shape[1])
    elif sd:
        said.append(
            "Projections keep that as process error in survival. Smoothed estimates understate it, by about half for "
            "SAM's cod and herring: give the fit's own with --process-error, or 0 for none."
        )
    if said:
        remarks.notes.append(" ".join(said))
    return projected


def _remark_on_m(estimates: Estimates, remarks: Remarks) -> None:
    """If the gaps lean one way at all ages, or else at one."""
    if np.isnan(each := gaps(estimates)).all():
        return
    lasting = _lasting(each)
    noise, worst = np.nanstd(each - lasting), np.abs(lasting).argmax()
    age = estimates.ages[worst % max(len(estimates.ages) - 2, 1)]
    if abs(overall := np.nanmedian(each)) > max(_OTHER_M, np.nanstd(each) / 2):
        bias, where = overall, ""
    elif abs(lasting[worst]) > max(_OTHER_M, 2 * noise):
        bias, where = lasting[worst], f" at age {age}"
    else:
        return
    remarks.warnings.append(
        f"N and F imply an M{where} that is {abs(bias):.2f} {'lower' if bias > 0 else 'higher'} than that of "
        f"{estimates.source.tables['natural mortality'].name}, which is used. Is it the assessment's own?"
    )


def _remark_on_plus_group(estimates: Estimates, remarks: Remarks) -> None:
    if mortality.ends_without_plus_group(estimates.numbers, estimates.f + estimates.m):
        m, spawning = estimates.m[-1], estimates.spawning
        unfished = np.exp(m - m.cumsum(axis=1) - spawning.m_share[-1] * m) * (spawning.maturity * spawning.weights)[-1]
        added = (unfished[:, -1] / np.expm1(m[:, -1])).sum() / unfished.sum()
        (remarks.warnings if added > 0.05 else remarks.notes).append(
            f"In the source no fish outlives age {estimates.ages[-1]}. In the OM that age is a plus group, which adds "
            f"{added:.0%} to unfished SSB, and less under fishing."
        )
