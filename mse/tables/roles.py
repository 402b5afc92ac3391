"""What a caller states of the roles of columns and labels."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from mse.support.errors import InputError
from mse.tables.series import Layout, Series
from mse.tables.sources import key
from mse.tables.vocabulary import words


@dataclass(frozen=True)
class Roles:
    """The arguments of `read_fishery`. Unless `strict`, the tables may lack stated names and hold other fleets."""

    fleets: Sequence[str] | None = None
    series: Sequence[str] | None = None
    unused: Collection[str] = ()
    stock: str | None = None
    strict: bool = True

    def __post_init__(self) -> None:
        for name in ("fleets", "series", "unused"):
            if isinstance(value := getattr(self, name), str):
                raise InputError(f"{name} must be a list of names, such as [{value!r}].")
            object.__setattr__(self, name, None if value is None else tuple(value))


def named(series: Sequence[Series], names: Iterable[str] | None, kinds: Collection[str] = ()) -> dict[str, Series]:
    """The series called by each of `names`. For headings of `kinds`, "trawl" also calls a lone "Catch trawl"."""
    found = {}
    for name in names or ():
        exact = [each for each in series if key(each.name) == key(name)]
        near = [each for each in series if each.heading.kind in kinds and each.heading.rest == tuple(words(name))]
        if exact or len(near) == 1:
            found[name] = (exact or near)[0]
    return found


def without_unused(layout: Layout, series: Sequence[Series], unused: Iterable[str]) -> list[Series]:
    unwanted = set(map(key, unused))
    for each in series:
        if key(each.name) in unwanted:
            layout.settle(each, "as stated")
    return [each for each in series if key(each.name) not in unwanted]


def require_distinct(layout: Layout, series: Iterable[Series]) -> None:
    """Refuse a used column whose heading stands over another too."""
    table = layout.table
    for each in series:
        if not each.labelled and table.keys.count(table.keys[each.column]) > 1:
            raise table.error(table.head, f"there are two columns called {table.headers[each.column]!r}")
