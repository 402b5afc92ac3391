"""The data and settings of a surplus-production assessment, checked."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from mse.fitting.parameters import Estimated, start_of
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_shares
from mse.vocabulary.data import FisheryData
from operating_models.fitted import PROJECTION, Assessment
from operating_models.production.model import msy_depletion

SHAPES = {"schaefer": 2.0, "fox": 1.0}


@dataclass(frozen=True, eq=False)
class ProductionSettings(Assessment):
    """`ProductionAssessment` describes the fields."""

    data: FisheryData
    _: KW_ONLY
    shape: Literal["schaefer", "fox"] | float = "schaefer"
    r: float | Estimated = field(default_factory=lambda: Estimated(0.3, 0.005, 2.0, log=True))
    K: float | Estimated | None = None
    initial_depletion: float | Estimated = 1.0
    process_sd: float | Estimated = 0.0
    index_sd: float | Estimated = field(default_factory=lambda: Estimated(0.2, 0.001, 3.0, log=True))
    index_errors: Array | None = None
    shares: Mapping[str, float] = field(default_factory=dict, metadata=PROJECTION)
    future_process_sd: float | None = field(default=None, metadata=PROJECTION)

    CODE = ("operating_models.production",)

    def __post_init__(self) -> None:
        super().__post_init__()
        data, seen = self.data, ~np.isnan(self.data.index)
        if isinstance(self.shape, str):
            require_known("shape", [self.shape], SHAPES)
        else:
            require_number("shape, which is B_MSY / K,", self.shape, 0.15, 0.8)
        for name in ("r", "K", "initial_depletion"):
            if (value := getattr(self, name)) is not None:
                require_number(name, start_of(value), 0, exclusive=True)
        require_number("index_sd", start_of(self.index_sd), 0, exclusive=self.index_errors is None)
        require_number("process_sd", start_of(self.process_sd), 0)
        require_number("future_process_sd", self.future_process_sd or 0, 0)
        if isinstance(self.process_sd, Estimated) and self.uncertainty != "posterior":
            raise InputError(
                'A mode always shrinks process_sd toward 0. Give it as a number, or use uncertainty="posterior".'
            )
        if not data.catch.any() or not data.series or seen.sum(axis=0).min() < 3:
            raise InputError("A production model needs some catch, and at least three values of each index.")
        errors = self.index_errors
        if errors is not None and (np.shape(errors) != seen.shape or not np.all(errors[seen] >= 0)):
            raise InputError(
                f"index_errors needs shape (year, series) = {seen.shape}, with a value wherever the index has one."
            )
        if self.shares:
            require_shares(self.shares, data.fleets)

    @property
    def exponent(self) -> float:
        """m of the Pella-Tomlinson curve."""
        if isinstance(self.shape, str):
            return SHAPES[self.shape]
        from scipy.optimize import brentq

        return float(brentq(lambda m: msy_depletion(m) - float(self.shape), 0.01, 50, xtol=1e-14))
