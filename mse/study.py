"""A study: operating models x procedures x replicates, and how to judge them."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

from mse.data import FisheryData
from mse.errors import InputError, require_known, require_number, require_run_settings, require_whole
from mse.model import Checks, OperatingModel, Recipe, Stock
from mse.procedure import Advice, Procedure
from mse.statistics.catalogue import standard
from mse.statistics.statistic import Statistic
from mse.stress import Stressed

MAX_YEARS = 1000
WEIGHTED = "weighted"  # the label of summaries over the reference set

Entry: TypeAlias = OperatingModel | Recipe | Stressed
Weights: TypeAlias = Mapping[str, float]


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


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that decides the numbers of a run.

    years: how many years to project, from the year after each OM's data end.
    weights: relative OM weights by label, or a function that finds them from the fitted stocks. Equal if None.
    robustness: labels of the OMs that are shown apart and have no weight. The rest are the reference set.
    interval: years between one advice and the next. lag: advice for year y sees data to y - lag.
    agreed_tacs: {year: tonnes} already set for the first years. Procedures act from the year after.
    last_advice: what was in force in the last year of data. By default a TAC equal to that year's catch.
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
    agreed_tacs: Mapping[int, float] = field(default_factory=dict)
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

    def years_after(self, data: FisheryData) -> range:
        """The years over which an OM with these data is projected."""
        return range(int(data.years[-1]) + 1, int(data.years[-1]) + 1 + self.years)

    def advice_years(self, data: FisheryData) -> range:
        """The years for which procedures are called in an OM with these data."""
        return self.years_after(data)[len(self.agreed_tacs) :: self.interval]

    def opening_advice(self, data: FisheryData) -> Advice:
        """What is in force when procedures are first called, taking all fleets to be under advice."""
        if self.agreed_tacs:
            return Advice(tac=self.agreed_tacs[max(self.agreed_tacs)])
        return self.last_advice or Advice(tac=float(data.catch[-1].sum()))

    @property
    def projected_years(self) -> range:
        """The span of all the OMs' projections, which are the same unless their data end in different years."""
        spans = [self.years_after(data_of(entry)) for entry in self.operating_models.values()]
        return range(min(span.start for span in spans), max(span.stop for span in spans))

    def conditioned(self, checks: Checks = Checks()) -> Study:
        """The same study with every OM fitted and the weights found."""
        fitted: dict[int, OperatingModel] = {}
        models: dict[str, Any] = {}
        for label, entry in self.operating_models.items():
            model: Any = stressed(entry).model
            if id(model) not in fitted:
                fitted[id(model)] = model.condition(checks) if hasattr(model, "condition") else model
            model = fitted[id(model)]
            models[label] = replace(entry, model=model) if isinstance(entry, Stressed) else model
            for warning in model.stock.fit.warnings:
                logging.getLogger("mse").warning("OM %s: %s", label, warning)
        weights = self.weights
        if callable(weights):
            weights = weights({k: stock_of(v) for k, v in models.items() if k not in self.robustness})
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
        for label, entry in self.operating_models.items():
            model = stressed(entry).model
            needs = ("data",) if hasattr(model, "condition") else ("start", "step", "stock")
            if missing := [name for name in needs if not hasattr(model, name)]:
                raise InputError(f"{label!r} is not an operating model: it has no {', '.join(missing)}.")
        for label, entry in self.operating_models.items():
            stress = stressed(entry)
            series = [*(stress.series or ()), *([stress.overrun.series] if stress.overrun else [])]
            require_known("index", series, data_of(entry).series)
            self._require_projected(f"OM {label!r}", stress.years, [entry])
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
            require_number(f"The agreed TAC for {year}", tac, 0)
        self._require_projected("agreed_tacs", self.agreed_tacs, self.operating_models.values())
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
        for statistic in self.statistics:
            self._require_projected(
                f"Statistic {statistic.name!r}", statistic.years or (), self.operating_models.values()
            )
        for objective in self.objectives:
            require_known("statistic", [objective.statistic], names)
            require_known("OM", [objective.om] if objective.om else [], self.operating_models)

    def _require_projected(self, owner: str, years: Collection[int], entries: Iterable[Entry]) -> None:
        for span in (self.years_after(data_of(entry)) for entry in entries if years):
            if outside := [year for year in years if year not in span]:
                raise InputError(f"{owner} names {outside[0]}, outside the projection of {span[0]}-{span[-1]}.")


def stressed(entry: Entry) -> Stressed:
    """Any entry as a `Stressed`, which changes nothing by default."""
    return entry if isinstance(entry, Stressed) else Stressed(entry)


def model_of(entry: Entry) -> OperatingModel:
    """The OM inside an entry, fitted if need be."""
    model: Any = stressed(entry).model
    return model.condition(Checks()) if hasattr(model, "condition") else model


def stock_of(entry: Entry) -> Stock:
    return model_of(entry).stock


def data_of(entry: Entry) -> FisheryData:
    """An entry's data, without fitting it."""
    model: Any = stressed(entry).model
    return model.data if hasattr(model, "condition") else model.stock.data


def _check_labels(name: str, entries: object) -> None:
    if not isinstance(entries, Mapping) or not entries:
        raise InputError(f"{name} must be a dict by label, with at least one entry.")
    for label in entries:
        if not isinstance(label, str) or not label.strip() or "\0" in label:
            raise InputError(f"The labels of {name} must be text; got {label!r}.")
