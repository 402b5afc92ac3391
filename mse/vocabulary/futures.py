"""Futures in which the stock or its fleets are no longer what the OM has them be. docs/futures.md has the equations."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np

from mse.support.errors import InputError, require_number, require_whole

LIFE_HISTORY = ("natural_mortality", "growth", "maturity")
MOST_MULTIPLE = 100.0  # of an OM's own recruitment, biology or selectivity; and the highest M or selectivity


@dataclass(frozen=True, repr=False)
class Change:
    """A step in the year `start`, or a straight trend that begins then and is complete in the year `end`. It lasts.

    Give one of three. Values are one number, or one for each age.
    times: a multiple of the OM's own values.
    to: new values.
    as_in: those of a past year, or their mean from (first, last).

    stock: the one stock that changes, in an OM with several. All of them by default.
    """

    start: int
    end: int | None = None
    _: KW_ONLY
    times: Any = None
    to: Any = None
    as_in: int | tuple[int, int] | None = None
    stock: str | None = None

    def __post_init__(self) -> None:
        require_whole("The start of a change", self.start, 0)
        if self.end is not None:
            require_whole("The end of a change", self.end, self.start)
        if sum(each is not None for each in (self.times, self.to, self.as_in)) != 1:
            raise InputError("A change needs one of times=, to= and as_in=, such as mse.Change(2030, times=1.2).")
        for name in ("times", "to"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _plain_numbers(name, given))
        if self.times is not None:
            require_number("A change's times=", float(np.max(self.times)), high=MOST_MULTIPLE)
        if self.as_in is not None:
            span = tuple(self.as_in) if isinstance(self.as_in, Iterable) else (self.as_in, self.as_in)
            if len(span) != 2:
                raise InputError(f"as_in must be a year, or (first, last); got {self.as_in!r}.")
            require_whole("The year of as_in", span[0], 0)
            require_whole("The last year of as_in", span[1], span[0])
            object.__setattr__(self, "as_in", int(span[0]) if span[0] == span[1] else (int(span[0]), int(span[1])))

    def __repr__(self) -> str:
        given = [(each.name, getattr(self, each.name)) for each in fields(self)[1:]]
        return f"Change({self.start}, {', '.join(f'{name}={value!r}' for name, value in given if value is not None)})"

    @property
    def last(self) -> int:
        """The first year in which it is complete."""
        return self.start if self.end is None else self.end

    def progress(self, year: int) -> float:
        """From 0 in the year before its start, to 1."""
        return min(max((year - self.start + 1) / (self.last - self.start + 1), 0.0), 1.0)

    def in_words(self) -> str:
        when = f"in {self.start}" if self.last == self.start else f"steadily over {self.start}-{self.last}"
        if self.as_in is not None:
            what = f"that of {self.as_in}" if isinstance(self.as_in, int) else "the mean of {}-{}".format(*self.as_in)
        elif self.times is not None:
            what = "a multiple of its own by age" if np.ndim(self.times) else f"{self.times:g} times its own"
        else:
            what = "given values by age" if np.ndim(self.to) else f"{self.to:g}"
        return f"goes to {what} {when}" + (f", in stock {self.stock}" if self.stock else "")


Changes: TypeAlias = Change | Sequence[Change]


def _plain_numbers(name: str, given: Any) -> Any:
    """As a float or nested tuples, which compare and print as a whole."""
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "iuf" or not values.size or not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError(f"A change's {name}= must be a number or one for each age, none negative; got {given!r:.80}.")
    return float(values) if not values.ndim else tuple(_plain_numbers(name, each) for each in values)


def in_turn(name: str, given: Changes | None) -> tuple[Change, ...]:
    """One or more changes to one thing, earliest first."""
    changes = tuple(given) if isinstance(given, list | tuple) else () if given is None else (given,)
    if not all(isinstance(each, Change) for each in changes):
        raise InputError(f"{name} must be an mse.Change, such as mse.Change(2030, times=1.2); got {given!r:.80}.")
    changes = tuple(sorted(changes, key=lambda each: each.start))
    for i, later in enumerate(changes):
        for earlier in changes[:i]:
            shared = None in (earlier.stock, later.stock) or earlier.stock == later.stock
            if shared and later.start <= earlier.last:
                raise InputError(f"Two changes in {name} overlap: {earlier} and {later}.")
    return changes


@dataclass(frozen=True, eq=False, kw_only=True)
class Futures:
    """The settings of `Stressed` that the OM itself must carry out. It describes them."""

    natural_mortality: Changes | None = None
    growth: Changes | None = None
    maturity: Changes | None = None
    selectivity: Mapping[str, Changes] = field(default_factory=dict)
    discard_survival: float | None = None
    recruitment_residuals: bool | Collection[int] = False
    depensation: float = 0.0
    reference_year: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.selectivity, Mapping):
            raise InputError(f"selectivity must be {{fleet: mse.Change(...)}}; got {self.selectivity!r:.80}.")
        for (kind, _), changes in self.changes().items():
            for change in (each for each in changes if each.to is not None and kind != "growth"):
                require_number(f"The new {kind}", float(np.max(change.to)), high=MOST_MULTIPLE)
        if self.discard_survival is not None:
            require_number("discard_survival", self.discard_survival, 0, 1)
        require_number("depensation", self.depensation, 0, 1)
        if self.reference_year is not None:
            require_whole("reference_year", self.reference_year, 0)
        if not isinstance(years := self.recruitment_residuals, bool):
            if not isinstance(years, Iterable) or isinstance(years, str) or not (years := tuple(years)):
                raise InputError(f"recruitment_residuals must be True, or list past years; got {years!r}.")
            for year in years:
                require_whole("A year of recruitment_residuals", year, 0)
            object.__setattr__(self, "recruitment_residuals", tuple(sorted(set(map(int, years)))))

    def changes(self) -> dict[tuple[str, str | None], tuple[Change, ...]]:
        """By what changes, and its fleet if it has one."""
        given: dict[tuple[str, str | None], Any] = {(name, None): getattr(self, name) for name in LIFE_HISTORY}
        given |= {("selectivity", fleet): each for fleet, each in self.selectivity.items()}
        return {key: changes for key, each in given.items() if (changes := in_turn(key[0], each))}

    def asked(self) -> dict[str, Any]:
        """Those that are set."""
        settings = {each.name: getattr(self, each.name) for each in fields(Futures)}
        return {name: value for name, value in settings.items() if value or (name == "discard_survival" and value == 0)}


def require_taken(model: Any, names: Iterable[str]) -> None:
    """Refuse those futures, or forms of advice, that an OM or a recipe does not list in its `takes`.

    A recipe that has no such list is taken on trust until it is fitted.
    """
    if not hasattr(model, "step") and not hasattr(model, "takes"):
        return
    takes = getattr(model, "takes", ())
    if refused := [name for name in names if name not in takes]:
        others = f"Of such settings it takes only {', '.join(takes)}." if takes else "It lists none in its `takes`."
        raise InputError(f"An OM of type {type(model).__name__} cannot take {' or '.join(refused)}. {others}")
