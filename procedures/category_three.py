"""ICES's rules for stocks in category 3, which have an index but no assessment: rfb, rb and chr.

The defaults are those of ICES's technical guidance (2022), as its package cat3advice documents them.
"""

from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import numpy as np

from mse import Advice, Observations
from mse.support.arrays import Array
from mse.support.errors import InputError, require_number, require_whole
from mse.support.phrases import Terms, figure, joined, last_years, percentage, quoted
from mse.vocabulary.data import spans
from mse.vocabulary.observations import memo
from mse.vocabulary.orders import amount
from procedures.length_indicator import LengthIndicator
from procedures.limits import change_words, within_change
from procedures.reading import MOST_POWER, MOST_RECENT, index_ratio, index_words, is_due, known_mean, latest
from procedures.trigger import Trigger

Steps = dict[str, Any]
Value = TypeVar("Value")


@dataclass(frozen=True)
class _CategoryThree:
    """What the three share: the biomass safeguard b, the stability clause, and the calendar."""

    series: str
    _: KW_ONLY
    first_year: int
    interval: int = 2
    trigger: float | Callable[[Observations], Array] | None = None
    trigger_multiple: float = 1.4
    b_power: float = 1.0
    max_increase: float | None = 0.2
    max_decrease: float | None = 0.3
    always_limit: bool = False

    def __post_init__(self) -> None:
        require_whole("first_year", self.first_year, 0)
        require_whole("interval", self.interval, 1)
        if self.trigger is not None and (isinstance(self.trigger, Trigger) or not callable(self.trigger)):
            require_number("trigger", self.trigger, 0)
        require_number("trigger_multiple", self.trigger_multiple, 0)
        require_number("b_power", self.b_power, 0, MOST_POWER)
        require_number("max_increase", self.max_increase or 0, 0)
        require_number("max_decrease", self.max_decrease or 0, 0, 1)

    def __call__(self, seen: Observations) -> Advice:
        if seen.year < self.first_year:
            raise InputError(f"This rule's first_year is {self.first_year}, so it has no advice for {seen.year}.")
        if not is_due(seen, self.first_year, self.interval):
            return Advice(tac=seen.last_tac, steps={"Not a year of new advice, so the last stands": seen.last_tac})
        steps: Steps = {}
        wanted = self._before_safeguard(seen, steps)
        b = self._safeguard(seen, steps)
        wanted = steps["Before the stability clause"] = wanted * b**self.b_power
        if self.max_increase is None and self.max_decrease is None:
            return Advice(tac=wanted, steps=steps)
        last = seen.last_tac if self.always_limit else np.where(b < 1, np.nan, seen.last_tac)
        tac = within_change(np.where(wanted < np.inf, wanted, np.nan), last, self.max_increase, self.max_decrease)
        return Advice(tac=tac, steps={**steps, "After the stability clause": tac})

    def _before_safeguard(self, seen: Observations, steps: Steps) -> Array:
        raise NotImplementedError

    def _index(self, seen: Observations) -> Array:
        raise NotImplementedError

    def _safeguard(self, seen: Observations, steps: Steps) -> Array:
        index, trigger = self._index(seen), self._trigger(seen)
        with np.errstate(divide="ignore", invalid="ignore"):
            b = np.where(index >= trigger, 1.0, index / trigger)
        steps |= {f"I: {self.series}": index, "I_trigger": trigger, "b: min(1, I / I_trigger)": b}
        return b

    def _trigger(self, seen: Observations) -> Array:
        if self.trigger is None:
            return self.trigger_multiple * self._once(seen, self._lowest_index)
        return amount("trigger", self.trigger(seen) if callable(self.trigger) else self.trigger, seen.replicates)

    def _lowest_index(self, seen: Observations) -> Array:
        if not (index := self._as_first_seen(seen, seen.index(self.series))).size:
            raise InputError(f"first_year is {self.first_year}, so there is no index before it to set the trigger by.")
        return np.fmin.reduce(index, axis=1)

    def _as_first_seen(self, seen: Observations, values: Array) -> Array:
        """(replicate, year) without the years that have come since the rule's first advice."""
        return values[:, : max(values.shape[1] - (seen.year - self.first_year), 0)]

    def _once(self, seen: Observations, work: Callable[[Observations], Value]) -> Value:
        """A reference value, which rests on data that do not change, so that a block need work it out only once."""
        kept, key = memo(seen), (repr(self), work.__name__, seen.fleets)
        if key not in kept:
            kept[key] = work(seen)
        return kept[key]

    def _sentence(self, start: str) -> str:
        """`start` says how the TAC is found before the safeguard."""
        if self.trigger is None:
            level = f"{figure(self.trigger_multiple)} times its lowest past value"
        else:
            level = "its trigger" if callable(self.trigger) else figure(self.trigger)
        text = f"Every {'year' if self.interval == 1 else f'{self.interval} years'}, {start}"
        text += f", with a further cut while the index is below {level}" if self.b_power else ""
        if change := change_words(self.max_increase, self.max_decrease):
            unless = "otherwise " if self.b_power else f"unless the index is below {level}, "
            text += f"; {'' if self.always_limit else unless}the TAC {change}"
        return f"{text}."


