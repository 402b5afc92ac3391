"""The very same rule object as in simulation, on one set of real observations."""

import copy
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from mse.engine.simulation.consulting import consult
from mse.engine.study import Study, first_allocation, first_data, monitoring_of, recipes_of
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known
from mse.support.fingerprint import fingerprint
from mse.tables.observed import read_for_advice
from mse.tables.sources import Source
from mse.vocabulary.advice import MEASURES, Advice
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.closures import closed_cells, is_closed
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.measures import amount, by_age, measures_by_fleet
from mse.vocabulary.model import Ready
from mse.vocabulary.monitoring import visible
from mse.vocabulary.observations import Observations, last_year_of
from mse.vocabulary.orders import UNIT_NAMES
from mse.vocabulary.record import Record, Terms
from mse.vocabulary.sample_book import SampleBook
from mse.vocabulary.samples import SampleTable
from mse.workflows.advising.differences import warn_of_differences
from mse.workflows.advising.last_advice import understand
from mse.workflows.advising.real_samples import as_simulated, longest_known

log = logging.getLogger("mse")


@dataclass(frozen=True, eq=False)
class Observed:
    """Real data, in which the catches may end before the indices. Those after `last_catch` stand as zero.

    fetch: reads the samples of a kind, if a rule asks for them. If None they are in `data`.
    """

    data: FisheryData
    last_catch: int
    fetch: Callable[[str], Sequence[SampleTable]] | None = None


def read_observed(
    study: Study, source: Source, year: int, stock: str | None = None, length_unit: str | None = None
) -> Observed:
    """The tables for advice on `year`, read as the study read its own."""
    known, monitoring, landed = first_data(study), monitoring_of(study), _tac_on(study) == "landings"
    data, last_catch, reader = read_for_advice(
        source, known, until=year - monitoring.needed_lag, stock=stock, landed=landed
    )
    longest = longest_known(known, monitoring)
    reader = replace(
        reader,
        fleets=list(dict.fromkeys([*data.fleets, *known.fleets])),
        quotas=monitoring.quotas,
        surveys=list(monitoring.of_kind("survey")),
        length_unit=length_unit,
        longest=2 * longest if longest else reader.longest,
    )
    return Observed(data, last_catch, reader.read)


def _tac_on(study: Study) -> str:
    recipe = next(iter(recipes_of(study).values())).model
    return recipe.model.stock.tac_on if isinstance(recipe, Ready) else "catch"


class _Real(Observations):
    """Refuses a rule the catches that the tables do not have yet."""

    last_catch: int

    def catch(self, fleet: str | None = None, last: int | None = None) -> Array:
        if self.last_catch < (needed := last_year_of(self, "catch")):
            raise InputError(f"This rule uses catches, so it needs them to {needed}. Add the missing years.")
        return super().catch(fleet, last)


def advise(
    study: Study,
    procedure: str,
    data: "Source | FisheryData",
    *,
    year: int,
    last_advice: float | Advice,
    length_unit: str | None = None,
) -> Advice:
    """A rule's advice for `year`, with its `steps`, as plain numbers. Data inside their lag are not seen.

    data: a folder, a file or a list of files. Lengths, ages and the like are read only if the rule asks for them.
    last_advice: what was in force the year before. A plain number is `Advice.total`, in the unit that the
        simulation would have had: that of the study's opening advice in its first year, and later the rule's own.
    length_unit: "cm" or "mm", where the tables do not say.

    Needs no fit. Raises `InputError` where the simulation would have kept the last advice and flagged it.
    """
    if isinstance(data, FisheryData):
        observed = Observed(_as_simulated(study, data), int(data.years[-1]))
    else:
        observed = read_observed(study, data, year, length_unit=length_unit)
    return apply_rule(study, procedure, observed, year, last_advice)


def _as_simulated(study: Study, data: FisheryData) -> FisheryData:
    """Without fleets or series that the rule never met, so that one which uses them all uses the same ones."""
    known = first_data(study)
    fleets = [name for name in known.fleets if name in data.fleets] or list(data.fleets)
    series = [name for name in known.series if name in data.series] or list(data.series)
    if extra := [name for name in data.fleets if name not in fleets]:
        log.warning("The catches of %s are left out, as they were in simulation.", ", ".join(extra))
    if lacking := [name for name in known.fleets if name not in fleets and first_allocation(study).quotas]:
        log.warning("The data have no catches of %s, so any total leaves them out.", ", ".join(lacking))
    return data.select(fleets=fleets, series=series)


