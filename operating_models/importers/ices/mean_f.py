"""The ages of the mean F, to which the source's F_MSY refers."""

from itertools import combinations_with_replacement

import numpy as np

from mse.support.errors import InputError
from operating_models.importers.history import Remarks, Span, span_of, written
from operating_models.importers.ices.estimates import Estimates

SAME = 0.01  # the largest relative gap from a summary's mean F that rounding explains


def ages_of_mean_f(estimates: Estimates, given: Span | None, remarks: Remarks) -> Span | None:
    """The user's, or those that the source names, unless only others give its summary's F."""
    ages, stated = estimates.ages, estimates.source.f_ages
    if stated and not ages[0] <= stated[0] <= stated[1] <= ages[-1]:
        stated = None
    closest = _closest(estimates)
    matching = closest if closest and _gap(estimates, closest) < SAME else None
    if stated and matching and _gap(estimates, stated) < SAME:
        matching = stated
    own = matching or stated
    span = own if given is None else span_of("ages of mean F", given, ages)

    if closest and (span is None or _gap(estimates, span) >= SAME):
        ours = "any range of ages" if span is None else f"ages {written(span)}"
        remarks.warnings.append(
            f"Mean F over {ours} is not the summary's; {written(closest)} come closest, within "
            f"{_gap(estimates, closest):.0%}."
        )
    if span is None and "f_msy" in estimates.source.points:
        raise InputError(
            "F_MSY is a mean F over some ages, and no column 'fbar' of summary.csv matches any range of "
            "them. Give the ages, as in --f-ages 2-4."
        )
    if span is None:
        remarks.notes.append("F is that of the most fished age. --f-ages makes it a mean over ages.")
    elif given is not None:
        _compare_with_own(estimates, span, own, remarks)
    elif stated and span != stated:
        remarks.warnings.append(
            f"The source names ages {written(stated)} for mean F, but its summary's is that of ages {written(span)}, "
            "which are used."
        )
    else:
        origin = "as in the source" if stated else "which gives the summary's"
        remarks.notes.append(f"F is the mean over ages {written(span)}, {origin}.")
    return span


def _gap(estimates: Estimates, span: Span) -> float:
    """From the summary's mean F: relative, with room for one that is rounded to three decimals."""
    theirs = estimates.summary("fbar")
    known = theirs > 0
    return float(np.max(np.abs(estimates.mean_f(span) - theirs)[known] / (theirs[known] + 0.05)))


def _closest(estimates: Estimates) -> Span | None:
    if not (estimates.summary("fbar") > 0).any():
        return None
    return min(combinations_with_replacement(estimates.ages.tolist(), 2), key=lambda span: _gap(estimates, span))


def _compare_with_own(estimates: Estimates, span: Span, own: Span | None, remarks: Remarks) -> None:
    if own and own != span and "f_msy" in estimates.source.points and (theirs := estimates.mean_f(own)[-1]) > 0:
        remarks.warnings.append(
            f"The source's F_MSY is taken to be over ages {written(span)}, though its mean F is over {written(own)}. "
            f"In {estimates.years[-1]} the first mean is {estimates.mean_f(span)[-1] / theirs:.2f} times the second."
        )
