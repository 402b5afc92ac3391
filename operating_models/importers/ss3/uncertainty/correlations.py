"""Reading the Hessian's correlations from ADMB's .cor file or from covar.sso, and checking that they are this run's."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.ss3.uncertainty.estimates import Estimate, Estimates, label_of, number
from operating_models.importers.text import read_lines

MAX_BYTES = 500_000_000
ROUNDING = 1e-3  # a .cor file has five digits
SAME_ERROR = 0.02
MOST_NEGATIVE = -0.05  # eigenvalue that rounding can explain; -0.002 is usual


class Correlations(NamedTuple):
    """`matrix` is in the order of `estimates`."""

    estimates: dict[str, Estimate]
    matrix: Array


def read_correlations(path: Path, report: Estimates, wanted: Sequence[str]) -> Correlations:
    """Of those of the `wanted` labels that have an error."""
    lines = [line for line in read_lines(path, MAX_BYTES) if line.strip()]
    reader = _from_covar if "covar.sso" in path.name.lower() else _from_cor
    estimates, lower = reader(path, lines, report, wanted)
    if report.last not in estimates:
        raise InputError(f"{path.name} gives no error for SSB in {report.last_year}.")
    matrix = np.tril(lower, -1) + np.tril(lower, -1).T + np.eye(len(lower))
    if not np.all(np.abs(matrix) <= 1 + ROUNDING) or np.linalg.eigvalsh(matrix)[0] < MOST_NEGATIVE:
        raise InputError(f"{path.name} is cut short or damaged: some of its correlations are missing or impossible.")
    return Correlations(estimates, matrix)


def _another_run(path: Path, label: str, what: str, own: float, reported: float) -> InputError:
    return InputError(
        f"{path.name} is damaged, or from another run than the report: {what} of {label} is {own:.5g} in the "
        f"one and {reported:.5g} in the other."
    )


def _from_cor(
    path: Path, lines: list[str], report: Estimates, wanted: Sequence[str]
) -> tuple[dict[str, Estimate], Array]:
    """A row is: number, ADMB's name, value, sd, and correlations up to its own.

    The estimated parameters come first and then the derived quantities, each in the report's order.
    """
    heads = [line.split(None, 4) for line in lines]
    rows = {int(head[0]): head for head in heads if len(head) == 5 and head[0].isdecimal() and len(head[0]) < 7}
    first = min((at for at, head in rows.items() if head[1] in ("SSB_std", "SPB_std")), default=None)
    if first is None:
        raise InputError(f"{path.name} has no rows of spawning biomass. It is cut short, or not from Stock Synthesis.")
    positions = {label: each.position for label, each in report.estimated.items()}
    positions |= {label: first + i for i, label in enumerate(report.derived)}
    printed = {at: Estimate(number(head[2]), number(head[3]), at) for at, head in rows.items()}
    found = {}
    for label in wanted:
        # A report of a run without a Hessian has no errors, yet may go with the file of an earlier one.
        if label in positions and (report.every[label].sd or not report.cv(report.last)):
            found[label] = _row_of(path, label, report.every[label], printed, positions[label])
    estimates = {
        label: report.every[label]._replace(sd=row.sd)
        for label, row in sorted(found.items(), key=lambda item: item[1].position)
        if 0 < row.sd < math.inf
    }
    kept = [found[label].position for label in estimates]
    lower = np.full((len(kept), len(kept)), np.nan)
    for i, position in enumerate(kept):
        if len(cells := rows[position][4].split()) == position:
            lower[i, :i] = [number(cells[other - 1]) for other in kept[:i]]
    return estimates, lower


def _row_of(path: Path, label: str, reported: Estimate, printed: dict[int, Estimate], position: int) -> Estimate:
    """The row at `position`, or else the nearest with the report's value and error: some versions miscount."""

    def same_value(row: Estimate) -> bool:
        return math.isclose(row.value, reported.value, rel_tol=ROUNDING, abs_tol=ROUNDING * reported.sd)

    candidates = printed.values() if reported.sd else [row for row in printed.values() if row.position == position]
    if same := [row for row in candidates if same_value(row) and (_same_error(row.sd, reported) or not reported.sd)]:
        return min(same, key=lambda row: abs(row.position - position))
    if position not in printed:
        raise InputError(f"{path.name} is cut short, or from another run than the report: it lacks {label}.")
    if same_value(printed[position]):
        raise _another_run(path, label, "the standard error", printed[position].sd, reported.sd)
    raise _another_run(path, label, "the estimate", printed[position].value, reported.value)


def _from_covar(
    path: Path, lines: list[str], report: Estimates, wanted: Sequence[str]
) -> tuple[dict[str, Estimate], Array]:
    """A row ends with two labels and their correlation, or with a label, "_" and its sd."""
    known, errors, pairs = set(wanted) & set(report.every), {}, {}
    for line in lines:
        if len(cells := line.rsplit(None, 3)) == 4 and (label := label_of(cells[1])) in known:
            if cells[2] == "_":
                errors[label] = number(cells[3])
            elif (other := label_of(cells[2])) in known:
                pairs[label, other] = pairs[other, label] = number(cells[3])
    if not errors:
        raise InputError(f"{path.name} holds no correlations, as when a run has no Hessian.")
    for label in sorted(known):
        if not _same_error(errors.get(label, 0.0), report.every[label]):
            if label not in errors:
                raise InputError(f"{path.name} is cut short, or from another run than the report: it lacks {label}.")
            raise _another_run(path, label, "the standard error", errors[label], report.every[label].sd)
    labels = [label for label, sd in errors.items() if sd > 0]
    lower = np.array([[pairs.get((label, other), np.nan) for other in labels] for label in labels])
    return {label: report.every[label]._replace(sd=errors[label]) for label in labels}, lower


def _same_error(sd: float, reported: Estimate) -> bool:
    return math.isclose(sd, reported.sd, rel_tol=SAME_ERROR, abs_tol=1e-9 * abs(reported.value))
