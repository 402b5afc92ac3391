"""A performance statistic, with all that a reader needs to know of it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.support.errors import InputError, require_known
from mse.vocabulary.trajectories import Trajectories

PEAK_IS_HIGH = (
    "As the highest of several estimates it is biased high: by about two standard errors over 30 years of steady "
    "risk, for any number of replicates, and by less where one year stands out."
)
PEAK_BIAS = f"{PEAK_IS_HIGH} Its 95% interval allows for that."


@dataclass(frozen=True)
class Statistic:
    """A named function from trajectories to one value per replicate.

    definition: its formula, in words or symbols. better: "higher", "lower" or "neither".
    years: (first, last) of the years that the function is shown. All projected years if None.
    yearly: the function gives (replicate, year) booleans instead. They are stored as `event`, and summarised
        as the highest yearly probability, which exists only across replicates.
    """

    name: str
    function: Callable[[Trajectories], NDArray[Any]]
    definition: str
    better: Literal["higher", "lower", "neither"]
    _: KW_ONLY
    units: str = "1"
    years: tuple[int, int] | None = None
    yearly: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and self.definition and callable(self.function)):
            raise InputError(f"Statistic {self.name!r} needs a name, a function and a definition.")
        require_known("better direction", [self.better], ("higher", "lower", "neither"))
        if self.years is not None and (len(self.years) != 2 or self.years[0] > self.years[1]):
            raise InputError(f"The years of statistic {self.name!r} must be (first, last); got {self.years}.")

    def over(self, first: int, last: int, name: str | None = None) -> "Statistic":
        """The same statistic over the years `first` to `last`, named NAME_FIRST_LAST by default."""
        return replace(self, years=(first, last), name=name or f"{self.name}_{first}_{last}")

    def evaluate(self, run: Trajectories) -> NDArray[Any]:
        window = run if self.years is None else run.over(*self.years)
        values = np.asarray(self.function(window))
        wanted = (run.replicates, len(window.years)) if self.yearly else (run.replicates,)
        if values.shape != wanted:
            axes = "(replicate, year)" if self.yearly else "(replicate,)"
            raise InputError(f"Statistic {self.name!r} must give {axes} = {wanted}; it gave {values.shape}.")
        return values
