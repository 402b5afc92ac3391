"""A study's statistics and objectives, spelled out for the stocks and quotas of its fitted OMs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from mse.engine.objective import Objective
from mse.statistics.splitting import split
from mse.statistics.statistic import Statistic
from mse.support.errors import InputError, require_known
from mse.vocabulary.stock import Stock


def source_of(name: str, statistics: Sequence[Statistic]) -> Statistic:
    """The statistic with this name, or the one whose total, stock or quota it names. Needs no fit."""
    by_name = {each.name: each for each in statistics}
    sources = [
        each
        for each in by_name
        if name in (each, f"{each}_total") or name.startswith((f"{each}_stock_", f"{each}_quota_"))
    ]
    require_known("statistic", sources or [name], by_name)
    return by_name[max(sources, key=len)]


def part_names(models: Iterable[Stock], kind: str) -> tuple[str, ...]:
    """Every "stock" or "quota" that any of these OMs has."""
    return tuple(dict.fromkeys(name for model in models for name in model.names_of(kind)))


class Breakdown:
    """`models` are the facts of each OM by label, and `reference` the labels of those that have weight."""

    def __init__(
        self, statistics: Sequence[Statistic], years: range, models: Mapping[str, Stock], reference: Sequence[str]
    ) -> None:
        self._written, self._models, self._reference = statistics, models, reference
        stocks, quotas = (part_names(models.values(), kind) for kind in ("stock", "quota"))
        self._splits = {
            each.name: split(each, years, stocks, quotas) if stocks or quotas else [each] for each in statistics
        }

    def statistics(self, objectives: Sequence[Objective] = ()) -> list[Statistic]:
        """Status for each stock, catch for each quota, their totals, and any other part that `objectives` name."""
        wanted = [each for parts in self._splits.values() for each in parts]
        wanted += [each for objective in objectives for each in self._judged(objective)]
        written = {(each.name, each.part, each.total): each for each in self._written}
        found = {(key := (each.name, each.part, each.total)): written.get(key, each) for each in wanted}
        for each in found.values():
            self._require_part(each, list(self._models))
        return list(found.values())

    def objectives(self, objective: Objective) -> list[Objective]:
        """An objective as limits on single statistics, all of which must be met."""
        return [replace(objective, statistic=each.name, stock=None, quota=None) for each in self._judged(objective)]

    def single(self, name: str, om: str | None = None) -> Statistic:
        """The one statistic that a name stands for. That of catch is the total; that of status must say whose."""
        found = self._named(name, om)
        if len(found) > 1:
            choices = ", ".join(each.name for each in self._splits[name])
            raise InputError(
                f"{name} is given for each stock, and a total can hide a weak one. Choose from: {choices}."
            )
        return found[0]

    def _judged(self, objective: Objective) -> list[Statistic]:
        return self._named(objective.measure, objective.om)

    def _named(self, name: str, om: str | None) -> list[Statistic]:
        source, oms = source_of(name, self._written), [om] if om else self._reference
        if name == source.name:
            *parts, whole = self._splits[name]
            models = [self._models[label] for label in oms]
            found = [each for each in parts if each.stock in part_names(models, "stock")]
            # The total is the only stock that an OM without several has.
            found += [whole] if not found or not all(model.stocks for model in models) else []
        elif name == f"{source.name}_total":
            whole = self._splits[source.name][-1]
            found = [whole if whole.total and whole is not source else source.in_total()]
        else:
            kind, _, part = name.removeprefix(f"{source.name}_").partition("_")
            found = [source.of_stock(part) if kind == "stock" else source.of_quota(part)]
        for each in found:
            self._require_part(each, oms)
        return found

    def _require_part(self, statistic: Statistic, oms: Sequence[str]) -> None:
        if statistic.part:
            kind, name = statistic.part
            try:
                require_known(kind, [name], part_names((self._models[label] for label in oms), kind))
            except InputError as error:
                where = "" if len(oms) == len(self._models) else f", in OM {', '.join(oms)}"
                raise InputError(f"Statistic {statistic.name!r}{where}: {error}") from None
