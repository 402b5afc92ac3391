"""The check that an index's given sd is not far below that of its residuals."""

import numpy as np

from mse.support.arrays import Array

RATIO_LIMIT = 1.5
CHANCE_LIMIT = 0.001


def understated(observed: Array, predicted: Array, sd: float) -> float | None:
    """The sd of one index's log residuals, if it is above `sd` by half again and by more than chance explains."""
    from scipy.special import chdtrc

    residuals = np.log(observed / predicted)[~np.isnan(observed)]
    freedom = len(residuals) - 1  # catchability takes one
    residual_sd = float(np.sqrt(np.mean(residuals**2)))
    if freedom < 1 or residual_sd <= RATIO_LIMIT * sd:
        return None
    return residual_sd if chdtrc(freedom, (residuals**2).sum() / sd**2) < CHANCE_LIMIT else None


def understated_warning(name: str, sd: float, residual_sd: float, remedy: str, *, monitored: bool = True) -> str:
    future = ", and rules are tested on an index that is too precise" if monitored else ""
    return (
        f"Index {name!r} is given an sd of {sd:.2g}, but its residuals have {residual_sd:.2g}. "
        f"The fit trusts it too much{future}. {remedy}"
    )
