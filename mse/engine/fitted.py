"""A study whose operating models have all been fitted, which is what the loop and the results file work from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from mse.engine.breakdown import Breakdown
from mse.engine.study import Study, recipes_of
from mse.vocabulary.block import Block
from mse.vocabulary.model import Checks, OperatingModel
from mse.vocabulary.monitoring import Monitoring
from mse.vocabulary.stock import Stock
from mse.vocabulary.stress import Stressed, with_futures


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """`models` has every OM with its stresses, and `study` the settings. It holds no recipe.

    The study's statistics and objectives are spelled out for each stock and quota.
    """

    study: Study
    models: Mapping[str, Stressed[OperatingModel]]

    @classmethod
    def of(cls, written: Study, checks: Checks = Checks()) -> Self:
        study = written.conditioned(checks)
        models: dict[str, Stressed[OperatingModel]] = {}
        for label, stressed in recipes_of(study).items():
            models[label] = replace(stressed, model=stressed.model.condition())  # type: ignore[arg-type,assignment]
            models[label] = with_futures(models[label], study.years_after(stressed.model.data))
        parts = cls(study, models).breakdown(study)
        objectives = [each for objective in study.objectives for each in parts.objectives(objective)]
        return cls(replace(study, statistics=parts.statistics(study.objectives), objectives=objectives), models)

    def breakdown(self, written: Study) -> Breakdown:
        """What the names of `written`'s statistics stand for in these OMs."""
        reference = [label for label, weight in self.study.om_weights().items() if weight]
        return Breakdown(written.statistics, self.study.projected_years, self.stocks, reference)

    @property
    def stocks(self) -> dict[str, Stock]:
        return {label: stressed.model.stock for label, stressed in self.models.items()}

    def block(self, om: str, number: int, size: int, skipped: int = 0) -> Block:
        study, stressed = self.study, self.models[om]
        stock = stressed.model.stock
        monitoring = Monitoring.of(
            stock.data, stock.quotas, study.lag, stock.monitoring, study.monitoring, stressed.monitoring
        )
        return Block(
            stressed, study.years_after(stock.data), size, study.seed, number, study.noise, skipped, monitoring
        )

    def only(self, label: str) -> "FittedStudy":
        """With one OM alone."""
        entry = {label: self.models[label]}
        study = replace(self.study, operating_models=entry, weights=None, robustness=(), objectives=())
        return FittedStudy(study, entry)
