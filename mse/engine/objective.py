"""What a study asks of a procedure."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from mse.support.errors import InputError, require_number


@dataclass(frozen=True)
class Objective:
    """A limit on the mean of a statistic: weighted over the reference set, or in one `om`."""

    statistic: str
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    om: str | None = None
    label: str = ""

    def __post_init__(self) -> None:
        if (self.at_least is None) == (self.at_most is None):
            raise InputError(f"The objective on {self.statistic!r} needs one of at_least and at_most.")
        require_number(f"The limit on {self.statistic!r}", self.limit)

    def __str__(self) -> str:
        limit = f"{self.statistic} {'<=' if self.at_least is None else '>='} {self.limit:g}"
        limit += f" in {self.om}" if self.om else ""
        return f"{self.label} ({limit})" if self.label else limit

    @property
    def limit(self) -> Any:
        return self.at_most if self.at_least is None else self.at_least

    def margin(self, mean: Any) -> Any:
        """How far inside the limit `mean` lies; negative where the objective is missed."""
        rounding = 1e-12 * abs(self.limit)
        return rounding + (self.limit - mean if self.at_least is None else mean - self.limit)