@dataclass(frozen=True, kw_only=True)
class Rb(_CategoryThree):
    """TAC = last TAC x r x b x multiplier: ICES's last resort, for a stock with an index and no lengths.

    r is the index's mean over the `recent` last years, over its mean in the `earlier` ones before them.
    b = min(1, I / trigger), with I its latest value. Each may be raised to a power.

    first_year: the first year advised on. New advice comes every `interval` years from then.
    trigger: a number, or a function of `seen` that gives one for each replicate. If None, it is `trigger_multiple`
        times the lowest index that the rule saw in its first year.
    max_increase, max_decrease: the stability clause. It applies only where b = 1, unless `always_limit`.
    catch_years: if given, the rule starts from the mean catch of that many last years, and not from the last TAC.
    """

    multiplier: float = 0.5
    recent: int = 2
    earlier: int = 3
    r_power: float = 1.0
    catch_years: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("multiplier", self._multiplier, 0)
        require_whole("recent", self.recent, 1, MOST_RECENT)
        require_whole("earlier", self.earlier, 1)
        require_number("r_power", self.r_power, 0, MOST_POWER)
        if self.catch_years is not None:
            require_whole("catch_years", self.catch_years, 1)

    @property
    def _multiplier(self) -> float:
        return self.multiplier

    def _before_safeguard(self, seen: Observations, steps: Steps) -> Array:
        if self.catch_years is None:
            start = steps["A: last advice"] = seen.last_tac
        else:
            start = steps["A: recent catch"] = known_mean(seen.catch(last=self.catch_years))
        r, means = index_ratio(seen, self.series, self.recent, self.earlier)
        steps |= {**means, "r: index ratio": r}
        pressure = self._pressure(seen, steps)
        steps["m: multiplier"] = self._multiplier
        return start * r**self.r_power * pressure * self._multiplier

    def _pressure(self, seen: Observations, steps: Steps) -> Array | float:
        return 1.0

    def _index(self, seen: Observations) -> Array:
        return latest(seen.index(self.series, last=self.recent))

    def _product(self, *factors: str) -> str:
        start = "the last TAC" if self.catch_years is None else f"the average catch of {last_years(self.catch_years)}"
        trend = f"the trend in the {quoted(self.series)} index{_power(self.r_power)}"
        every = (trend, *factors, figure(self._multiplier))
        return self._sentence(f"multiplies {start} {joined(f'by {each}' for each in every)}")

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "ICES rb rule", self._product()


