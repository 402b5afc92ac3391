"""Which stocks and quotas a figure shows: the one that is named, or else each."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from mse.analysis.parts import TOTAL, families, having, part_of, parts_of, title_of, without_any
from mse.analysis.summary import statistic_names
from mse.statistics.statistic import Part, part_named
from mse.support.arrays import Integers
from mse.support.errors import InputError, require_known
from mse.vocabulary.trajectories import BY_PART


def chosen_part(results: xr.Dataset, stock: str | None, quota: str | None) -> Part | None:
    """From a figure's `stock=` and `quota=`. Either may be "total", unless one really has that name."""
    for kind in (kind for kind in BY_PART if kind in results.coords and kind not in results.dims):
        raise InputError(f"This selection has lost the dimension {kind!r}. Give the figure {kind}= instead.")
    if (part := part_named("A figure", stock, quota)) is None or part in parts_of(results, part[0]):
        return part
    require_known(part[0], [part[1]], [*(name for _, name in parts_of(results, part[0])), "total"])
    return TOTAL


def shown_parts(results: xr.Dataset, variable: str, part: Part | None, oms: Integers | None = None) -> list[Part]:
    """For a trajectory in some `oms`: status by stock, and catch and advice by quota and in total."""
    oms = np.arange(results.sizes["om"]) if oms is None else oms
    if part and part != TOTAL:
        if variable not in BY_PART[part[0]]:
            raise InputError(f"{variable} is not given by {part[0]}. Choose from: {', '.join(BY_PART[part[0]])}.")
        if not having(results, part)[oms].any():
            raise InputError(f"None of the OMs shown has {title_of(part)}. Name one that has with om=.")
    if part:
        return [part]
    kind = "quota" if variable in BY_PART["quota"] else "stock"
    parts = [each for each in parts_of(results, kind) if variable in BY_PART[kind] and having(results, each)[oms].any()]
    if kind == "quota" or not parts or without_any(results, kind)[oms].any():
        parts.append(TOTAL)
    return parts


def spelled_out(results: xr.Dataset, names: Iterable[str], part: Part | None = None) -> list[str]:
    """The statistics that `names` stand for: "risk_0.2" is that of `part`, or of each stock and the total."""
    held, found = statistic_names(results), []
    for name in names:
        family = {} if name in held else families(results, held).get(name, {})
        found += [family[part]] if part in family else list(family.values()) or [name]
    require_known("statistic", found, held)
    return found


def only_of(results: xr.Dataset, names: list[str], part: Part | None) -> list[str]:
    """Those of a figure's statistics that are of `part`. Any that is not split counts as a total."""
    if part is None:
        return names
    if kept := [name for name in names if (part_of(results, name) or TOTAL) == part]:
        return kept
    raise InputError(f"None of these statistics is of {title_of(part)}: {', '.join(names)}.")


def headline(results: xr.Dataset, name: str, part: Part | None = None) -> list[str]:
    """A statistic where there is no room for all its parts: that of `part`, or each stock's, or else the total."""
    names = spelled_out(results, [name], part)
    by_part = {part_of(results, each) or TOTAL: each for each in names}
    stocks = [each for (kind, _), each in by_part.items() if kind == "stock"]
    if any(kind == "quota" for kind, _ in by_part) or not stocks:
        return [by_part[TOTAL]] if TOTAL in by_part else names
    return names if without_any(results, "stock").any() else stocks
