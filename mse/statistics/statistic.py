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

ADVISED = "the fleets under advice"  # whose catch a statistic reads, unless it is that of one stock or quota
Part = tuple[str, str]  # "stock" or "quota", and its name


def part_named(owner: str, stock: str | None, quota: str | None) -> Part | None:
    """The one stock or quota that is given, if any."""
    parts = [(kind, name) for kind, name in (("stock", stock), ("quota", quota)) if name is not None]
    if len(parts) > 1:
        raise InputError(f"{owner} can name a stock or a quota, but not both.")
    for kind, name in parts:
        if not isinstance(name, str) or not name:
            raise InputError(f"{owner} must give its {kind} by name; got {name!r}.")
    return parts[0] if parts else None


def name_of_part(statistic: str, part: Part | None) -> str:
    """A stock and a quota often share a name, so the kind is part of it."""
    return "_".join([statistic, *map(str, part or ())])


@dataclass(frozen=True)
class Statistic:
    """A named function from trajectories to one value per replicate.

    definition: its formula, in words or symbols. better: "higher", "lower" or "neither".
    years: (first, last) of the years that the function is shown. All projected years if None.
    yearly: the function gives (replicate, year) booleans instead. They are stored as `event`, and summarised
        as the highest yearly probability, which exists only across replicates.
    stock, quota, total: set by `of_stock`, `of_quota` and `in_total`. Without them, on OMs with several stocks or
        quotas, a statistic of status is given for each stock and one of catch for each quota, beside the total.
    title, description: what managers read: a few words, and one sentence. By default a built-in statistic has its
        own, and any other its name and its definition. The years of a window, and the stock or quota, are added.
    percent: show it times 100, with "%". A function that gives True or False is a probability, and is always so shown.
    """

    name: str
    function: Callable[[Trajectories], NDArray[Any]]
    definition: str
    better: Literal["higher", "lower", "neither"]
    _: KW_ONLY
    units: str = "1"
    years: tuple[int, int] | None = None
    yearly: bool = False
    stock: str | None = None
    quota: str | None = None
    total: bool = False
    title: str = ""
    description: str = ""
    percent: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and self.definition and callable(self.function)):
            raise InputError(f"Statistic {self.name!r} needs a name, a function and a definition.")
        if not (isinstance(self.title, str) and isinstance(self.description, str)):
            raise InputError(f"The title and the description of statistic {self.name!r} must be text.")
        if self.percent and self.units != "1":
            raise InputError(f"Statistic {self.name!r} cannot be a percentage and have the units {self.units!r}.")
        require_known("better direction", [self.better], ("higher", "lower", "neither"))
        if self.years is not None and (len(self.years) != 2 or self.years[0] > self.years[1]):
            raise InputError(f"The years of statistic {self.name!r} must be (first, last); got {self.years}.")
        if self.part and self.total:
            raise InputError(f"Statistic {self.name!r} cannot be both a total and that of one {self.part[0]}.")

    @property
    def part(self) -> Part | None:
        return part_named(f"Statistic {self.name!r}", self.stock, self.quota)

    def titled(self, title: str, description: str = "") -> "Statistic":
        """The same statistic under another title, and with another description if one is given."""
        return replace(self, title=title, description=description or self.description)

    def over(self, first: int, last: int, name: str | None = None) -> "Statistic":
        """The same statistic over the years `first` to `last`, named NAME_FIRST_LAST by default."""
        return replace(self, years=(first, last), name=name or f"{self.name}_{first}_{last}")

    def of_stock(self, stock: str, name: str | None = None) -> "Statistic":
        """The same statistic of one stock, named NAME_stock_STOCK by default. Catch is then that of all fleets."""
        name = name or name_of_part(self.name, ("stock", stock))
        return self._of(name, f"Of stock {stock} alone.", stock=stock)

    def of_quota(self, quota: str, name: str | None = None) -> "Statistic":
        """The same statistic of one quota's catch and advice, named NAME_quota_QUOTA by default."""
        name = name or name_of_part(self.name, ("quota", quota))
        return self._of(name, f"Of quota {quota} alone.", quota=quota)

    def in_total(self, name: str | None = None) -> "Statistic":
        """The same statistic of all stocks and quotas together and of no one alone, named NAME_total by default."""
        return self._of(name or f"{self.name}_total", "Of the total over all stocks and quotas.", total=True)

    def _of(self, name: str, whose: str, **part: Any) -> "Statistic":
        if self.part or self.total:
            raise InputError(f"Statistic {self.name!r} is already that of one stock, one quota or the total.")
        if None in part.values():
            raise InputError(f"Statistic {self.name!r}: name the {next(iter(part))}; got None.")
        fleets = "all fleets" if "stock" in part else "a quota's fleets" if "quota" in part else ADVISED
        definition = self.definition.replace(ADVISED, fleets)
        return replace(self, name=name, definition=f"{definition} {whose}", **part)

    def evaluate(self, run: Trajectories) -> NDArray[Any]:
        if self.stock is not None:
            run = run.of_stock(self.stock)
        elif self.quota is not None:
            run = run.of_quota(self.quota)
        window = run if self.years is None else run.over(*self.years)
        values = np.asarray(self.function(window))
        wanted = (run.replicates, len(window.years)) if self.yearly else (run.replicates,)
        if values.shape != wanted:
            axes = "(replicate, year)" if self.yearly else "(replicate,)"
            raise InputError(f"Statistic {self.name!r} must give {axes} = {wanted}; it gave {values.shape}.")
        return values
