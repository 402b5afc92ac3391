"""Harvest rules. Each is a frozen dataclass whose fields are its control parameters."""

from procedures.constant import ConstantCatch, ConstantEffort, NoFishing, PastCatch
from procedures.empirical import CatchRateThreshold, IndexHarvestRate, IndexRatio, IndexTarget, TwoOverThree
from procedures.limits import Limited
from procedures.model_based import ProductionModelRule
from procedures.shortcut import HockeyStick, IcesAdviceRule, PastEffort, PerfectFmsy
from procedures.slope_and_target import SlopeAndTarget, SlopeAndTargetWithCut

__all__ = [
    "CatchRateThreshold",
    "ConstantCatch",
    "ConstantEffort",
    "HockeyStick",
    "IcesAdviceRule",
    "IndexHarvestRate",
    "IndexRatio",
    "IndexTarget",
    "Limited",
    "NoFishing",
    "PastCatch",
    "PastEffort",
    "PerfectFmsy",
    "ProductionModelRule",
    "SlopeAndTarget",
    "SlopeAndTargetWithCut",
    "TwoOverThree",
]
