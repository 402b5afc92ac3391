"""The kinds of data that a rule can read, and how each is collected. docs/observation.md has the equations.

A setting left as None is taken from the OM, or else has the default stated. Every log error has median 0.
"""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_number, require_whole

MOST_FISH = 1e9
MOST_BINS = 2000
_ALTERNATIVES = (("every", "years"), ("sd", "deviations", "sample_size"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Source:
    """A kind of data, and when it is collected.

    lag: advice for year y sees these data to y - lag. By default it is the study's. Only a survey may have 0.
    every: they are collected every so many years, counted from `since`, or else from the last real value, or else
        from the first projected year. years: instead, in just these years.
    since: the first year in which they are collected.
    The schedule is for simulated years. Real ones are as they were.
    """

    kind: ClassVar[str]
    lag: int | None = None
    every: int | None = None
    years: Collection[int] | None = None
    since: int | None = None

    def __post_init__(self) -> None:
        given = self.given()
        if self.lag == 0 and not self.in_year_possible:
            raise InputError(
                f"{self} comes from the fishery, so it cannot have lag=0: a year's advice is given before the year "
                "is fished. Only a survey can."
            )
        for name, least in (("lag", 0), ("every", 1), ("since", 0)):
            if name in given:
                require_whole(f"{name} of {self}", given[name], least)
        for alternatives in _ALTERNATIVES:
            if len(both := [name for name in alternatives if name in given]) > 1:
                raise InputError(f"{self} takes {both[0]} or {both[1]}, but not both.")
        if self.years is not None:
            if not isinstance(self.years, Collection):
                raise InputError(f"years of {self} must be a list of years; got {self.years!r}.")
            for year in self.years:
                require_whole(f"A year of {self}", year, 0)
            object.__setattr__(self, "years", tuple(sorted(map(int, self.years))))
        if not isinstance(self.label, str | None):
            raise InputError(f"{type(self).__name__} takes a name first; got {self.label!r:.60}.")
        if "deviations" in given:
            object.__setattr__(self, "deviations", _by_year(self, given["deviations"]))

    def __repr__(self) -> str:
        settings = [f"{name}={value!r}" for name, value in self.given().items()]
        shown = [each if len(each) < 60 else f"{each.partition('=')[0]}=..." for each in settings]
        return f"{type(self).__name__}({', '.join(shown)})"

    def __str__(self) -> str:
        return f"{type(self).__name__}({'' if self.label is None else repr(self.label)})"

    @property
    def label(self) -> str | None:
        """The name of the index or survey, or the fleet or quota. None stands for all fleets together."""
        return getattr(self, "name", getattr(self, "fleet", None))

    @property
    def in_year_possible(self) -> bool:
        return False

    def given(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}

    def over(self, other: Self) -> Self:
        """These settings, and those of `other` where these are silent."""
        given = self.given()
        displaced = [name for names in _ALTERNATIVES if given.keys() & set(names) for name in names]
        return replace(other, **{name: None for name in displaced if hasattr(other, name)} | given)

    def _check_numbers(self, name: str, least: float, *, one: bool = True, exclusive: bool = False) -> None:
        """Refuse a setting that is given and is not a number from `least` up or, unless `one`, an array of such."""
        if (value := getattr(self, name)) is not None:
            for each in [value] if one else np.ravel(value).tolist():
                require_number(f"{name} of {self}", each, least, exclusive=exclusive)
            if np.ndim(value):
                object.__setattr__(self, name, np.array(value, dtype=float))

    def _check_ages(self, *by_age: str) -> None:
        """`ages`, and the settings that are one number or one for each age."""
        if (ages := getattr(self, "ages")) is not None:  # noqa: B009
            ages = np.array(ages)
            if (
                ages.ndim != 1
                or not ages.size
                or ages.dtype.kind not in "iuf"
                or ages[0] % 1
                or any(np.diff(ages) != 1)
            ):
                raise InputError(f"ages of {self} must be consecutive, such as range(1, 7); got {ages.tolist()}.")
            object.__setattr__(self, "ages", ages.astype(np.int64))
        for name in by_age:
            self._check_numbers(name, 0, one=False)


def _by_year(source: Source, deviations: Any) -> dict[int, Array]:
    try:
        by_year = {int(year): np.array(values, dtype=float) for year, values in deviations.items()}
    except (AttributeError, TypeError, ValueError):
        by_year = {}
    if not by_year or any(each.ndim != 1 or np.isinf(each).any() for each in by_year.values()):
        raise InputError(f"deviations of {source} must be {{year: one log error for each replicate}}.")
    return by_year


@dataclass(frozen=True, eq=False, repr=False)
class IndexSeries(Source):
    """One of the OM's indices.

    fleet: the fleet or quota whose catch rate it is. It has no value in a year in which they catch nothing.
    sd: of the log error, in place of the OM's.
    deviations: {year: (replicate,)} log errors in place of random ones. Other simulated years have no value.
    """

    kind = "index"
    name: str
    _: KW_ONLY
    fleet: str | None = None
    sd: float | None = None
    deviations: Mapping[int, Array] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("sd", 0)

    @property
    def in_year_possible(self) -> bool:
        return self.fleet is None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReportedCatch(Source):
    """Catches, landings and discards, which are reported every year: it refuses `every`, `years` and `since`.

    sd: of the log error, which is independent among fleets: a number, or a dict by fleet. By default there is none.
    """

    kind = "catch"
    sd: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.given().keys() & {"every", "years", "since"}:
            raise InputError("Catches are reported every year, so ReportedCatch takes only lag and sd.")
        for sd in self.sd.values() if isinstance(self.sd, Mapping) else [0 if self.sd is None else self.sd]:
            require_number(f"sd of {self}", sd, 0)


@dataclass(frozen=True, eq=False, repr=False)
class ReportedEffort(Source):
    """The effort of a fleet, or of each fleet, in the unit of `Advice.effort`. sd: of the log error; 0 by default."""

    kind = "effort"
    fleet: str | None = None
    _: KW_ONLY
    sd: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("sd", 0)


@dataclass(frozen=True, eq=False, repr=False)
class MeanLength(Source):
    """The mean length in cm of the fish of length `above` or more in the catch of a fleet, a quota or all fleets.

    sd: of the log error; 0 by default. deviations: as in `IndexSeries`.
    """

    kind = "mean_length"
    fleet: str | None = None
    _: KW_ONLY
    above: float | None = None
    sd: float | None = None
    deviations: Mapping[int, Array] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("above", 0)
        self._check_numbers("sd", 0)


@dataclass(frozen=True, eq=False, repr=False)
class CatchSamples(Source):
    """A sample of the fish that die.

    fleet: the fleet or quota whose catch is sampled. By default it is that of all fleets together.
    sample_size: n, the fish sampled in a year. If None the composition is exact.
    overdispersion: c, so that a proportion p has variance c p (1 - p) / n. By default 1, which is multinomial.
    """

    fleet: str | None = None
    _: KW_ONLY
    sample_size: float | None = None
    overdispersion: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("overdispersion", 1)
        if self.sample_size is not None:
            require_number(f"sample_size of {self}", self.sample_size, self.overdispersion or 1, MOST_FISH)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LengthSamples(CatchSamples):
    """Lengths of the catch of a fleet, a quota or all fleets.

    bins: lower edges in cm, or one width. By default those of the OM's real samples, or else 1 cm.
    """

    kind = "lengths"
    bins: float | Collection[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("bins", 0, one=False, exclusive=not np.ndim(self.bins))  # type: ignore[arg-type]
        edges = np.asarray(self.bins)
        if edges.ndim and not (edges.ndim == 1 and 2 <= len(edges) <= MOST_BINS and np.all(np.diff(edges) > 0)):
            raise InputError(f"bins of {self} must be one width, or from 2 to {MOST_BINS:,} rising lower edges.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeSamples(CatchSamples):
    """Catch at age of a fleet, a quota or all fleets, in numbers raised to the reported catch.

    sd: instead of a sample size, that of an independent log error at each age: a number, or one for each age.
    ages: the first and last take in all younger and older fish. By default those of the real samples, or the OM's.
    ageing_error: the CV of an age as read, or a matrix (true age, age read) over the OM's ages.
    """

    kind = "ages"
    sd: float | Array | None = None
    ages: Any = None
    ageing_error: float | Array | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_ages("sd", "ageing_error")


@dataclass(frozen=True, eq=False, repr=False)
class SurveyAtAge(Source):
    """An index for each age: catchability x the numbers alive at `time` of the year, with independent log errors.

    ages: by default those of the real values, or the OM's.
    plus_group: whether the last takes in all older fish, as it does by default. That of a fit's `NumbersAtAge`
        does not by default, and an OM that was fitted to one keeps its setting.
    catchability, sd: a number, or one for each age. By default 1 and 0. time: 0 by default.
    ageing_error: as in `AgeSamples`.
    """

    kind = "survey"
    name: str
    _: KW_ONLY
    ages: Any = None
    plus_group: bool | None = None
    catchability: float | Array | None = None
    time: float | None = None
    sd: float | Array | None = None
    ageing_error: float | Array | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_ages("sd", "catchability", "ageing_error")
        require_number(f"time of {self}", 0 if self.time is None else self.time, 0, 1)

    @property
    def in_year_possible(self) -> bool:
        return True
