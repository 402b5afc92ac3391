"""Quick trials of procedures and OMs, so that a mistake shows before any long work."""

import copy
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from mse.engine.fitted import FittedStudy
from mse.engine.simulation.consulting import consult
from mse.engine.simulation.imperfections import Fleets
from mse.engine.simulation.logbook import FATES
from mse.engine.study import Study, allocation_of, opening_advice, recipes_of
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.block import BLOCK_SIZE, Block
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.model import Truth
from mse.vocabulary.observations import Observations, Procedure, Record
from mse.vocabulary.orders import make_order
from mse.vocabulary.stock import Stock


def rehearse_procedures(study: Study) -> None:
    """Call each procedure once, as if the last data repeated until its first year. Needs no fit.

    Only an `InputError`, such as an unknown index or advice of the wrong shape, stops the run here. Any
    other error is left for the run to report, while the other procedures finish.
    """
    kinds = {}
    for om, entry in recipes_of(study).items():
        data, allocation = entry.model.data, allocation_of(entry.model)
        _check_last_advice(study, om, allocation)
        places = allocation.grounds and (allocation.grounds.areas, allocation.grounds.seasons)
        kinds[data.fleets, data.series, tuple(allocation.quotas), places] = data, allocation
    for data, allocation in kinds.values():
        for label, procedure in study.procedures.items():
            if getattr(procedure, "shortcut", None) or not study.advice_years(data):
                continue
            try:
                with warnings.catch_warnings(action="ignore"):
                    _rehearse(study, data, allocation, copy.deepcopy(procedure))
            except InputError as error:
                error.args = (f"Procedure {label!r}: {error}",)
                raise
            except (Exception, SystemExit):
                continue


def _rehearse(study: Study, data: FisheryData, allocation: Allocation, procedure: Procedure) -> None:
    size, year = min(study.replicates, BLOCK_SIZE), study.advice_years(data)[0]
    record = Record(data, size, study.years)
    for _ in range(data.years[-1] + 1, year - study.lag + 1):
        record.release(np.repeat(data.catch[-1][:, None], size, axis=1), data.index[-1][:, None])
    last = make_order(opening_advice(study, data, allocation), allocation, size)
    observe = partial(Observations, record, year, study.lag)
    advice, _ = consult(procedure, observe, InForce.of_order(last, allocation))
    make_order(advice, allocation, size)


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
        block = Block(stressed, study.years_after(model.stock.data), min(3, study.replicates), noise=study.noise)
        stock, state = model.stock, model.start(block)
        allocation = Allocation.of(stock)
        order = make_order(study.last_advice or allocation.last_catch(stock.counted.catch[-1]), allocation, block.size)
        if order.invalid is not None:
            raise InputError("last_advice must be finite and not negative.")
        fishing = Fleets(block, stock).implement(0, order, [])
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
