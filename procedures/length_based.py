"""A rule on lengths alone: it fits the length-based spawning potential ratio (LB-SPR) to each replicate's samples."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from mse import Advice, Observations
from mse.fitting.lbspr.model import SprModel
from mse.support.errors import require_known, require_number, require_whole
from mse.support.phrases import Terms, figure, percentage
from mse.vocabulary.advice import Control
from procedures.reading import pooled


@dataclass(frozen=True)
class LbSpr(SprModel):
    """TAC = last TAC x (1 + gain (SPR / target - 1)), within `max_change`; or the same for effort, as `control` says.

    SPR is fitted to the lengths of the last `years`, pooled, of one `fleet` or of all. Where the fit fails, the last
    advice stands and the year is flagged. The life history is what the rule believes, in cm.

    l_inf: the mean length to which fish grow. m_over_k: natural mortality over the growth rate.

    `fit(edges, counts)` gives the estimates for any samples, for use outside the loop or in a rule of your own.
    """

    _: KW_ONLY
    target: float = 0.4
    gain: float = 0.3
    max_change: float = 0.1
    years: int = 1
    control: Control = "tac"
    fleet: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("target", self.target, 0, 1, exclusive=True)
        require_number("gain", self.gain, 0)
        require_number("max_change", self.max_change, 0, 1)
        require_whole("years", self.years, 1)
        require_known("control", [self.control], ("tac", "effort"))

    def __call__(self, seen: Observations) -> Advice:
        last = seen.last_tac if self.control == "tac" else seen.last_effort
        samples = seen.lengths(self.fleet, last=self.years)
        fit = self.fit(samples.bins, pooled(samples.values))
        change = np.clip(self.gain * (fit.spr / self.target - 1), -self.max_change, self.max_change)
        amount = last * np.where(fit.failed, 1.0, 1 + change)
        steps = {
            "SL50 (cm)": fit.sl50,
            "SL95 (cm)": fit.sl95,
            "F / M": fit.f_over_m,
            "SPR": fit.spr,
            "Change: gain (SPR / target - 1), within the limit": change,
        }
        tac, effort = (amount, None) if self.control == "tac" else (None, amount)
        return Advice(tac, effort, steps=steps, failed=fit.failed)

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Length-based spawning potential (LB-SPR)", (
            f"Estimates from the lengths of the catch what share of its unfished spawning a fish achieves, and moves "
            f"the {'TAC' if self.control == 'tac' else 'effort'} by {figure(10 * self.gain)}% for every 10% by which "
            f"that is off a target of {percentage(self.target)}, within {percentage(self.max_change)} either way."
        )
