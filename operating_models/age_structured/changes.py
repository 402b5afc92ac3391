"""Steps and trends in natural mortality, growth, maturity and selectivity. Arrays are as `in_full` gives them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_known
from mse.vocabulary.data import spans
from mse.vocabulary.futures import Change, Futures
from operating_models.age_structured.gear import BY_FLEET, following, in_full, regeared, with_fleet_indices
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.specification import Specification

NEEDS = {"growth": ("weight",), "maturity": ("weight", "maturity")}


class Schedule:
    """Making one checks that the model can take the futures."""

    def __init__(self, model: Specification, futures: Futures) -> None:
        self._model, self._survival, self._changes = model, futures.discard_survival, futures.changes()
        require_known("fleet", futures.selectivity, model.data.fleets)
        self._then: dict[tuple[str, str | None, Change], dict[str, Any]] = {}
        for (kind, fleet), changes in self._changes.items():
            for change in changes:
                self._check(kind, change)
                if change.as_in is not None:
                    self._then[kind, fleet, change] = self._past(kind, fleet, change)

    def __bool__(self) -> bool:
        return bool(self._changes) or self._survival is not None

    def phase(self, year: int) -> tuple[float, ...]:
        """The same in any two years whose biology and fleets are."""
        return tuple(change.progress(year) for changes in self._changes.values() for change in changes)

    def applied(self, at_age: AtAge, year: int, draw: Integers) -> tuple[AtAge, Array | None]:
        """With the ratio of new weights to old, if they change. `draw` is that of each entry of the first axis."""

        def moved(kind: str, own: Array, name: str, scale: Array | float = 1.0) -> Array:
            """`own` after its changes. Values given in the unit of `name` are multiplied by `scale`."""

            def target(change: Change) -> Array:
                if change.times is not None:
                    return own * self._by_class(change.times)
                given = self._by_class(change.to) if change.as_in is None else self._of(kind, None, change, draw)[name]
                return np.where(np.isnan(scale), own, given * scale)

            return self._blend(own, self._changes[kind, None], year, target)

        for _, fleet in self._changes:
            if fleet is not None:
                at_age = self._reselected(at_age, fleet, year, draw)
        if self._survival is not None:
            survival = np.full_like(at_age.selectivity[:1], self._survival)
            dying = replace(at_age, discard_survival=survival).dying
            at_age = regeared(at_age, at_age.selectivity / at_age.dying * dying, at_age.retention, survival)
        if (kind := "natural_mortality", None) in self._changes:
            at_age = replace(at_age, natural_mortality=moved(kind, at_age.natural_mortality, kind))
        if (kind := "maturity", None) in self._changes:
            assert at_age.maturity is not None
            at_age = self._matured(at_age, moved(kind, at_age.maturity, kind))
        if ("growth", None) not in self._changes:
            return at_age, None
        weight = np.ones((1, self._model.sizes.classes)) if at_age.weight is None else at_age.weight
        growth = moved("growth", np.ones_like(weight[:1]), "weight", 1 / np.where(weight > 0, weight, np.nan))
        return self._grown(at_age, growth), growth

    def _blend(self, own: Array, changes: Sequence[Change], year: int, target: Callable[[Change], Array]) -> Array:
        for change in changes:
            if progress := change.progress(year):
                share = progress * self._classes_of(change)
                own = own * (1 - share) + target(change) * share
        return own

    def _classes_of(self, change: Change) -> Array:
        stocks, classes = self._model.layout.stocks, self._model.sizes.classes
        return np.repeat([float(change.stock in (None, name)) for name in stocks], classes // len(stocks))

    def _by_class(self, values: Any) -> Array:
        return np.resize(np.asarray(values, dtype=float), self._model.sizes.classes)

    def _of(self, kind: str, fleet: str | None, change: Change, draw: Integers) -> dict[str, Any]:
        return {name: each[draw] if len(each) > 1 else each for name, each in self._then[kind, fleet, change].items()}

    def _reselected(self, at_age: AtAge, fleet: str, year: int, draw: Integers) -> AtAge:
        row, changes = self._model.data.fleets.index(fleet), self._changes["selectivity", fleet]
        targets = {change: self._selecting(at_age, fleet, change, draw) for change in changes if change.progress(year)}
        mine, arrays = (np.arange(self._model.sizes.fleets) == row)[:, None], {}
        for name in (name for name in BY_FLEET if np.ndim(getattr(at_age, name))):
            own, ends = getattr(at_age, name), {change: getattr(each, name) for change, each in targets.items()}
            arrays[name] = np.where(mine, self._blend(own, changes, year, ends.__getitem__), own)
        if (by_length := at_age.length_selectivity) is not None:
            for change, target in targets.items():
                share = mine * change.progress(year)
                by_length = by_length * (1 - share) + target.length_selectivity * share
        return with_fleet_indices(self._model, at_age, replace(at_age, **arrays, length_selectivity=by_length))

    def _selecting(self, at_age: AtAge, fleet: str, change: Change, draw: Integers) -> AtAge:
        """All fleets as the one would be at the end of its change."""
        if change.times is not None:
            return replace(at_age, selectivity=at_age.selectivity * self._by_class(change.times))
        if change.to is not None:
            return replace(at_age, selectivity=self._by_class(change.to) * at_age.dying)
        then = self._of("selectivity", fleet, change, draw)
        if "catch_weight" not in then:
            at_age = regeared(at_age, then["selectivity"], then.get("retention"), then.get("discard_survival", 0.0))
        if "length_selectivity" in then:
            then["length_selectivity"] = then["length_selectivity"][0]
        return replace(at_age, **then)

    def _matured(self, at_age: AtAge, maturity: Array) -> AtAge:
        """An age that had no mature fish spawns as much for its weight as the youngest that had."""
        assert at_age.weight is not None
        assert at_age.maturity is not None
        given = np.broadcast_arrays(at_age.fecundity, at_age.maturity, at_age.weight)
        output, mature, weight = (each.reshape(len(each), -1, self._model.sizes.ages) for each in given)
        per_kg = np.divide(output, mature * weight, out=np.zeros(output.shape), where=mature * weight > 0)
        youngest = np.take_along_axis(per_kg, (per_kg > 0).argmax(axis=-1, keepdims=True), axis=-1)
        per_fish = np.divide(output, mature, out=youngest * weight, where=mature > 0).reshape(len(output), -1)
        maturity = np.minimum(maturity, 1.0)
        fecundity = np.where(maturity == at_age.maturity, at_age.fecundity, per_fish * maturity)
        followed = following(self._model, at_age.index_weight, at_age.fecundity[:, None], fecundity[:, None])
        index_weight = np.where(self._counting("spawners"), followed, at_age.index_weight)
        return replace(at_age, maturity=maturity, fecundity=fecundity, index_weight=index_weight)

    def _grown(self, at_age: AtAge, growth: Array) -> AtAge:
        scales = {"fecundity": growth, "weight": growth}
        scales |= dict.fromkeys(("catch_weight", "landed_weight"), growth[:, None, None])
        scales["index_weight"] = np.where(self._counting("biomass", "spawners"), growth[:, None], 1.0)
        given = {name: getattr(at_age, name) for name in scales}
        return replace(at_age, **{name: each * scales[name] for name, each in given.items() if each is not None})

    def _counting(self, *units: str) -> Any:
        """(series, 1) the indices in these units."""
        return np.array([unit in units for unit in self._model.index_units], bool)[:, None]

    def _check(self, kind: str, change: Change) -> None:
        model, sizes = self._model, self._model.sizes
        require_known("stock", filter(None, [change.stock]), model.layout.stocks if sizes.stocks > 1 else ())
        for values in (each for each in (change.times, change.to) if each is not None):
            if np.shape(values) not in ((), (sizes.ages,), (sizes.sexes, sizes.ages), (sizes.classes,)):
                raise InputError(
                    f"A change in {kind} needs one value, or one for each of the {sizes.ages} ages "
                    f"{model.ages[0]}-{model.ages[-1]}; got shape {np.shape(values)}."
                )
        if kind == "maturity" and change.to is not None and np.max(change.to) > 1:
            raise InputError(f"Maturity is a share, and cannot change to {np.max(change.to):g}.")
        if (
            kind == "growth"
            and change.as_in is None
            and not np.any(change.to if change.times is None else change.times)
        ):
            raise InputError("A change in growth cannot leave the fish with no weight.")
        if kind in NEEDS and (kind != "growth" or change.times is None):
            _require_fields(kind, model.at_age, NEEDS[kind], "")
        if kind in NEEDS and sizes.series and not model.index_units:
            raise InputError(
                f"This OM cannot take a change in {kind}: it does not say whether its indices count numbers or "
                "biomass. Build or import it again, or give it index_units."
            )

    def _past(self, kind: str, fleet: str | None, change: Change) -> dict[str, Any]:
        """The means of the years that a change goes back to."""
        model, years = self._model, self._model.data.years
        first, last = np.broadcast_to(change.as_in, 2)  # type: ignore[arg-type]
        if first < years[0] or last > years[-1]:
            raise InputError(f"The change in {kind} is as in {change.as_in}, outside the past of {spans(years)}.")
        past = [in_full(model, each) for each in model.past.at_age[first - years[0] : last - years[0] + 1]]
        names = [{"growth": "weight"}.get(kind, kind)]
        if fleet is not None:
            past = [each for each in past if each.selectivity[:, :, model.data.fleets.index(fleet)].any()]
            if not past:
                raise InputError(f"Fleet {fleet!r} has no selectivity in {spans(np.arange(first, last + 1))}.")
            names += ["retention", "discard_survival"] * model.has_discards
            if all(_same_growth(each, in_full(model, model.at_age)) for each in past):
                names += ["catch_weight", *["landed_weight"] * model.has_discards]
        for each in past:
            _require_fields(kind, each, names, f" in {change.as_in}")
        means = {name: sum(getattr(each, name) for each in past) / len(past) for name in names}
        if fleet is not None and all(_same_bins(each, model.at_age) for each in past):
            means["length_selectivity"] = np.mean([np.array([each.length_selectivity]) for each in past], axis=0)
        return means


def _require_fields(kind: str, at_age: AtAge, names: Sequence[str], when: str) -> None:
    if missing := [name for name in names if getattr(at_age, name) is None]:
        raise InputError(
            f"This OM cannot take that change in {kind}: it holds spawning output, but no {' or '.join(missing)} at "
            f"age{when}. Build or import it again, with that given."
        )


def _same_growth(then: AtAge, now: AtAge) -> bool:
    """If so, other catch weights can only come of other selection by size, and belong with the selectivity."""
    name = "fecundity" if then.weight is None or now.weight is None else "weight"
    return bool(np.allclose(getattr(then, name), getattr(now, name), rtol=1e-9, atol=0))


def _same_bins(then: AtAge, now: AtAge) -> bool:
    """Whether both select by length, in the same bins."""
    given = then.length_selectivity is not None and now.length_selectivity is not None
    return given and np.array_equal(np.asarray(then.length_bins), np.asarray(now.length_bins))
