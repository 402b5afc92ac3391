"""Giving a model from labelled arrays its history, and the present that follows from it."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.data import spans
from mse.vocabulary.stock import Counted
from operating_models.age_structured.history import replay
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Past, Present
from operating_models.age_structured.structure import by_draw
from operating_models.labelled.arrays import Arrays
from operating_models.labelled.biology import packed
from operating_models.labelled.fleets import given_catch, on_grounds, tac_shares
from operating_models.labelled.start import InitialF, first_equilibrium

Replay = dict[str, Array]  # as `AgeStructured.replay` gives it, with a first axis of draws


def has_history(arrays: Arrays) -> bool:
    return "fishing_mortality" in arrays or "catch" in arrays


def _check_start(arrays: Arrays, initial_f: InitialF | None) -> None:
    if "numbers" in arrays and not has_history(arrays):
        raise InputError("numbers are those of the first past year, so they need a catch or a fishing_mortality.")
    if "numbers" in arrays and initial_f is not None:
        raise InputError("Give numbers or initial_f, not both: each says how the stock starts.")
    if "fishing_pattern" not in arrays and (not has_history(arrays) or initial_f not in (None, 0)):
        raise InputError(
            "To start in a fished equilibrium the dataset needs a fishing_pattern: F by fleet, season and area. "
            "Or give a history, as catch or fishing_mortality, with no initial_f."
        )


def _output(model: AgeStructured, numbers: Array) -> Array:
    """(draw, stock, area) the sum of first-year numbers times fecundity."""
    sizes = model.sizes
    output = by_draw(numbers, sizes.areas, sizes.classes) * by_draw(model.past.at_age[0].fecundity, 1, sizes.classes)
    return np.swapaxes(output.reshape(len(output), sizes.areas, sizes.stocks, -1).sum(axis=-1), 1, 2)


def _opening(model: AgeStructured, numbers: Array, spawners: Array) -> tuple[Array, Array]:
    """The first year's numbers, and the spawners (draw, stock, area) of the years before, as `Past` holds them."""
    sizes = model.sizes
    return packed(by_draw(numbers, sizes.areas, sizes.classes)), packed(np.repeat(spawners[:, None], sizes.lag, axis=1))


def _with_unfished_start(model: AgeStructured, arrays: Arrays, spawners: Array) -> Past:
    """The past with the start of dynamic B0, which is its own start if nobody had fished before."""
    if "unfished_numbers" in arrays:
        numbers = arrays.whole("unfished_numbers")
        unfished, fished = (_output(model, each).sum(axis=2, keepdims=True) for each in (numbers, model.past.numbers))
        spawners = np.where(fished > 0, spawners * unfished / np.where(fished > 0, fished, 1), _output(model, numbers))
    elif "numbers" not in arrays:
        state = first_equilibrium(model, 0)
        numbers, spawners = state.numbers, state.spawners
    else:
        return model.past
    numbers, spawners = _opening(model, numbers, spawners)
    return replace(model.past, unfished_numbers=numbers, unfished_spawners=spawners)


def with_start(model: AgeStructured, arrays: Arrays, initial_f: InitialF | None) -> AgeStructured:
    """With the first year's numbers and what drives the past."""
    _check_start(arrays, initial_f)
    if "numbers" in arrays:
        numbers = arrays.whole("numbers")
        spawners = arrays.whole("earlier_spawners", _output(model, numbers))
    else:
        state = first_equilibrium(model, 0 if initial_f is None and has_history(arrays) else initial_f)
        numbers, spawners = state.numbers, arrays.whole("earlier_spawners", state.spawners)
    numbers, earlier = _opening(model, numbers, spawners)
    model = replace(model, past=replace(model.past, numbers=numbers, spawners=earlier))
    past, present = _with_unfished_start(model, arrays, spawners), model.present
    if "fishing_mortality" in arrays:
        past = replace(past, fishing_mortality=packed(on_grounds(arrays, "fishing_mortality")))
    elif "catch" in arrays:
        return replace(model, past=replace(past, catch=given_catch(arrays, model.layout.tac_shares)))
    else:
        past = replace(past, fishing_mortality=packed(np.repeat(state.wanted_f[:, None], len(past.at_age), axis=1)))
        present = replace(present, fishing_mortality=packed(state.wanted_f)) if state.f.any() else present
    return replace(model, past=past, present=present, past_control="fishing_mortality")


