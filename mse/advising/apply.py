"""The very same rule object as in simulation, on one set of real observations."""

import copy
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse.arrays import Array
from mse.data import FisheryData
from mse.errors import InputError, require_known, require_number
from mse.observations import Observations
from mse.procedure import Advice
from mse.simulation.orders import amount, require_advice
from mse.study import Study, data_of
from mse.tables.fishery import read_catches, read_indices
from mse.tables.sources import key

log = logging.getLogger("mse")


@dataclass(frozen=True, eq=False)
class Observed:
    """Real data, in which the catches may end before the indices. Those after `last_catch` stand as zero."""

    data: FisheryData
    last_catch: int


def read_observed(study: Study, source: str | Path, until: int) -> Observed:
    """The tables, with fleets and series spelled as the study spells them."""
    known = data_of(next(iter(study.operating_models.values())))
    spelling = {key(name): name for name in (*known.fleets, *known.series)}
    catches = read_catches(source, late_fleets=known.fleets)
    names, index = read_indices(source, range(catches.years[0], 3000))
    last = max(catches.years[-1], catches.years[0] + np.flatnonzero(~np.isnan(index).all(axis=1))[-1])
    if last < until:
        raise InputError(f"This advice needs data to {until}, and {source} has them to {last}. Add the missing years.")
    years = np.arange(catches.years[0], last + 1)
    catch = np.pad(catches.tonnes.sum(axis=2), ((0, last - catches.years[-1]), (0, 0)))
    fleets, series = (tuple(spelling.get(key(name), name) for name in each) for each in (catches.fleets, names))
    # Only the series that the rule met in simulation, so that one which uses them all uses the same ones.
    monitored = [name for name in known.series if name in series]
    if absent := [name for name in known.series if name not in series]:
        log.warning("%s has no index called %s. It has: %s.", source, ", ".join(absent), ", ".join(series))
    data = FisheryData(years, fleets, catch, series, index[: len(years)])
    return Observed(data.select(series=monitored), int(catches.years[-1]))


class _WithoutRecentCatch(Observations):
    def catch(self, fleet: str | None = None, last: int | None = None) -> Array:
        raise InputError(f"This rule uses catches, so it needs them to {self.years[-1]}. Add the missing years.")


def advise(study: Study, procedure: str, data: str | Path | FisheryData, *, year: int, last_advice: float) -> Advice:
    """A rule's advice for `year`, with its `steps`, as plain numbers. Data inside the study's lag are not seen.

    Needs no fit. Raises `InputError` where the simulation would have kept the last advice and flagged it.
    """
    require_known("procedure", [procedure], study.procedures)
    require_number("The last advice", last_advice, 0)
    rule, until = copy.deepcopy(study.procedures[procedure]), year - study.lag
    if getattr(rule, "shortcut", None):
        raise InputError(
            f"{procedure!r} runs on a simulated estimate, not on observations. Apply it to a real assessment."
        )
    observed = (
        Observed(data, int(data.years[-1])) if isinstance(data, FisheryData) else read_observed(study, data, until)
    )
    kind = Observations if observed.last_catch >= until else _WithoutRecentCatch
    control = study.last_advice.control if study.last_advice else "tac"
    seen = kind.from_data(observed.data, year=year, last_advice=last_advice, lag=study.lag, last_control=control)
    advice = require_advice(rule(seen))

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {label: plain(name, each) for label, each in value.items()}
        return None if value is None else float(amount(name, value, 1)[0])

    failed = None if advice.failed is None else np.asarray(advice.failed, bool).reshape(-1)
    result = Advice(
        plain("tac", advice.tac), plain("effort", advice.effort), steps=plain("steps", advice.steps), failed=failed
    )
    for value in (result.tac, result.effort):
        for each in value.values() if isinstance(value, Mapping) else [value]:
            if each is not None and not 0 <= each < np.inf:
                working = "; ".join(f"{name} = {step:.6g}" for name, step in result.steps.items())
                raise InputError(
                    f"{procedure!r} gives {each} on these data, which is not usable advice. In simulation the last "
                    f"advice would stand. Are recent index values missing? {working}"
                )
    return result