def apply_rule(study: Study, procedure: str, observed: Observed, year: int, last_advice: float | Advice) -> Advice:
    require_known("procedure", [procedure], study.procedures)
    rule = copy.deepcopy(study.procedures[procedure])
    if getattr(rule, "shortcut", None):
        raise InputError(
            f"{procedure!r} runs on a simulated estimate, not on observations. Apply it to a real assessment."
        )
    monitoring, known = monitoring_of(study), first_allocation(study)
    data = _padded(visible(observed.data, year, monitoring), year - monitoring.shortest_lag)
    allocation = known if known.quotas else Allocation(data.fleets)
    if known.quotas:
        data = _with_fleets(data, known.fleets)

    @cache
    def fetch(kind: str) -> list[SampleTable]:
        tables = observed.fetch(kind) if observed.fetch else [each for each in data.samples if each.kind == kind]
        return [as_simulated(table, first_data(study), monitoring) for table in tables]

    samples, last_real_year = SampleBook(data, monitoring, fetch=fetch), int(first_data(study).years[-1])
    terms = Terms(last_real_year, last_real_year + 1 + len(study.agreed_tacs), _tac_on(study))

    def observe(last: InForce) -> Observations:
        seen = _Real(Record(data, 1, 0, monitoring, samples, interval=study.interval, terms=terms), year, last)
        seen.last_catch = observed.last_catch
        return seen

    if isinstance(last_advice, Advice):
        last = InForce.of_advice(last_advice, data, allocation)
    else:
        last = understand(last_advice, study, rule, data, allocation, observe)
    log.info("The last advice is %s of %.8g.", UNIT_NAMES[last.unit], last.total[0])
    before = fingerprint(rule)
    advice, reading = consult(rule, observe, last)
    if fingerprint(rule) != before:
        log.warning("The rule keeps notes from one year to the next. In simulation it had them; here it has none.")
    warn_of_differences(study, year, reading, data, samples)
    if known.quotas:
        known.split(advice)
    if advice.closed and known.shares is not None:
        closed_cells(advice.closed, known.grounds, 1)
    measures_by_fleet(advice, known, 1)
    result = _plain(advice)
    _require_usable(procedure, result, known)
    return replace(result, closed={place: bool(value) for place, value in result.closed.items()})


def _with_fleets(data: FisheryData, fleets: tuple[str, ...]) -> FisheryData:
    """With all the fleets of the study's quotas. Those that the data lack have caught nothing."""
    if not set(fleets) & set(data.fleets):
        raise InputError(
            f"The study has quotas, so it needs the catches of its fleets: {', '.join(fleets)}. "
            f"These are of {', '.join(data.fleets)}."
        )
    columns = dict(zip(data.fleets, data.catch.T, strict=True))
    catch = np.column_stack([columns.get(fleet, np.zeros(len(data.years))) for fleet in fleets])
    return FisheryData(data.years, fleets, catch, data.series, data.index, samples=data.samples)


def _padded(data: FisheryData, year: int) -> FisheryData:
    """To `year`, with no catch and no index, for a survey with a short lag may have been missed."""
    more = ((0, max(year - int(data.years[-1]), 0)), (0, 0))
    catch, index = np.pad(data.catch, more), np.pad(data.index, more, constant_values=np.nan)
    return replace(data, years=data.years[0] + np.arange(len(catch)), catch=catch, index=index)


def _plain(advice: Advice) -> Advice:
    """That of a block of one replicate, as plain numbers."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {label: plain(name, each) for label, each in value.items()}
        if value is not None and name == "selectivity":
            return by_age(name, value, 1)[:, 0]
        return None if value is None else float(amount(name, value, 1)[0])

    return Advice(
        plain("tac", advice.tac),
        plain("effort", advice.effort),
        closed={place: float(is_closed(place, value, 1)[0]) for place, value in advice.closed.items()},
        steps=plain("steps", advice.steps),
        failed=None if advice.failed is None else np.asarray(advice.failed, bool).reshape(-1),
        **{name: plain(name, getattr(advice, name)) for name in MEASURES},
    )


def _require_usable(procedure: str, advice: Advice, allocation: Allocation) -> None:
    amounts: list[tuple[str, str, Any]] = [("", f"closure of {place!r}", v) for place, v in advice.closed.items()]
    for kind, given in (("TAC", advice.tac), ("effort", advice.effort)):
        if isinstance(given, Mapping):
            amounts += [(name, f"{kind} of {name}", value) for name, value in given.items()]
        elif given is not None:
            amounts.append(("", kind, given))
    for measure in MEASURES:
        if measures_by_fleet(Advice(0.0, **{measure: getattr(advice, measure)}), allocation, 1)[1]:
            raise InputError(
                f"{procedure!r} gives {measure}={getattr(advice, measure)} on these data, which is not usable advice. "
                "In simulation the last advice would stand."
            )
    for name, what, value in amounts:
        if not 0 <= value < np.inf:
            working = {**advice.steps, **({each: v for _, each, v in amounts} if allocation.quotas else {})}
            whose = f" of {allocation.holder[name]}" if name and allocation.quotas else ""
            raise InputError(
                f"{procedure!r} gives {value} as the {what} on these data, which is not usable advice. In simulation "
                f"the last advice{whose} would stand. Are recent index values missing? "
                + "; ".join(f"{step} = {number:.6g}" for step, number in working.items())
            )
