"""Quick trials of procedures and OMs, so that a mistake shows before any long work."""

import copy
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.engine.fitted import FittedStudy
from mse.engine.observation.noise import require_enough
from mse.engine.simulation.conduct import Pace
from mse.engine.simulation.consulting import consult
from mse.engine.simulation.fleets import Fleets, implementation_error
from mse.engine.simulation.logbook import ESTIMATES, FATES, KEPT_MEASURES
from mse.engine.simulation.loop import Loop
from mse.engine.simulation.manager import RuleRaised
from mse.engine.simulation.pace import FEW, SLOW, pace_of
from mse.engine.study import Study, allocation_of, monitoring_of, opening_advice, recipes_of
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.block import BLOCK_SIZE
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.model import Truth
from mse.vocabulary.monitoring import Monitoring
from mse.vocabulary.observations import Observations, Procedure
from mse.vocabulary.orders import make_order
from mse.vocabulary.record import Record
from mse.vocabulary.sample_book import SampleBook
from mse.vocabulary.stock import Stock

TRIAL_SIZE = 3  # replicates


class _NoSamples:
    """Stands in for the simulation before any OM is fitted."""

    asked = False

    def rows(self, kind: str, label: str | None, years: range) -> tuple[Array, Array]:
        self.asked = True
        raise LookupError


def rehearse_procedures(study: Study) -> list[str]:
    """Call each procedure once, as if the last data repeated until its first year. Needs no fit.

    Only an `InputError`, such as an unknown index or advice of the wrong shape, stops the run here. Any
    other error is left for the run to report, while the other procedures finish.
    Gives the labels of those that ask more of an OM than catches and indices, or seem slow, for `rehearse_demands`.
    """
    kinds = {}
    for om, entry in recipes_of(study).items():
        data, allocation, monitoring = entry.model.data, allocation_of(entry.model), monitoring_of(study, entry)
        _check_last_advice(study, om, allocation)
        for source in (*monitoring.of_kind("index").values(), *monitoring.of_kind("mean_length").values()):
            require_enough(source, study.replicates)
        places = allocation.grounds and (allocation.grounds.areas, allocation.grounds.seasons)
        kinds[data.fleets, data.series, tuple(allocation.quotas), places] = data, allocation, monitoring
    demanding = {label for label, procedure in study.procedures.items() if getattr(procedure, "shortcut", None)}
    for data, allocation, monitoring in kinds.values():
        for label, procedure in study.procedures.items():
            if label in demanding or not study.advice_years(data):
                continue
            samples, measures, size = _NoSamples(), False, min(study.replicates, BLOCK_SIZE)
            try:
                with warnings.catch_warnings(action="ignore"):
                    record = partial(_repeated, study, data, monitoring, samples)
                    if _seems_slow(study, record, allocation, procedure):
                        demanding.add(label)
                        size = FEW
                    measures = _rehearse(study, record(size), allocation, copy.deepcopy(procedure))
            except InputError as error:
                if not samples.asked:
                    error.args = (f"Procedure {label!r}: {error}",)
                    raise
            except (Exception, SystemExit):
                pass
            if samples.asked or measures:
                demanding.add(label)
    return [label for label in study.procedures if label in demanding]


def _seems_slow(study: Study, record: Callable[[int], Record], allocation: Allocation, procedure: Procedure) -> bool:
    """By a call on a few replicates, and a second in case the first had code to load."""

    def seconds() -> float:
        few, rule, began = record(FEW), copy.deepcopy(procedure), time.perf_counter()
        _rehearse(study, few, allocation, rule)
        return time.perf_counter() - began

    with suppress(Exception, SystemExit):  # the rehearsal proper will meet it
        return study.replicates > FEW and seconds() > FEW * SLOW and seconds() > FEW * SLOW
    return False


def _repeated(study: Study, data: FisheryData, monitoring: Monitoring, samples: _NoSamples, size: int) -> Record:
    record = Record(data, size, study.years, monitoring, SampleBook(data, monitoring, samples), interval=study.interval)
    for _ in range(data.years[-1] + 1, study.advice_years(data)[0] + 1):
        record.release(np.repeat(data.catch[-1][:, None], size, axis=1), data.index[-1][:, None])
    return record


def _rehearse(study: Study, record: Record, allocation: Allocation, procedure: Procedure) -> bool:
    """Whether its advice holds any measure."""
    data, size = record.past, record.replicates
    last = make_order(opening_advice(study, data, allocation), allocation, size)
    observe = partial(Observations, record, study.advice_years(data)[0])
    advice, _ = consult(procedure, observe, InForce.of_order(last, allocation))
    return bool(make_order(advice, allocation, size).measures)


