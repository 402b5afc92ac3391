"""An imported OM in which each draw has its own bootstrapped stock-recruit curve."""

from dataclasses import dataclass, replace

import numpy as np

from mse.fitting.stock_recruit import Pairs, bootstrap, described, levelled, likeliest
from mse.vocabulary.stock import Fit
from operating_models.age_structured.mixing import for_model
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.history import Span
from operating_models.importers.uncertainty.draws import Draws, pairs_by_draw
from operating_models.importers.uncertainty.sampling import DRAWS


@dataclass(frozen=True)
class Mix:
    """The curves to choose among, the years of the recruits that are fitted, and any sd that replaces theirs."""

    names: tuple[str, ...]
    years: Span
    sd: float | None = None

    @staticmethod
    def enough(draws: Draws) -> Draws:
        """Few draws are repeated, so that each meets several curves."""
        return draws.picked(np.repeat(np.arange(len(draws)), max(DRAWS // len(draws), 1)))

    def applied(self, point: AgeStructured, draws: Draws | None, drawn: AgeStructured) -> AgeStructured:
        """`drawn`, which is `point` with any `draws`, with the mix. Its `fit` holds only the remarks on that.

        Each draw resamples its own spawners and recruits, and keeps them as its history. The first stays the point
        estimate.
        """
        drawn, lag, years = (
            replace(drawn, draws=DRAWS + 1) if draws is None else drawn,
            point.sizes.lag,
            point.data.years,
        )
        spawners, recruits = pairs_by_draw(point, draws)
        pairs = Pairs(years, spawners, recruits).between(max(self.years[0], years[lag]), self.years[1])
        curves = bootstrap(pairs, self.names, drawn.draws, seed=1)
        curves = curves.where(np.arange(drawn.draws) == 0, levelled(likeliest(pairs, self.names), pairs))
        curve, doubts = for_model(drawn, curves)
        curve = curve if self.sd is None else replace(curve, sd=self.sd)
        deviations = recruits / curve.expected(np.atleast_2d(spawners).T, int(years[-1])).T
        curve = replace(curve, last_deviation=np.log(deviations[:, -1]) + curve.sd**2 / 2)
        notes, warnings = described(curves, pairs)
        low, median, high = np.quantile(curve.B0, [0.05, 0.5, 0.95])
        notes.append(
            f"Each curve has its own B0 and MSY; other notes give the point estimate's. The median B0 is {median:,.0f} "
            f"t, and 90% are within {low:,.0f} to {high:,.0f}."
        )
        fit = Fit(notes=tuple(notes), warnings=(*warnings, *doubts))
        return replace(drawn, recruitment=curve, past=replace(drawn.past, deviations=deviations), fit=fit)
