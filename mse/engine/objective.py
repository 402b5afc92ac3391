"""What a study asks of a procedure."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from mse.statistics.statistic import name_of_part, part_named
from mse.support.errors import InputError, require_number


@dataclass(frozen=True)
class Objective:
    """A limit on the mean of a statistic: weighted over the reference set, or in one `om`.

    `stock` or `quota` sets it on that one alone. Without them, a limit on status must be met by every stock, and
    one on catch by the total. `label` is shown beside the words that are made of it.
    """

    statistic: str
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    om: str | None = None
    label: str = ""
    stock: str | None = None
    quota: str | None = None

    def __post_init__(self) -> None:
        if (self.at_least is None) == (self.at_most is None):
            raise InputError(f"The objective on {self.statistic!r} needs one of at_least and at_most.")
        require_number(f"The limit on {self.statistic!r}", self.limit)
        part_named(f"The objective on {self.statistic!r}", self.stock, self.quota)

    @property
    def measure(self) -> str:
        """The name of the statistic, with that of any stock or quota."""
        return name_of_part(self.statistic, part_named("An objective", self.stock, self.quota))

    def __str__(self) -> str:
        limit = f"{self.measure} {'<=' if self.at_least is None else '>='} {self.limit:g}"
        limit += f" in {self.om}" if self.om else ""
        return f"{self.label} ({limit})" if self.label else limit

    @property
    def limit(self) -> Any:
        return self.at_most if self.at_least is None else self.at_least

    def margin(self, mean: Any) -> Any:
        """How far inside the limit `mean` lies; negative where the objective is missed."""
        rounding = 1e-12 * abs(self.limit)
        return rounding + (self.limit - mean if self.at_least is None else mean - self.limit)
