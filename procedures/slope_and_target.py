"""Rules on the trend and the level of several indices, after Rademeyer and Butterworth (SCRS/2015/167)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mse import Advice, Observations
from mse.support.arrays import Array
from mse.support.errors import InputError, require_number, require_whole
from mse.support.phrases import Terms, joined, percentage, quoted, tonnes


def _mean_of_known(values: list[Array]) -> Array:
    mean = sum(values[1:], values[0]) / len(values)
    if (gaps := np.isnan(mean)).any():
        known = [~np.isnan(each[gaps]) for each in values]
        with np.errstate(invalid="ignore"):
            mean[gaps] = sum(np.nan_to_num(each[gaps]) for each in values) / sum(known)
    return mean


def _kinked(x: Array, up: float, down: float) -> Array:
    """up x where x > 0, and down x elsewhere."""
    return (np.minimum if down > up else np.maximum)(up * x, down * x)


@dataclass(frozen=True)
class SlopeAndTarget:
    """TAC = last TAC x (1 + lambda s + rho (J - 1)), then within `max_change` of the last, then at most `cap`.

    s is the slope of ln(index) over the last `slope_years`, and J the mean of the last `level_years` over the
    index's target; both are averaged over the indices in `targets` that have one. lambda_up applies when
    s > 0 and rho_up when J > 1.
    """

    targets: Mapping[str, float]
    _: KW_ONLY
    lambda_up: float
    lambda_down: float
    rho_up: float
    rho_down: float
    max_change: float = 0.15
    cap: float | None = None
    slope_years: int = 10
    level_years: int = 5

    def __post_init__(self) -> None:
        if not self.targets:
            raise InputError("targets must name at least one index.")
        for name, target in self.targets.items():
            require_number(f"The target of {name!r}", target, 0, exclusive=True)
        for name in ("lambda_up", "lambda_down", "rho_up", "rho_down"):
            require_number(name, getattr(self, name), 0)
        require_number("max_change", self.max_change, 0, 1)
        require_number("cap", self.cap or 0, 0)
        require_whole("slope_years", self.slope_years, 2)
        require_whole("level_years", self.level_years, 1)

    def __call__(self, seen: Observations) -> Advice:
        tac, _, steps = self._tac_and_level(seen)
        return Advice(tac=tac, steps=steps)

    def _tac_and_level(self, seen: Observations) -> tuple[Array, Array, dict[str, Array]]:
        slopes = {name: seen.slope(name, last=self.slope_years) for name in self.targets}
        levels = {name: seen.mean(name, last=self.level_years) / target for name, target in self.targets.items()}
        slope, level = _mean_of_known(list(slopes.values())), _mean_of_known(list(levels.values()))
        change = _kinked(slope, self.lambda_up, self.lambda_down) + _kinked(level - 1, self.rho_up, self.rho_down)
        limited = seen.last_tac * (1 + change.clip(-self.max_change, self.max_change))
        capped = limited if self.cap is None else np.minimum(limited, self.cap)
        steps = {
            **{f"Slope of {name}": value for name, value in slopes.items()},
            "s: mean slope": slope,
            **{f"Mean of {name} over its target": value for name, value in levels.items()},
            "J: mean level": level,
            "Change: lambda s + rho (J - 1)": change,
            "TAC within the limit on change": limited,
            "TAC within the cap": capped,
        }
        return capped, level, steps

    def _words(self, terms: Terms) -> tuple[str, str]:
        names = joined(map(quoted, self.targets))
        indices = "index against its target" if len(self.targets) == 1 else "indices against their targets"
        return "Index trend and target", (
            f"Moves the TAC with the {self.slope_years}-year trend and the recent level of the {names} {indices}, "
            f"by at most {percentage(self.max_change)} at a time, with "
            f"{'no cap' if self.cap is None else f'a cap of {tonnes(self.cap)}'}."
        )


@dataclass(frozen=True, kw_only=True)
class SlopeAndTargetWithCut(SlopeAndTarget):
    """`SlopeAndTarget`, and then a cut D that overrides the limit on change: TAC x (1 - D).

    D grows in a line from 0 at J = `cut_from` to `cut` at J = `full_cut_at`, and is 1 below `close_below`.
    Each TAC starts from the last, so a closure is for good, unless `reopening_tac` is set: that then takes
    the place of the formula after a closure, subject to the cap and the cut.
    """

    cut: float = 0.3
    cut_from: float = 0.75
    full_cut_at: float = 0.70
    close_below: float = 0.40
    reopening_tac: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("cut", self.cut, 0, 1)
        require_number("reopening_tac", self.reopening_tac or 0, 0)
        for name in ("cut_from", "full_cut_at", "close_below"):
            require_number(name, getattr(self, name), 0)
        if not 0 <= self.close_below <= self.full_cut_at < self.cut_from:
            raise InputError("The cut needs 0 <= close_below <= full_cut_at < cut_from.")

    def __call__(self, seen: Observations) -> Advice:
        tac, level, steps = self._tac_and_level(seen)
        if self.reopening_tac is not None:
            reopening = self.reopening_tac if self.cap is None else min(self.reopening_tac, self.cap)
            tac = steps["TAC, reopened if closed"] = np.where(seen.last_tac == 0, reopening, tac)
        cut = self.cut * ((self.cut_from - level) / (self.cut_from - self.full_cut_at)).clip(0, 1)
        cut[level < self.close_below] = 1.0
        return Advice(tac=tac * (1 - cut), steps={**steps, "D: cut": cut})

    def _words(self, terms: Terms) -> tuple[str, str]:
        title, text = super()._words(terms)
        text = text.removesuffix(".") + (
            f"; below {percentage(self.cut_from)} of the target it cuts up to {percentage(self.cut)} more"
        )
        if self.close_below:
            text += f", and below {percentage(self.close_below)} it closes the fishery"
            text += f", to reopen at up to {tonnes(self.reopening_tac)}" if self.reopening_tac else " for good"
        return f"{title}, with an emergency cut", f"{text}."
