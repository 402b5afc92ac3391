"""What the estimated numbers do that F and M do not explain, and the process error that projections keep."""

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import require_number
from operating_models.importers.history import Remarks
from operating_models.importers.ices import mortality
from operating_models.importers.ices.estimates import Estimates

_OTHER_M = 0.02  # a mean gap in log survival that is worth a warning, if it also stands out from the noise


def gaps(estimates: Estimates) -> Array:
    """ln(N / survivors from the year before), flat. The last age counts only if it alone follows the first.

    Many fits without process error have a last age that does not follow the plus group's equation.
    """
    numbers, f, m = estimates.numbers, estimates.f, estimates.m
    if len(estimates.ages) > 2:
        each = m[:-1, :, :-2] - mortality.losses(numbers, f)
    else:
        surviving = (numbers * np.exp(-f - m))[:-1].sum(axis=2)
        each = np.log(np.where(numbers[1:, :, 1] > 0, numbers[1:, :, 1], np.nan) / surviving)
    return each[np.isfinite(each)]


def measured(estimates: Estimates) -> float:
    """The sd of the gaps, or zero if most are no more than rounding."""
    each = gaps(estimates)
    if not len(each) or np.median(np.abs(each - np.median(each))) < mortality.ROUNDING:
        return 0.0
    return float(each.std())


def process_error(estimates: Estimates, given: float | None, remarks: Remarks) -> float | Array:
    """The sd for projections, as a number or (class,): the user's, or the source's own, or else that measured."""
    own, sd = estimates.source.process_error, measured(estimates)
    _remark_on_misfits(estimates, remarks)
    if sd:
        remarks.notes.append(
            f"The estimated numbers do not follow from last year's, F and M: the gaps have a log sd of {sd:.2f}, as "
            "in a state-space fit with process error in survival. SSB is reproduced from each year's own numbers, "
            "but not by a replay from the first year alone. Replayed catches are the fit's, not those reported."
        )
    if given is not None:
        require_number("The sd of process error", given, 0, 2)
        remarks.notes.append(f"Projections have the chosen process error in survival, with an sd of {given:g}.")
        return given
    if own is not None and np.any(own):
        by_age = np.broadcast_to(own, estimates.ages.shape)
        sds = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (by_age[1:].min(), by_age[1:].max())))
        remarks.notes.append(f"Projections keep the fit's own process error in survival, with an sd of {sds}.")
        return np.tile(by_age, estimates.numbers.shape[1])
    if sd:
        remarks.notes.append(
            f"Projections keep that process error of {sd:.2f}. Smoothed estimates understate it: SAM's own sd is about "
            "twice theirs for cod and herring. Give the fit's own with --process-error, or 0 for none."
        )
    return sd


def _remark_on_misfits(estimates: Estimates, remarks: Remarks) -> None:
    each = gaps(estimates)
    if len(each) and abs(bias := np.median(each)) > max(_OTHER_M, each.std() / 2):
        remarks.warnings.append(
            f"N and F imply an M that is {abs(bias):.2f} {'lower' if bias > 0 else 'higher'} than that of "
            f"{estimates.source.tables['natural mortality'].name}, which is used. Is it the assessment's own?"
        )
    if mortality.ends_without_plus_group(estimates.numbers, estimates.f + estimates.m):
        m, spawning = estimates.m[-1], estimates.spawning
        unfished = np.exp(m - m.cumsum(axis=1) - spawning.m_share[-1] * m) * (spawning.maturity * spawning.weights)[-1]
        added = (unfished[:, -1] / np.expm1(m[:, -1])).sum() / unfished.sum()
        (remarks.warnings if added > 0.05 else remarks.notes).append(
            f"In the source no fish outlives age {estimates.ages[-1]}. In the OM that age is a plus group, which adds "
            f"{added:.0%} to unfished SSB, and less under fishing."
        )
