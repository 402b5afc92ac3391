"""A study: operating models x procedures x replicates, and how to judge them."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

from mse.engine.breakdown import source_of
from mse.engine.objective import Objective
from mse.statistics.catalogue import standard
from mse.statistics.statistic import Statistic
from mse.support.display import listed, summary
from mse.support.errors import InputError, require_known, require_number, require_run_settings, require_whole
from mse.vocabulary.advice import Advice
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.data import FisheryData
from mse.vocabulary.model import Checks, OperatingModel, Ready, Recipe, as_recipe
from mse.vocabulary.monitoring import Monitoring
from mse.vocabulary.observations import Procedure
from mse.vocabulary.sources import Source
from mse.vocabulary.stock import Stock
from mse.vocabulary.stress import Stressed

MAX_YEARS = 1000
WEIGHTED = "weighted"  # the label of summaries over the reference set

Entry: TypeAlias = OperatingModel | Recipe | Stressed[OperatingModel | Recipe]
Weights: TypeAlias = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that decides the numbers of a run.

    name: its title, and that of the folder of its results.
    years: how many years to project, from the year after each OM's data end.
    weights: relative OM weights by label, or a function that finds them from the fitted stocks. Equal if None.
    robustness: labels of the OMs that are shown apart and have no weight. The rest are the reference set.
    interval: years between one advice and the next. lag: advice for year y sees data to y - lag.
    monitoring: how data are collected: a list such as [mse.LengthSamples(sample_size=500)]. It overrides the OMs' own,
        and any source may have a lag of its own.
    agreed_tacs: {year: tonnes} or {year: {quota: tonnes}}, set for the first years. Procedures act from the year after.
    last_advice: what was in force in the last year of data. By default that year's catch as a TAC, by quota.
    noise: False switches off all process, observation and implementation error.
    notes: caveats, shown wherever the results are.
    """

    operating_models: Mapping[str, Entry]
    procedures: Mapping[str, Procedure]
    _: KW_ONLY
    name: str = "study"
    years: int = 20
    weights: Weights | Callable[[Mapping[str, Stock]], Weights] | None = None
    robustness: Collection[str] = ()
    statistics: Sequence[Statistic] = field(default_factory=standard)
    objectives: Sequence[Objective] = ()
    interval: int = 1
    lag: int = 1
    monitoring: Sequence[Source] = ()
    agreed_tacs: Mapping[int, float | Mapping[str, float]] = field(default_factory=dict)
    last_advice: Advice | None = None
    replicates: int = 1000
    seed: int = 1
    noise: bool = True
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        require_run_settings(self.replicates, self.seed)
        require_whole("years", self.years, 1, MAX_YEARS)
        require_whole("interval", self.interval, 1)
        require_whole("lag", self.lag, 1)
        _check_labels("operating_models", self.operating_models)
        _check_labels("procedures", self.procedures)
        for label, procedure in self.procedures.items():
            if not callable(procedure) or isinstance(procedure, type):
                raise InputError(
                    f"Procedure {label!r} must be a function or a rule object such as ConstantCatch(tac=100); "
                    f"got {procedure!r}."
                )
        if not isinstance(self.last_advice, Advice | None):
            raise InputError(f"last_advice must be an mse.Advice; got {self.last_advice!r}.")
        self._check_models()
        self._check_agreed_tacs()
        self._check_statistics()

    def __repr__(self) -> str:
        years = self.projected_years
        sets = {"robustness": self.robustness, "objectives": self.objectives, "agreed TACs": self.agreed_tacs}
        lines = [
            f"OMs: {listed(label for label in self.operating_models if label not in self.robustness)}",
            f"procedures: {listed(self.procedures)}",
            f"statistics: {listed(each.name for each in self.statistics)}",
            *(f"{name}: {listed(members)}" for name, members in sets.items() if members),
            f"interval {self.interval}, lag {self.lag}, seed {self.seed}" + ", no noise" * (not self.noise),
        ]
        return summary(f"Study {self.name!r}: {years[0]}-{years[-1]}, {self.replicates:,} replicates", lines)

    def years_after(self, data: FisheryData) -> range:
        """The years over which an OM with these data is projected."""
        return range(int(data.years[-1]) + 1, int(data.years[-1]) + 1 + self.years)

    def advice_years(self, data: FisheryData) -> range:
        """The years for which procedures are called in an OM with these data."""
        return self.years_after(data)[len(self.agreed_tacs) :: self.interval]

    @property
    def projected_years(self) -> range:
        """The span of all the OMs' projections, which are the same unless their data end in different years."""
        spans = [self.years_after(each.model.data) for each in self._recipes.values()]
        return range(min(span.start for span in spans), max(span.stop for span in spans))

    @property
    def _recipes(self) -> dict[str, Stressed[Recipe]]:
        """Every entry in one form. Entries that share a model share its recipe, so that it is fitted once."""
        entries = {label: _as_written(label, entry) for label, entry in self.operating_models.items()}
        recipes = {id(each.model): as_recipe(each.model) for each in entries.values()}
        return {label: replace(each, model=recipes[id(each.model)]) for label, each in entries.items()}

    def conditioned(self, checks: Checks = Checks()) -> Study:
        """The same study with every OM fitted and the weights found."""
        fitted: dict[int, OperatingModel] = {}
        models: dict[str, Entry] = {}
        stocks = {}
        for label, stressed in self._recipes.items():
            if id(recipe := stressed.model) not in fitted:
                fitted[id(recipe)] = recipe.condition(checks)
            model, entry = fitted[id(recipe)], self.operating_models[label]
            models[label] = replace(entry, model=model) if isinstance(entry, Stressed) else model
            stocks[label] = model.stock
            for warning in model.stock.fit.warnings:
                logging.getLogger("mse").warning("OM %s: %s", label, warning)
        weights = self.weights
        if callable(weights):
            weights = weights({label: stock for label, stock in stocks.items() if label not in self.robustness})
        return replace(self, operating_models=models, weights=weights)

    def om_weights(self) -> dict[str, float]:
        """Weights that sum to 1 over the reference set, with zero for the robustness set."""
        if callable(self.weights):
            return self.conditioned().om_weights()
        given = self.weights or {k: 1.0 for k in self.operating_models if k not in self.robustness}
        return {label: given.get(label, 0.0) / sum(given.values()) for label in self.operating_models}

    def _check_models(self) -> None:
        if WEIGHTED in self.operating_models:
            raise InputError(f"{WEIGHTED!r} labels the summary over OMs. Give that OM another label.")
        for label, stress in self._recipes.items():
            series, surveys = stress.model.data.series, monitoring_of(self, stress).of_kind("survey")
            require_known("index", stress.series or (), list(dict.fromkeys([*series, *surveys])))
            require_known("index", [stress.overrun.series] if stress.overrun else [], series)
            self._require_projected(f"OM {label!r}", stress.years, [stress])
        require_known("OM", self.robustness, self.operating_models)
        reference = [label for label in self.operating_models if label not in self.robustness]
        if not reference:
            raise InputError("Every OM is in the robustness set. At least one must be a reference OM.")
        if self.weights is not None and not callable(self.weights):
            require_known("OM", self.weights, reference)
            for label in reference:
                require_number(f"The weight of OM {label!r}", self.weights.get(label), 0)
            if not sum(self.weights.values()):
                raise InputError("The OM weights are all zero.")

    def _check_agreed_tacs(self) -> None:
        for year, tac in self.agreed_tacs.items():
            for each in tac.values() if isinstance(tac, Mapping) else [tac]:
                require_number(f"The agreed TAC for {year}", each, 0)
            for label, entry in self._recipes.items() if isinstance(tac, Mapping) else ():
                try:
                    allocation_of(entry.model).split(Advice(tac=tac))
                except InputError as error:
                    raise InputError(f"The agreed TACs for {year}, in OM {label!r}: {error}") from None
        self._require_projected("agreed_tacs", self.agreed_tacs, self._recipes.values())
        if sorted(self.agreed_tacs) != list(self.projected_years[: len(self.agreed_tacs)]):
            raise InputError(
                f"agreed_tacs must run without a gap from {self.projected_years[0]}, the first projected "
                f"year; got {sorted(self.agreed_tacs)}."
            )

    def _check_statistics(self) -> None:
        if not self.statistics or not all(isinstance(each, Statistic) for each in self.statistics):
            raise InputError("statistics must be a list of one or more mse.Statistic.")
        names = [statistic.name for statistic in self.statistics]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"Statistics need different names; repeated: {', '.join(sorted(repeated))}.")
        recipes = self._recipes.values()
        for statistic in self.statistics:
            self._require_projected(f"Statistic {statistic.name!r}", statistic.years or (), recipes)
        for objective in self.objectives:
            source_of(objective.measure, self.statistics)
            require_known("OM", [objective.om] if objective.om else [], self.operating_models)

    def _require_projected(self, owner: str, years: Collection[int], entries: Iterable[Stressed[Recipe]]) -> None:
        for span in (self.years_after(entry.model.data) for entry in entries if years):
            if outside := [year for year in years if year not in span]:
                raise InputError(f"{owner} names {outside[0]}, outside the projection of {span[0]}-{span[-1]}.")


