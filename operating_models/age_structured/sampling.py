"""A year's census as the engine samples it: by age and by length, over all seasons, areas, stocks and sexes."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, Truth
from operating_models.age_structured.census import Census
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.sampling_lengths import Spread, applied
from operating_models.age_structured.structure import by_draw

Group = tuple[Spread, Any]  # and the replicates whose fish have it


def step(model: Any, state: Any, year: int, fishing: Fishing) -> tuple[Any, Truth, "Sampled"]:
    state, truth, census = model.step_with_census(state, year, fishing)
    return state, truth, Sampled(census)


def past_years(model: Any, block: Block, sampled_from: int | None) -> Iterator[tuple[Truth, "Sampled | None"]]:
    for truth, census in model.lived_past(block, sampled_from):
        yield truth, census and Sampled(census, past=True)


class Sampled:
    """It follows the protocol `mse.vocabulary.census.Census`."""

    def __init__(self, census: Census, past: bool = False) -> None:
        self._past = past
        self._census, self._model, self.ages = census, census.model, census.model.ages
        self._by_fleet: dict[int, Array] = {}

    @property
    def longest(self) -> float:
        mean, sd = self._lengths(self._model.at_age)
        return float(np.max(mean + 3 * sd))

    def catch_at_age(self, fleets: Sequence[int]) -> Array:
        return self._by_age(_total([self._caught(fleet) for fleet in fleets]))

    def catch_at_length(self, fleets: Sequence[int], bins: Array) -> Callable[[], Array]:
        return partial(_weighed, partial(_key, bins=tuple(bins)), self._parts(fleets))

    def mean_length(self, fleets: Sequence[int], above: float) -> Array:
        numbers, lengths = _weighed(partial(_above, length=above), self._parts(fleets))
        return np.divide(lengths, numbers, out=np.full_like(numbers, np.nan), where=numbers > 0)

    def numbers_at_age(self, time: float) -> Array:
        lengths = np.array(self._model.layout.season_lengths)
        starts = np.cumsum(lengths) - lengths
        season = int(np.searchsorted(starts, time + 1e-9)) - 1
        return self._by_age(self._census.alive(season, float(np.clip((time - starts[season]) / lengths[season], 0, 1))))

    def effort(self, fleet: int) -> Array:
        return self._census.effort(fleet)

    def biology(self, name: str) -> Array:
        """Means over the classes of an age. M is the OM's own, over its draws: no assessment sees it change."""
        census, sizes = self._census, self._model.sizes
        if name == "natural_mortality":
            stated = (census.at_age if self._past else self._model.at_age).natural_mortality
            yearly = np.array(self._model.layout.season_lengths) @ by_draw(stated, sizes.seasons, sizes.classes).mean(0)
            return yearly.reshape(-1, sizes.ages).mean(axis=0)[:, None]
        if name == "fecundity":
            return self._mean(census.fecundity, census.numbers[self._model.layout.spawning_season[0]])
        weights = [census.catch_weight(fleet)[:, None] for fleet in range(sizes.fleets)]
        return self._mean(
            np.array(np.broadcast_arrays(*weights)), np.array(list(map(census.caught, range(sizes.fleets))))
        )

    def _mean(self, values: Array, numbers: Array) -> Array:
        """(age, replicate) of (..., class, replicate), weighted by `numbers`, or plain where there are none."""
        numbers = numbers + 1e-200
        return self._by_age(values * numbers) / self._by_age(numbers)

    def _by_age(self, numbers: Array) -> Array:
        return _total(numbers.reshape(-1, len(self.ages), numbers.shape[-1]))

    def _caught(self, fleet: int) -> Array:
        """(class, replicate)"""
        if fleet not in self._by_fleet:
            caught = self._census.caught(fleet)
            self._by_fleet[fleet] = _total(caught.reshape(-1, *caught.shape[2:]))
        return self._by_fleet[fleet]

    def _lengths(self, at_age: AtAge) -> tuple[Array, Array]:
        """(class,) the mean and the sd."""
        at_age = self._model.at_age if at_age.length is None else at_age
        if at_age.length is None:
            raise InputError(
                "This rule reads lengths, and the OM has no length at age. Give its life history a growth curve, "
                "or its AtAge a length."
            )
        mean, sd = np.broadcast_arrays(at_age.length, 0.0 if at_age.length_sd is None else at_age.length_sd)
        return mean, sd

    def _parts(self, fleets: Sequence[int]) -> list[tuple[Array, list[Group]]]:
        """The catch (class, replicate) and the spreads of length, of each fleet or of all if those are the same."""
        parts = [(self._caught(fleet), self._groups(fleet)) for fleet in fleets]
        if all(len(groups) == 1 and groups[0][0] == parts[0][1][0][0] for _, groups in parts):
            return [(_total([caught for caught, _ in parts]), parts[0][1])]
        return parts

    def _groups(self, fleet: int) -> list[Group]:
        """Growth, the minimum size and the discards' survival may each differ among replicates."""
        census, at_age = self._census, self._census.at_age
        mean, sd = self._lengths(at_age)
        scale = np.ones((len(mean), 1)) if census.growth is None else np.cbrt(census.growth)
        least, survival = np.zeros((1, 1)), np.zeros((len(mean), 1))
        if census.minimum_size is not None:
            least, survival = np.nan_to_num(census.minimum_size[fleet])[None], census.discard_survival(fleet)[0]
        width = max(each.shape[1] for each in (least, scale, survival))
        cases = np.vstack([np.broadcast_to(each, (len(each), width)) for each in (least, scale, survival)])
        distinct, case = (
            (cases[:, :1], None) if np.all(cases == cases[:, :1]) else np.unique(cases, axis=1, return_inverse=True)
        )
        edges, selectivity = (), ()
        if at_age.length_bins is not None and at_age.length_selectivity is not None:
            edges, selectivity = tuple(at_age.length_bins), tuple(at_age.length_selectivity[fleet])
        groups = []
        for i, (size, *rest) in enumerate(distinct.T.tolist()):
            scale, lives = np.array(rest[: len(mean)]), tuple(rest[len(mean) :])
            spread = Spread(tuple(mean * scale), tuple(sd * scale), edges, selectivity, size, lives)
            groups.append((spread, slice(None) if case is None else np.flatnonzero(case.ravel() == i)))
        return groups


def _total(arrays: Any) -> Array:
    """The sum over the first axis, in its order."""
    return sum(arrays[1:], arrays[0])


@lru_cache(maxsize=256)
def _key(spread: Spread, bins: tuple[float, ...]) -> Array:
    return spread.key(np.array(bins))


@lru_cache(maxsize=256)
def _above(spread: Spread, length: float) -> Array:
    return spread.above(length)


def _weighed(matrix: Callable[[Spread], Array], parts: Sequence[tuple[Array, list[Group]]]) -> Array:
    """(row, replicate) the sum over all the fish caught of `matrix` (row, class)."""
    sums = []
    for caught, groups in parts:
        by_group = [applied(matrix(spread), caught[:, replicates]) for spread, replicates in groups]
        sums.append(by_group[0])
        if len(groups) > 1:
            sums[-1] = np.hstack(by_group)[:, np.argsort(np.concatenate([replicates for _, replicates in groups]))]
    return _total(sums)
