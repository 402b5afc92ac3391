"""What an operating model (OM) tells the engine, so that rules can read more than catches and indices."""

from collections.abc import Callable, Sequence
from typing import Protocol

from mse.support.arrays import Array, Integers


class Census(Protocol):
    """The truth of one year in detail. Numbers are in thousands, and `fleets` are positions among the OM's.

    An OM may leave out any member, and a rule that needs it is then refused.
    """

    @property
    def ages(self) -> Integers: ...

    @property
    def longest(self) -> float:
        """In cm, a length that hardly any fish pass. It must be the same in every replicate."""

    def catch_at_age(self, fleets: Sequence[int]) -> Array:
        """(age, replicate) the fish that these fleets kill."""

    def catch_at_length(self, fleets: Sequence[int], bins: Array) -> Callable[[], Array]:
        """A function that gives the same as (bin, replicate), if it is ever called. End bins are open."""

    def mean_length(self, fleets: Sequence[int], above: float) -> Array:
        """(replicate,) of those of them that are `above` cm or more; NaN if none is."""

    def numbers_at_age(self, time: float) -> Array:
        """(age, replicate) the fish alive at a fraction of the year."""

    def effort(self, fleet: int) -> Array:
        """(replicate,) in the unit of `Fishing.effort`."""

    def biology(self, name: str) -> Array:
        """(age, replicate or 1), as `Observations.biology` gives it."""
