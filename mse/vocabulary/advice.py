"""What a management procedure returns, and the estimate that a shortcut rule may ask for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, get_args

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, doubt_above, require_known, require_number

Amount: TypeAlias = float | Array
Control: TypeAlias = Literal["tac", "effort"]
Intermediate: TypeAlias = Literal["tac", "status_quo"]  # what a forecast assumes of a year with no data yet
Place: TypeAlias = str | tuple[str | None, str | None]  # an area, a season, or (area, season) with None for all
MEASURES = ("effort_cap", "minimum_size", "selectivity", "flexibility")  # what advice may hold besides its amounts
MOST_ERROR = 10.0  # of a bias or a CV. More is a percentage by mistake, and by a CV nearly every draw is near 0


@dataclass(frozen=True, eq=False)
class Advice:
    """A TAC in tonnes or an effort: a number, one value per replicate, or a dict of either by fleet or quota.

    A total TAC is split by the OM's fleet shares, and a total effort applies to each fleet under advice.
    Give both to put some fleets under each: a total then covers the fleets that the dict leaves out.
    A quota's TAC is split by its own shares, and its effort applies to each of its fleets.

    closed: {area, season or (area, season): True, or one truth value per replicate}, until the next advice.
    steps: the working, by name and in order, which `mse advise` prints.
    failed: replicates in which the rule's own estimator failed. They are flagged; the advice still holds.

    The last four hold until the next advice. Each is for all fleets under advice, or a dict by fleet or quota.
    effort_cap: the most effort that a fleet may use, so that it stops at its TAC or at this, whichever comes first.
    minimum_size: in cm. Smaller fish are discarded, and the OM says how many of those live. 0 is none.
    selectivity: (age,) or (replicate, age), of the fish caught, in place of the fleet's own.
    flexibility: the share of a TAC that fleets bank in one year, and borrow in the next.
    """

    tac: Amount | Mapping[str, Amount] | None = None
    effort: Amount | Mapping[str, Amount] | None = None
    closed: Mapping[Place, bool | Mask | Amount] = field(default_factory=dict, kw_only=True)
    steps: Mapping[str, Amount] = field(default_factory=dict, kw_only=True)
    failed: Mask | None = field(default=None, kw_only=True)
    effort_cap: Amount | Mapping[str, Amount] | None = field(default=None, kw_only=True)
    minimum_size: Amount | Mapping[str, Amount] | None = field(default=None, kw_only=True)
    selectivity: Array | Mapping[str, Array] | None = field(default=None, kw_only=True)
    flexibility: Amount | Mapping[str, Amount] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.tac is None and self.effort is None:
            raise InputError("Advice needs a tac or an effort.")
        if not isinstance(self.closed, Mapping):
            raise InputError(f"Advice.closed must be a dict, such as {{'north': True}}; got {self.closed!r:.80}.")

    @property
    def control(self) -> Control:
        """What `total` measures: the TAC if any fleet has one, and otherwise effort."""
        return "effort" if self.tac is None else "tac"

    @property
    def total(self) -> Amount:
        """The TAC or effort summed over the fleets and quotas named. The next round sees it as `last_advice`."""
        amount = getattr(self, self.control)
        return sum(amount.values()) if isinstance(amount, Mapping) else amount


@dataclass(frozen=True)
class Shortcut:
    """The error of a stand-in for a stock assessment. A rule with this as its `shortcut` gets `seen.estimate`.

    Abundance is misjudged by the factor (1 + bias) exp(s e - s^2 / 2), where s^2 = ln(1 + cv^2) and e is a
    standard normal AR(1) series with the given autocorrelation.

    intermediate_year: the stock that is misjudged is then that of the year before the advice, or of the first year
        with no catch data if that is earlier. It is projected from there with mean recruitment, under the "tac" in
        force or at "status_quo" F. By default it is that of the year advised on.
    """

    bias: float = 0.0
    cv: float = 0.0
    autocorrelation: float = 0.0
    intermediate_year: Intermediate | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.intermediate_year is not None:
            require_known("intermediate_year", [self.intermediate_year], get_args(Intermediate))
        require_number("bias", self.bias, -1, exclusive=True)
        require_number("cv", self.cv, 0)
        for name in ("bias", "cv"):
            doubt_above(name, getattr(self, name), MOST_ERROR)
        require_number("autocorrelation", self.autocorrelation, -1, 1, exclusive=True)


@dataclass(frozen=True, eq=False)
class Estimate:
    """An assessment and forecast for the year advised on, of one stock or of all. Arrays are (replicate,).

    biomass: the year's biomass if fishing mortality stays as it was last year, with the shortcut's error.
    catch_at: every fleet's catch in the year at a given fishing mortality, as a TAC counts it, with the same error.
    B0, B_MSY, F_MSY: the OM's reference points in that year, without error.
    past_effort: each fleet's effort in `past_years`, as the OM has it; empty if it has none.
    tac_at: the total TAC that gives a fishing mortality when the fleets take their fixed shares, with the same error.
    biomass_after: the next year's biomass, if a fishing mortality holds in both years, with the same error.

    Within a `FullAssessment` the errors are those of its fit, and the reference points those stated to it.
    """

    biomass: Array
    catch_at: Callable[[Amount], dict[str, Array]]
    B0: Array
    B_MSY: Array
    F_MSY: Array
    past_years: Integers
    past_effort: Mapping[str, Array]
    tac_at: Callable[[Amount], Array]
    biomass_after: Callable[[Amount], Array]


class Assessed(NamedTuple):
    """What a rule's own assessment found, for the results. Arrays are (replicate,), and NaN where it failed.

    biomass: in `year`, the last of its data. fishing_mortality: in `catch_year`, the last with catches.
    forecast: the biomass of the year advised on.
    """

    year: int
    biomass: Array
    catch_year: int
    fishing_mortality: Array
    forecast: Array
