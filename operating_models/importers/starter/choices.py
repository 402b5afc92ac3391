"""What the parts of a starter study are chosen from, and what they add to its script."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from operating_models.age_structured.model import AgeStructured

YEARS = 20


@dataclass(frozen=True)
class Grid:
    models: Sequence[AgeStructured]

    @property
    def steps_per_year(self) -> int:
        """More than 1 where the assessment counts seasons as years."""
        return round(float(self.models[0].fit.diagnostics.get("steps_per_year", 1)))

    @property
    def length(self) -> int:
        return YEARS * self.steps_per_year

    def years_of(self, model: AgeStructured) -> range:
        first = int(model.data.years[-1]) + 1
        return range(first, first + self.length)

    @property
    def shared_years(self) -> range:
        spans = [self.years_of(model) for model in self.models]
        return range(max(span.start for span in spans), min(span.stop for span in spans))

    def agreed(self, estimate: str) -> float | None:
        """The one value that all the sources which give it have, if the first does."""
        values = {model.fit.estimates[estimate] for model in self.models if estimate in model.fit.estimates}
        return values.pop() if len(values) == 1 and estimate in self.models[0].fit.estimates else None


@dataclass
class Lines:
    """Lines of Python: `constants` above the study, and `entries` within it. `notes` go with its results."""

    constants: list[str] = field(default_factory=list)
    entries: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def literal(value: float, digits: int = 12) -> str:
    value = float(f"{value:.{digits}g}")
    return f"{int(value):_}" if value == int(value) and abs(value) < 1e15 else repr(value)