class Demands(NamedTuple):
    """`extras` label what the results must keep of a procedure. It has a `pace` if it is slow."""

    extras: dict[str, tuple[str, str]]
    pace: Pace | None


def rehearse_demands(fitted: FittedStudy, label: str) -> Demands:
    """Run a procedure to its first advice in each OM, and refuse it if it asks for what one cannot give."""
    study, conducts = fitted.study, {}
    extras: dict[str, tuple[str, str]] = {}
    for om in fitted.models:
        loop = Loop(fitted, om, 0, min(study.replicates, FEW))
        try:
            with warnings.catch_warnings(action="ignore"):
                conduct = conducts[om] = loop.run(study.procedures[label], len(study.agreed_tacs) + 1)[1]
        except RuleRaised as raised:
            if isinstance(cause := raised.__cause__, InputError):
                raise InputError(f"Procedure {label!r}, in OM {om!r}: {cause}") from cause
        else:
            extras |= {name: text for name, text in KEPT_MEASURES.items() if name in conduct.measures}
            extras |= ESTIMATES if conduct.assesses else {}
    return Demands(extras, pace_of(fitted, label, conducts))


def _check_last_advice(study: Study, om: str, allocation: Allocation) -> None:
    try:
        if study.last_advice:
            allocation.split(study.last_advice)
    except InputError as error:
        raise InputError(f"last_advice, in OM {om!r}: {error}") from None


def rehearse_models(fitted: FittedStudy) -> dict[str, tuple[str, str]]:
    """Step each fitted OM twice from one state and check what it reports. Gives the labels of all extras."""
    extras: dict[str, tuple[str, str]] = {}
    for label, stressed in fitted.models.items():
        study, model = fitted.study, stressed.model
        block = fitted.block(label, 0, min(TRIAL_SIZE, study.replicates))
        stock, state = model.stock, model.start(block)
        allocation = Allocation.of(stock)
        order = make_order(study.last_advice or allocation.last_catch(stock.counted.catch[-1]), allocation, block.size)
        if order.invalid is not None:
            raise InputError("last_advice must be finite and not negative.")
        fishing = Fleets(block, stock, implementation_error(block, stock)).implement(0, order, [])
        trials = []
        for _ in range(2):
            truth = model.step(state, block.years[0], fishing)[1]
            trials.append({name: np.array(values) for name, values in _reported(truth)})
        _require_stock_truth(label, stock, truth, block.size)
        if (truth.discards is None) != (stock.discards is None):
            raise InputError(f"OM {label!r} must give both Stock.discards and Truth.discards, or neither.")
        fleets = (len(stock.data.fleets),)
        rows = {"catch": fleets, "index": (len(stock.data.series),)}
        rows |= {} if truth.discards is None else {"discards": fleets}
        for name, values in trials[0].items():
            if values.shape != (wanted := (*rows.get(name, ()), block.size)):
                raise InputError(
                    f"OM {label!r}: for {block.size} replicates, Truth.{name} must have shape {wanted}; "
                    f"got {values.shape}."
                )
            if not np.array_equal(values, trials[1][name], equal_nan=True):
                raise InputError(
                    f"OM {label!r}: two steps from one state gave different {name}. step() must not change its "
                    "state in place, and random numbers must come from the block in start()."
                )
        extras |= {name: stock.labels.get(name, ("1", name)) for name in truth.extras}
        extras |= {} if stock.discards is None else FATES
    return extras


def _require_stock_truth(om: str, stock: Stock, truth: Truth, size: int) -> None:
    """Refuse a `Truth.stocks` that does not match `Stock.stocks`."""
    if (truth.stocks is None) == bool(stock.stocks):
        raise InputError(f"OM {om!r} must give both Stock.stocks and Truth.stocks, or neither.")
    for name in vars(truth.stocks) if stock.stocks else ():
        if (shape := np.shape(getattr(truth.stocks, name))) != (wanted := (len(stock.stocks), size)):
            raise InputError(f"OM {om!r}: Truth.stocks.{name} must be (stock, replicate) = {wanted}; got {shape}.")


def _reported(truth: Truth) -> Iterator[tuple[str, Array]]:
    for name in ("biomass", "depletion", "catch", "recruitment", "fishing_mortality", "index"):
        yield name, getattr(truth, name)
    if truth.discards is not None:
        yield "discards", truth.discards
    yield from truth.extras.items()
