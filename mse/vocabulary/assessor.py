"""Where a rule's `seen.estimate` comes from."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.advice import Amount, Estimate, Shortcut


class Assessor(NamedTuple):
    """`estimate(shortcut, stock)` stands in for an assessment of one of the `stocks`, or with None of them all.

    fleets: those whose catch it forecasts.
    """

    estimate: Callable[[Shortcut, str | None], Estimate]
    shortcut: Shortcut
    stocks: tuple[str, ...]
    fleets: tuple[str, ...]


def of_fleets(estimate: Estimate, fleets: tuple[str, ...]) -> Estimate:
    """As the rule of one quota sees it."""

    def own(by_fleet: Mapping[str, Array]) -> dict[str, Array]:
        return {fleet: values for fleet, values in by_fleet.items() if fleet in fleets}

    def catch_at(fishing_mortality: Amount) -> dict[str, Array]:
        return own(estimate.catch_at(fishing_mortality))

    def tac_at(fishing_mortality: Amount) -> Array:
        raise InputError("tac_at is for a rule that sets the total TAC, not that of one quota. Use catch_at.")

    changes: dict[str, Any] = {"catch_at": catch_at, "tac_at": tac_at, "past_effort": own(estimate.past_effort)}
    return type(estimate)(**vars(estimate) | changes)  # `replace` would read reference points that may be withheld