@dataclass(frozen=True)
class Rfb(Rb):
    """TAC = last TAC x r x f x b x multiplier: `Rb` with f, the latest mean length over its reference.

    multiplier: if None, 0.95 where the growth rate `k` is under 0.2, and 0.9 where it is under 0.32 or not given.

    f is from the last of the `recent` years that has lengths. If none has, the last advice stands and is flagged.
    """

    lengths: LengthIndicator
    _: KW_ONLY
    multiplier: float | None = None  # type: ignore[assignment]
    k: float | None = None
    f_power: float = 1.0

    def __post_init__(self) -> None:
        _require_indicator(self.lengths)
        require_number("f_power", self.f_power, 0, MOST_POWER)
        if self.k is not None:
            require_number("k", self.k, 0, exclusive=True)
            if self.k >= 0.32 and self.multiplier is None:
                raise InputError(
                    f"ICES has no multiplier for rfb where k is 0.32 or more, and k is {self.k:g}. "
                    "It uses chr up to a k of 0.45. To test rfb all the same, give a multiplier."
                )
        super().__post_init__()

    @property
    def _multiplier(self) -> float:
        if self.multiplier is not None:
            return self.multiplier
        return 0.95 if self.k is not None and self.k < 0.2 else 0.9

    def _levels(self, seen: Observations) -> tuple[Array, Array]:
        return self.lengths.levels(seen, seen.year - self.first_year)

    def _pressure(self, seen: Observations, steps: Steps) -> Array:
        lc, reference = levels = self._once(seen, self._levels)
        mean = self.lengths.means(seen, levels, 1)[:, 0]
        if np.isnan(mean).any():
            mean = latest(self.lengths.means(seen, levels, self.recent))
        f = mean / reference
        steps |= {"Lc (cm)": lc, "Mean length (cm)": mean, "L_F=M (cm)": reference, "f: mean length / L_F=M": f}
        return f**self.f_power

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "ICES rfb rule", self._product(f"the catch's mean length over its reference{_power(self.f_power)}")


