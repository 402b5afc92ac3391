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
    if 0 < len(lacking := [name for name in known.fleets if name not in fleets]) < len(known.fleets):
        log.warning("%s has no catches of %s, so any total leaves them out.", source, ", ".join(lacking))
    data = FisheryData(years, fleets, catch, series, index[: len(years)])
    return Observed(data.select(series=monitored), int(catches.years[-1]))


class _Watched(Observations):
    """Notes the indices that a rule reads, and refuses it catches that the tables do not have yet."""

    last_catch: int
    read: set[str]

    def catch(self, fleet: str | None = None, last: int | None = None) -> Array:
        if self.last_catch < self.years[-1]:
            raise InputError(f"This rule uses catches, so it needs them to {self.years[-1]}. Add the missing years.")
        return super().catch(fleet, last)

    def _series(self, name: str) -> int:
        position = super()._series(name)
        self.read.add(name)
        return position


def _warn_of_stale_indices(seen: _Watched) -> None:
    """Means and slopes pass over missing years, so an index that was not brought up to date still gives advice."""
    for name in sorted(seen.read):
        years = seen.years[~np.isnan(seen.index(name)[0])]
        if len(years) and years[-1] < seen.years[-1]:
            log.warning(
                "The rule uses %r, which ends in %d, though it may see data to %d.", name, years[-1], seen.years[-1]
            )


def advise(study: Study, procedure: str, data: str | Path | FisheryData, *, year: int, last_advice: float) -> Advice:
    """A rule's advice for `year`, with its `steps`, as plain numbers. Data inside the study's lag are not seen.

    Needs no fit. Raises `InputError` where the simulation would have kept the last advice and flagged it.
    """
    if isinstance(data, FisheryData):
        return apply_rule(study, procedure, Observed(data, int(data.years[-1])), year, last_advice)
    return apply_rule(study, procedure, read_observed(study, data, year - study.lag), year, last_advice)


def apply_rule(study: Study, procedure: str, observed: Observed, year: int, last_advice: float) -> Advice:
    require_known("procedure", [procedure], study.procedures)
    require_number("The last advice", last_advice, 0)
    rule = copy.deepcopy(study.procedures[procedure])
    if getattr(rule, "shortcut", None):
        raise InputError(
            f"{procedure!r} runs on a simulated estimate, not on observations. Apply it to a real assessment."
        )
    control = study.last_advice.control if study.last_advice else "tac"
    seen = _Watched.from_data(observed.data, year=year, last_advice=last_advice, lag=study.lag, last_control=control)
    seen.last_catch, seen.read = observed.last_catch, set()
    advice = require_advice(rule(seen))
    _warn_of_stale_indices(seen)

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
