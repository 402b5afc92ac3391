"""Reading an MCMC chain: posteriors.sso, derived_posteriors.sso and posterior_vectors.sso.

Ordinary runs write these too, with 0 for the iteration, and each run may add its own header and rows.
"""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.ss3.uncertainty.estimates import label_of, number
from operating_models.importers.text import read_lines

MAX_BYTES = 1_000_000_000


class Chain(NamedTuple):
    """`draws` names each draw by its iteration and objective function, as all three files do."""

    draws: list[tuple[str, str]]
    labels: list[str]
    columns: dict[str, Array]


def read_chain(path: Path, wanted: Collection[str]) -> Chain:
    """The `wanted` columns of the file's last chain. It has no draws if the file is from an ordinary run."""
    header: list[str] = []
    labels: list[str] = []
    lines: list[str] = []
    for line in read_lines(path, MAX_BYTES):
        first = line.split(None, 1)[:1]
        if first == ["Iter"]:
            header = [label_of(each) for each in line.split()]
        elif first and first != ["0"]:
            if header:
                labels, lines, header = header, [], []
            lines.append(line)
    if not lines:
        return Chain([], [], {})
    # Some versions write more values than labels, but only after those wanted here.
    width = max(len(labels), len(lines[0].split()), 3)
    if len(lines[-1].split()) < width:  # the run was stopped
        lines.pop()
    places = {label: at for at, label in enumerate(labels) if label in wanted}
    rows = {}
    for line in lines:
        cells = line.split()
        if not labels or len(cells) != width or not cells[0].isdecimal():
            raise InputError(
                f"{path.name} is damaged: the row that starts {line.strip()[:20]!r} does not fit a header."
            )
        rows[cells[0], cells[1]] = [number(cells[at]) for at in places.values()]
    values = np.reshape(list(rows.values()), (len(rows), len(places)))
    for label, column in zip(places, values.T, strict=True):
        if not np.isfinite(column).all():
            raise InputError(f"{path.name} is damaged: some values of {label} are not numbers.")
    return Chain(list(rows), labels[2:], dict(zip(places, values.T, strict=True)))


def read_numbers(path: Path, draws: list[tuple[str, str]], shape: tuple[int, int, int]) -> Array:
    """(draw, area, sex, age) at the start of the year after the last. `shape` is that of one draw.

    A row is: run, iteration, objective function, N_at_Age, area, sex, and the numbers from age 0.
    """
    areas, sexes, ages = shape
    places = {draw: i for i, draw in enumerate(draws)}
    rows = {(str(area + 1), str(sex + 1)): (area, sex) for area in range(areas) for sex in range(sexes)}
    numbers = np.full((len(draws), *shape), np.nan)
    for line in read_lines(path, MAX_BYTES):
        cells = line.split() if "N_at_Age" in line else []
        if len(cells) == 6 + ages and (cells[1], cells[2]) in places and (cells[4], cells[5]) in rows:
            numbers[places[cells[1], cells[2]], *rows[cells[4], cells[5]]] = [number(each) for each in cells[6:]]
    if not np.all(np.isfinite(numbers) & (numbers >= 0)):
        raise InputError(f"{path.name} is damaged or from another run: it lacks the numbers at age of some draws.")
    return numbers