@dataclass(frozen=True)
class Chr(_CategoryThree):
    """TAC = I x H x b x multiplier, with I the index's mean over the last `years`. The rest is as in `Rb`.

    The target harvest rate H, in tonnes per unit of the index, comes from one of:
        lengths: the mean of catch / index over the years in which the mean length was above its reference,
            among those that the rule saw in its first year.
        rate_years: that mean over these years.
        rate: as given.

    discard_survival: the share of the reported discards that live. H is then of dead catch, and the TAC is raised by
        1 / (1 - d x survival), with d the mean share of the catch that was discarded in `discard_years`.
    """

    lengths: LengthIndicator | None = None
    _: KW_ONLY
    rate_years: Collection[int] | None = None
    rate: float | None = None
    multiplier: float = 0.5
    years: int = 1
    interval: int = 1
    discard_survival: float = 0.0
    discard_years: Collection[int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(each is not None for each in (self.lengths, self.rate_years, self.rate)) != 1:
            raise InputError("Chr needs one source of its target harvest rate: lengths, rate_years or rate.")
        if self.lengths is not None:
            _require_indicator(self.lengths)
        require_number("rate", self.rate or 0, 0)
        require_number("multiplier", self.multiplier, 0)
        require_whole("years", self.years, 1)
        require_number("discard_survival", self.discard_survival, 0, 1)
        if self.discard_survival and self.discard_years is None:
            raise InputError("discard_survival needs discard_years, from which the discard rate is taken.")
        for name in ("rate_years", "discard_years"):
            if (years := getattr(self, name)) is not None:
                if not isinstance(years, Collection) or not len(years):
                    raise InputError(f"{name} must hold one year or more, as range(2003, 2024) does; got {years!r}.")
                for year in years:
                    require_whole(f"Each of {name}", year, 0)
                object.__setattr__(self, name, tuple(sorted({int(year) for year in years})))

    def _index(self, seen: Observations) -> Array:
        return seen.mean(self.series, last=self.years)

    def _before_safeguard(self, seen: Observations, steps: Steps) -> Array:
        index = steps[f"I: {self.series}"] = self._index(seen)
        rate, working = self._once(seen, self._rate)
        steps |= {**working, "H: target harvest rate": rate, "m: multiplier": self.multiplier}
        rate = steps["H x m"] = rate * self.multiplier
        if not self.discard_survival:
            return index * rate
        discarded = steps["d: discard rate"] = self._once(seen, self._discard_rate)
        dying = steps["Share of the catch that dies"] = 1 - discarded * self.discard_survival
        return index * rate / dying

    def _rate(self, seen: Observations) -> tuple[Array, Steps]:
        if self.rate is not None:
            return np.full(seen.replicates, float(self.rate)), {}
        dead = seen.catch()
        if self.discard_survival:
            dead = seen.landings() + (1 - self.discard_survival) * seen.discards()
        if self.lengths is None:
            dead, index = (self._of("rate_years", seen, each) for each in (dead, seen.index(self.series)))
            rates, working = dead / index, {}
        else:
            lc, reference = levels = self.lengths.levels(seen, seen.year - self.first_year)
            series = [dead, seen.index(self.series), self.lengths.means(seen, levels, None)]
            shared = min(self._as_first_seen(seen, each).shape[1] for each in series)
            dead, index, means = (each[:, :shared] for each in series)
            rates = np.where(means > reference[:, None], dead / index, np.nan)
            working = {"Lc (cm)": lc, "L_F=M (cm)": reference}
        rates[np.isinf(rates)] = np.nan
        count = np.count_nonzero(~np.isnan(rates), axis=1)
        if not count.all():
            why = "a catch and an index" + (", and a mean length above L_F=M" if self.lengths else "")
            seen.reading.warnings.append(
                f"Where no reference year has {why}, chr has no target harvest rate. It then never gives advice, "
                "and the first TAC stands throughout."
            )
        return known_mean(rates), {**working, "Years in the target harvest rate": count}

    def _discard_rate(self, seen: Observations) -> Array:
        catch, landings, discards = (
            self._of("discard_years", seen, each) for each in (seen.catch(), seen.landings(), seen.discards())
        )
        if np.any((catch <= landings) & (discards > 0.01 * landings)):
            raise InputError("discard_survival is for a TAC on the whole catch, but the catch here is only landings.")
        with np.errstate(invalid="ignore"):
            return known_mean(discards / catch)

    def _of(self, name: str, seen: Observations, values: Array) -> Array:
        """The columns of the years in the field of that name, which the rule must have seen in its first year."""
        years = getattr(self, name)
        held = seen.years[0] + np.arange(self._as_first_seen(seen, values).shape[1])
        if not np.isin(years, held).all():
            data = spans(held) or "no year"
            raise InputError(f"{name} are {spans(years)}, but the advice for {self.first_year} has data of {data}.")
        return values[:, np.array(years) - seen.years[0]]

    def _words(self, terms: Terms) -> tuple[str, str]:
        if self.rate is not None:
            rate = f"a harvest rate of {figure(self.rate)}"
        elif self.rate_years is not None:
            rate = f"the harvest rate of {spans(np.array(self.rate_years))}"
        else:
            rate = "the harvest rate of the past years in which the fish caught were long enough"
        start = f"sets the TAC from {index_words(self.series, self.years)}, at {percentage(self.multiplier)} of {rate}"
        return "ICES chr rule", self._sentence(start + ", raised for discards that live" * bool(self.discard_survival))


def _power(power: float) -> str:
    return "" if power == 1 else f" (to the power of {figure(power)})"


def _require_indicator(lengths: object) -> None:
    if not isinstance(lengths, LengthIndicator):
        raise InputError(f"lengths must be a LengthIndicator, such as LengthIndicator(l_inf=58); got {lengths!r:.80}.")
