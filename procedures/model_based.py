"""A rule that assesses the stock: it fits a production model to each replicate's own observations."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mse import Advice, Observations
from mse.support.errors import doubt_above, require_number
from mse.support.phrases import Terms, figure, percentage


@dataclass(frozen=True)
class ProductionModelRule:
    """TAC = f_multiple x F_MSY x B x ramp, from a Schaefer model fitted to the catches and the indices in `series`.

    The ramp is 1 at an estimated B / B_MSY of `trigger` or more, and falls in a line to 0 at `limit`. B is
    projected to the year advised on, taking the last TAC as the catch of any year inside the lag.

    The model starts at `initial_depletion` x K and has observation error only, with sd `index_sd`. r has a
    lognormal prior (`r`, `r_sd`); a larger `r_sd` leaves more to the data. Where the fit fails, the last TAC
    stands and the year is flagged. `series` None means every index.
    """

    series: Sequence[str] | str | None = None
    _: KW_ONLY
    f_multiple: float = 0.8
    limit: float = 0.4
    trigger: float = 1.0
    r: float = 0.3
    r_sd: float = 0.5
    index_sd: float = 0.3
    initial_depletion: float = 1.0

    def __post_init__(self) -> None:
        require_number("f_multiple", self.f_multiple, 0)
        require_number("limit", self.limit, 0)
        require_number("trigger", self.trigger, self.limit, exclusive=True)
        doubt_above("trigger", self.trigger, 10)
        require_number("r_sd", self.r_sd, 0, exclusive=True)
        for name in ("r", "index_sd", "initial_depletion"):
            require_number(name, getattr(self, name), 0, exclusive=True)
            doubt_above(name, getattr(self, name), 20)

    def __call__(self, seen: Observations) -> Advice:
        from procedures.schaefer_fit import fit_each

        names = [self.series] if isinstance(self.series, str) else self.series or seen.series
        years, reported = seen.year - seen.years[0], seen.catch()
        catch = np.hstack([reported, np.repeat(seen.last_tac[:, None], years - reported.shape[1], axis=1)])
        index = np.full((seen.replicates, len(names), years + 1), np.nan)
        for row, name in enumerate(names):  # each has its own lag, and an in-year survey has none
            values = seen.index(name)
            index[:, row, : values.shape[1]] = values
        r, K, biomass = fit_each(catch, index, self.r, self.r_sd, self.index_sd, self.initial_depletion)
        status = biomass / (K / 2)
        rate = self.f_multiple * r / 2 * np.clip((status - self.limit) / (self.trigger - self.limit), 0, 1)
        failed = np.isnan(biomass)
        steps = {"r": r, "K": K, "B": biomass, "B / B_MSY": status, "F_MSY": r / 2, "Harvest rate": rate}
        return Advice(tac=np.where(failed, seen.last_tac, rate * biomass), steps=steps, failed=failed)

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Production model rule", (
            f"Fits a production model to the catches and indices, and sets the TAC for {percentage(self.f_multiple)} "
            f"of the estimated F_MSY, less once biomass is below {figure(self.trigger)} times the estimated B_MSY, "
            f"and nothing at {figure(self.limit)} times."
        )
