"""Banking and borrowing of quota, around any rule that sets a TAC."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from mse import Advice, Observations, Procedure, Shortcut
from mse.engine.wording import words_of
from mse.support.errors import InputError, require_number
from mse.support.phrases import Terms, percentage
from mse.vocabulary.orders import require_advice
from procedures.trigger import Condition, condition_words, holds, require_condition


@dataclass(frozen=True)
class BankAndBorrow:
    """A rule's TAC, of which the fleets carry a `share` from one year to the next, as ICES's evaluations test it.

    They bank that share in the first projected year, borrow it in the second, and so on in turn. What was banked is
    fished, and what was borrowed repaid, the year after. The TAC itself, and the rule's `last_tac`, do not change.

    suspend_below: where this `Trigger` is met, nothing more is banked or borrowed until the next advice.
    """

    rule: Procedure
    share: float = 0.1
    _: KW_ONLY
    suspend_below: Condition | None = None

    def __post_init__(self) -> None:
        require_number("share", self.share, 0, 1)
        require_condition("suspend_below", self.suspend_below)
        if not callable(self.rule):
            raise InputError(f"BankAndBorrow needs a rule to wrap; got {self.rule!r}.")

    @property
    def shortcut(self) -> Shortcut | None:
        return getattr(self.rule, "shortcut", None)

    def __call__(self, seen: Observations) -> Advice:
        advice = require_advice(self.rule(seen))
        if advice.tac is None:
            raise InputError("Only a TAC can be banked or borrowed, and this rule advises an effort.")
        suspended = self.suspend_below is not None and holds("suspend_below", self.suspend_below, seen)
        share = np.where(suspended, 0.0, self.share)
        return replace(advice, flexibility=share, steps={**advice.steps, "Share that may be banked or borrowed": share})

    def _words(self, terms: Terms) -> tuple[str, str]:
        inner = words_of(self.rule, terms)
        unless = f", except while {condition_words(self.suspend_below, terms)}" if self.suspend_below else ""
        return f"{inner.title} (banked and borrowed)", (
            f"{inner.description.removesuffix('.')}; the fleets bank and borrow {percentage(self.share)} of the TAC "
            f"in alternate years{unless}."
        )
