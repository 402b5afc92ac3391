"""The sources of data of one OM in one study: which there are, and with what lag and schedule."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from mse.support.errors import InputError, require_known
from mse.vocabulary.data import FisheryData
from mse.vocabulary.samples import SampleTable
from mse.vocabulary.sources import (
    AgeSamples,
    IndexSeries,
    LengthSamples,
    MeanLength,
    ReportedCatch,
    ReportedEffort,
    Source,
    SurveyAtAge,
)

Quotas = Mapping[str, Mapping[str, float]]
Key = tuple[str, str | None]  # a kind, and a label

# By the names under which a saved OM holds them.
STORED: dict[str, Any] = {
    "age_samples": AgeSamples,
    "index_series": IndexSeries,
    "length_samples": LengthSamples,
    "mean_length": MeanLength,
    "reported_catch": ReportedCatch,
    "reported_effort": ReportedEffort,
    "sample_table": SampleTable,
    "survey_at_age": SurveyAtAge,
}


@dataclass(frozen=True, eq=False)
class Monitoring:
    """`sources` by kind and label. `lag` is that of any that states none."""

    sources: Mapping[Key, Source] = field(default_factory=dict)
    lag: int = 1
    quotas: Quotas = field(default_factory=dict)

    @classmethod
    def of(cls, data: FisheryData, quotas: Quotas, lag: int, *layers: Sequence[Source]) -> Self:
        """Each of the `layers` overrides those before it, setting by setting."""
        sources: dict[Key, Source] = {}
        for layer in layers:
            if not isinstance(layer, Sequence) or not all(isinstance(each, Source) for each in layer):
                raise InputError(f"monitoring must be a list of sources, such as mse.LengthSamples; got {layer!r:.80}.")
            keys = [_key(source, data, quotas) for source in layer]
            for key, source in zip(keys, layer, strict=True):
                if keys.count(key) > 1:
                    raise InputError(f"monitoring describes {source} twice. Give all its settings in one.")
                sources[key] = source.over(sources[key]) if key in sources else source
        return cls(sources, lag, quotas)

    def get(self, kind: str, label: str | None = None) -> Any:
        """The source of these data, or None. Landings and discards go with the catch."""
        if kind in ("landings", "discards"):
            return self.sources.get(("catch", None))
        own, general = self.sources.get((kind, label)), self.sources.get((kind, None)) if kind == "effort" else None
        return own.over(general) if own and general else own or general

    def of_kind(self, kind: str) -> dict[Any, Any]:
        """By label."""
        return {label: source for (its_kind, label), source in self.sources.items() if its_kind == kind}

    def lag_of(self, kind: str, label: str | None = None) -> int:
        source = self.get(kind, label) if self.sources else None
        return self.lag if source is None or source.lag is None else source.lag

    @property
    def shortest_lag(self) -> int:
        return min([self.lag, *(self.lag_of(*key) for key in self.sources)])

    @property
    def needed_lag(self) -> int:
        """Real catches or indices must reach the year advised on, less this."""
        return max([self.lag, *(self.lag_of(*key) for key in self.sources if key[0] in ("catch", "index"))])


def _key(source: Source, data: FisheryData, quotas: Quotas) -> Key:
    """Checks the names in `source`. One that stands for every fleet is filed under None."""
    fleet, sd = getattr(source, "fleet", None), getattr(source, "sd", None)
    try:
        require_known("index", [source.name] if isinstance(source, IndexSeries) else [], data.series)
        require_known("fleet", sd if isinstance(sd, Mapping) else [], data.fleets)
        groups = () if isinstance(source, ReportedEffort) else quotas
        require_known("fleet", [] if fleet is None else [fleet], [*data.fleets, *groups])
    except InputError as error:
        raise InputError(f"In {source}: {error}") from None
    if isinstance(source, IndexSeries | SurveyAtAge):
        return source.kind, source.name
    return source.kind, label_of(fleets_of(fleet, data.fleets, quotas), data.fleets, quotas)


def fleets_of(label: str | None, fleets: Sequence[str], quotas: Quotas) -> tuple[str, ...]:
    """Those that a fleet's or quota's name stands for, or None for all."""
    members: Collection[str] = fleets if label is None else quotas.get(label, [label])
    return tuple(fleet for fleet in fleets if fleet in members)


def label_of(members: Iterable[str], fleets: Sequence[str], quotas: Quotas) -> str | None:
    """The one label of a set of fleets: None for all, or else that of the single fleet or of their quota."""
    members = set(members)
    if members == set(fleets):
        return None
    return next(name for name in (*fleets, *quotas) if set(quotas.get(name, [name])) == members)


def scheduled(source: Source | None, year: int, start: int) -> bool:
    """Whether it is collected in a simulated `year`. `start` is the year that `every` counts from, if not `since`."""
    if source is None:
        return True
    if source.since is not None and year < source.since:
        return False
    if source.years is not None:
        return year in source.years
    return (year - (start if source.since is None else source.since)) % (source.every or 1) == 0


def visible(data: FisheryData, year: int, monitoring: Monitoring) -> FisheryData:
    """The real data of which a rule may see some when it advises on `year`."""
    if year - (lag := monitoring.needed_lag) > data.years[-1]:
        raise InputError(
            f"Advice for {year} with a lag of {lag} needs data to {year - lag}; these end in {data.years[-1]}."
        )
    return data.until(year - monitoring.shortest_lag)