def recipes_of(study: Study) -> dict[str, Stressed[Recipe]]:
    """By label, each OM's recipe and its stresses. Nothing is fitted."""
    return study._recipes


def first_data(study: Study) -> FisheryData:
    """The data of the first OM, whose fleets and indices stand for the study's when a rule meets real ones."""
    return next(iter(study._recipes.values())).model.data


def allocation_of(recipe: Recipe) -> Allocation:
    """As much as is known with no fit. A recipe for an OM with quotas states them, as `quotas`."""
    if isinstance(recipe, Ready):
        return Allocation.of(recipe.model.stock)
    return Allocation(recipe.data.fleets, quotas=getattr(recipe, "quotas", {}))


def first_allocation(study: Study) -> Allocation:
    """That of the same OM as `first_data`."""
    return allocation_of(next(iter(study._recipes.values())).model)


def monitoring_of(study: Study, entry: Stressed[Recipe] | None = None) -> Monitoring:
    """As much as is known with no fit, in one OM. By default it is that of `first_data`, with no stress."""
    recipe = (entry or next(iter(study._recipes.values()))).model
    own = recipe.model.stock.monitoring if isinstance(recipe, Ready) else getattr(recipe, "monitoring", ())
    quotas = recipe.model.stock.quotas if isinstance(recipe, Ready) else getattr(recipe, "quotas", {})
    return Monitoring.of(recipe.data, quotas, study.lag, own, study.monitoring, entry.monitoring if entry else ())


def opening_advice(study: Study, data: FisheryData, allocation: Allocation) -> Advice:
    """What is in force when procedures are first called."""
    if study.agreed_tacs:
        return Advice(tac=study.agreed_tacs[max(study.agreed_tacs)])
    return study.last_advice or allocation.last_catch(data.catch[-1])


def _as_written(label: str, entry: Entry) -> Stressed[Any]:
    stressed = entry if isinstance(entry, Stressed) else Stressed(entry)
    if not isinstance(stressed.model, Recipe):
        members = [name for name in ("start", "step", "stock") if not hasattr(stressed.model, name)]
        if members:
            raise InputError(
                f"{label!r} is not an operating model: it has no {', '.join(members)}. Nor is it a recipe for one, "
                "which has data and condition."
            )
    return stressed


def _check_labels(name: str, entries: object) -> None:
    if not isinstance(entries, Mapping) or not entries:
        raise InputError(f"{name} must be a dict by label, with at least one entry.")
    for label in entries:
        if not isinstance(label, str) or not label.strip() or "\0" in label:
            raise InputError(f"The labels of {name} must be text; got {label!r}.")