def live(model: AgeStructured) -> Replay:
    """Every draw's past. An F that a cap would cut is refused, for the history would not be the one given."""
    lived = replay(model, model.past_control, np.arange(model.draws))
    if model.past_control == "fishing_mortality":
        given = by_draw(model.past.fishing_mortality, len(model.data.years), *model.sizes.grounds)
        for _, year, fleet, season, area in np.argwhere(lived["seasonal_fishing_mortality"] < given * (1 - 1e-9))[:1]:
            cap = "max_f" if model.catch_equation == "baranov" else "max_harvest_rate"
            raise InputError(
                f"In {model.data.years[year]} the F of fleet {model.data.fleets[fleet]!r} in season "
                f"{model.layout.seasons[season]!r} and area {model.layout.areas[area]!r} passes the cap, {cap}="
                f"{getattr(model, cap):g}. Check its unit, or raise the cap."
            )
    return lived


def missed_catch(model: AgeStructured, lived: Replay) -> tuple[str, ...]:
    """A warning, if the past was run under catches that the stock could not give."""
    if model.past_control != "catch":
        return ()
    asked = np.sum(model.past.catch, axis=(1, 2, 3))  # type: ignore[arg-type]
    missed = 1 - np.divide(lived["catch"].sum(axis=2), asked, out=np.ones((model.draws, len(asked))), where=asked > 0)
    if not (short := missed > 1e-6).any():
        return ()
    draws = f" in {short.any(axis=1).sum():,} of {model.draws:,} parameter draws" if model.draws > 1 else ""
    return (
        f"The past catch of {spans(model.data.years[short.any(axis=0)])} could not be taken in full{draws}: up to "
        f"{100 * missed.max():.3g}% of a year's is missing. There are too few fish where it was caught, or the cap "
        "on F is too low.",
    )


def with_outcome(model: AgeStructured, arrays: Arrays, lived: Replay, tac_on: Counted) -> AgeStructured:
    """With the past's biomass, F and catch, and the present that it ends in."""
    sizes, past, f = model.sizes, model.past, lived["seasonal_fishing_mortality"]
    if model.past_control == "catch":
        past = replace(past, fishing_mortality=packed(f))
    else:
        past = replace(past, catch=packed(lived["seasonal_catch"]))
    past = replace(past, biomass=np.ascontiguousarray(np.median(lived["stock_biomass"], axis=0)))

    pattern = model.present.fishing_mortality
    if "fishing_pattern" not in arrays:
        if not len(fished := np.flatnonzero(f.any(axis=(0, 2, 3, 4)))):
            raise InputError(
                "Nobody fished in the history, so the dataset needs a fishing_pattern for reference points."
            )
        pattern = packed(f[:, fished[-1]])
    earlier = by_draw(past.spawners, sizes.lag, sizes.stocks, sizes.areas)
    spawners = np.concatenate([np.broadcast_to(earlier, (model.draws, *earlier.shape[1:])), lived["area_biomass"]], 1)
    numbers = arrays.whole("present_numbers") if "present_numbers" in arrays else lived["numbers"]
    numbers = numbers.reshape(-1, sizes.areas, sizes.classes)
    present = Present(packed(numbers), packed(spawners[:, len(model.data.years) :]), pattern)

    catch = by_draw(past.catch, len(model.data.years), *sizes.grounds).mean(axis=0)
    if tac_on == "landings":
        landings = lived["seasonal_landings"].mean(axis=0)
        catch = np.where(landings.any(axis=(0, 2, 3), keepdims=True), landings, catch)
    structure = replace(model.layout, tac_shares=tac_shares(arrays, model.durations, catch))
    return replace(model, past=past, present=present, structure=structure)
