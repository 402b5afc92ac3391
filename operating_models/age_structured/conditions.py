"""The biology and fleets that a block meets in each projected year."""

from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.resampling import Resampler
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.stepping import Dynamics


class Conditions:
    """`usual` holds in every year of most OMs. Otherwise the latest year is kept, for a shortcut's trial steps."""

    def __init__(self, model: Specification, block: Block, metiers: Metiers, tolerance: float) -> None:
        self.usual = Dynamics.of(model, model.at_age, model.curves, metiers, block.draw, tolerance, model.tac_on)
        self._resampler = Resampler(model, model.resampled, block) if model.resampled and block.noise else None
        self._latest: tuple[int, Dynamics] | None = None

    def dynamics(self, t: int, fishing: Fishing) -> Dynamics:
        if self._resampler is None:
            return self.usual
        if (latest := self._latest) is None or latest[0] != t:
            latest = self._latest = t, self.usual.under(self._resampler.year(t)[0])
        return latest[1]
