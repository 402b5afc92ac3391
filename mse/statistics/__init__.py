"""Performance statistics. docs/statistics.md gives the formulae."""

from mse.statistics.catalogue import (
    aav,
    closures,
    dynamic_depletion,
    final,
    highest_yearly_risk,
    ices_risks,
    kobe,
    lowest,
    mean,
    mean_catch,
    mean_yearly_risk,
    pooled_aav,
    risk,
    standard,
)

__all__ = [
    "aav",
    "closures",
    "dynamic_depletion",
    "final",
    "highest_yearly_risk",
    "ices_risks",
    "kobe",
    "lowest",
    "mean",
    "mean_catch",
    "mean_yearly_risk",
    "pooled_aav",
    "risk",
    "standard",
]
