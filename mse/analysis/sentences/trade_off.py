"""What separates the rules, and what the highest catch costs."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mse.analysis.comparison import SIGN, paired
from mse.analysis.parts import TOTAL, part_of
from mse.analysis.plain import in_a_sentence, statistic_words, with_its_units
from mse.analysis.ranking import CLEAR_ERRORS, MOST_REPLICATES
from mse.analysis.sentences.reading import Reading
from mse.analysis.summary import Values, about, statistic_names
from mse.analysis.verdicts import Means
from mse.engine.results.store import record
from mse.support.arrays import Array
from mse.support.phrases import capital, joined, with_units

# The least gap that is worth a sentence: between two shares, and as a share of the larger of two other values.
LEAST_POINTS, LEAST_SHARE = 0.01, 0.05
_ROUNDING = 1e-6  # a catch that a solver holds to its TAC differs from it by less
# Statistics by the built-in function that made them. What a catch costs is looked for in this order.
_CATCH = ("mean_catch", "mean_landings")
_RISK = ("risk", "highest_yearly_risk", "mean_yearly_risk")
_STOCK = ("kobe", "lowest", "final", "dynamic_depletion")
_STEADINESS = ("pooled_aav", "aav", "closures")


def trade_off(reading: Reading) -> Iterator[str]:
    if len(reading.finished) < 2:
        return
    contest = _Contest(reading)
    if not reading.aims:
        yield from contest.ranges()
    if contest.gain:
        yield from contest.cost_of_the_best(contest.gain)


def _never_fishes(rule: Any) -> bool:
    idle = [{"type": "NoFishing"}, {"type": "ConstantCatch", "tac": 0}, {"type": "ConstantEffort", "effort": 0}]
    return isinstance(rule, Mapping) and rule in idle


class _Contest:
    """Statistics are chosen on the first replicates. Every figure that is given, and every test, is of them all."""

    def __init__(self, reading: Reading) -> None:
        self.reading, results = reading, reading.results
        self.results, settings = results, record(results, "settings")
        self.fishing = [i for i in reading.finished if not _never_fishes(settings["procedures"].get(reading.rules[i]))]
        few = results.sizes["replicate"] <= MOST_REPLICATES
        self.sample = reading.means if few else Means(results.isel(replicate=slice(MOST_REPLICATES)))
        self.signs = {name: SIGN.get(about(results, name, "better"), 0) for name in statistic_names(results)}
        self.percent = {name: statistic_words(results, name).percent for name in self.signs}
        self.makers = {each["name"]: each["function"].partition(".<locals>.")[0] for each in settings["statistics"]}

    def _made_by(self, makers: tuple[str, ...]) -> list[str]:
        return [name for maker in makers for name in self.signs if self.makers[name] == maker and self.signs[name]]

    @cached_property
    def gain(self) -> str | None:
        """The whole catch, or failing that the first statistic with a better direction."""
        whole = [name for name in self._made_by(_CATCH) if part_of(self.results, name) in (None, TOTAL)]
        choices = [*sorted(whole, key=lambda name: name not in _CATCH), *filter(self.signs.get, self.signs)]
        return next((name for name in choices if np.isfinite(self._scores(name, self.reading.finished)).any()), None)

    def _costs(self) -> list[list[str]]:
        """The other statistics, in groups, the most telling first."""
        judged = [each.statistic for aim in self.reading.aims for each in (aim.whole, *aim.stocks.values())]
        groups, taken = [], {self.gain, *self._made_by(_CATCH)}
        for names in (judged, *map(self._made_by, (_RISK, _STOCK, _STEADINESS)), list(self.signs)):
            groups.append([name for name in dict.fromkeys(names) if self.signs[name] and name not in taken])
            taken |= set(names)
        return groups

    def _scores(self, name: str, rules: list[int], means: Means | None = None) -> Array:
        """Higher is better."""
        return self.signs[name] * (means or self.sample).of(name)[rules, 0]

    def _gap(self, name: str, better: float, worse: float) -> float:
        """Between two scores, as a multiple of the least that matters; 0 if it is less, or if either is missing."""
        larger = max(abs(better), abs(worse))
        least = LEAST_POINTS * max(larger, 1) if self.percent[name] else LEAST_SHARE * larger
        return (better - worse) / least if better - worse >= least > 0 else 0.0

    def _clearly_ahead(self, name: str, first: int, second: int) -> bool:
        stored, rules = Values(self.results, name), self.reading.rules
        within = stored.among(self.reading.reference)
        found = paired(stored.weighted(rules[first], within), stored.weighted(rules[second], within), within)
        lead = self.signs[name] * found.mean
        sure = np.isinf(within.size) or (lead > CLEAR_ERRORS * found.error and found.lower * found.upper > 0)
        return bool(sure and lead > _ROUNDING * abs(self._value(name, first)[0]))

    def _value(self, name: str, rule: int) -> tuple[float, float]:
        mean, error, *_ = self.reading.means.of_rule(name, rule)
        return mean, error

    def _shown(self, name: str, rule: int) -> str:
        limits = (each for aim in self.reading.aims for each in (aim.whole, *aim.stocks.values()))
        limit = next((each.limit for each in limits if each.statistic == name and each.om is None), np.nan)
        return with_its_units(in_a_sentence(self.results, name)[1], *self._value(name, rule), limit=limit)

    def _title(self, name: str) -> str:
        return in_a_sentence(self.results, name)[0]

    def _pair(self, name: str, first: int, link: str, second: int) -> str:
        """Two rules' values, with the units once."""
        units = with_units("", in_a_sentence(self.results, name)[1].units)
        return f"{self._shown(name, first).removesuffix(units)} {link} {self._shown(name, second)}"

    def ranges(self) -> Iterator[str]:
        """Catch, and the statistic on which the rules lie furthest apart in each of the next two groups."""
        rules = self.fishing if len(self.fishing) > 1 else self.reading.finished
        clauses: list[str] = []
        for names in ([self.gain] if self.gain else [], *self._costs()):
            known = {name: scores for name in names if np.isfinite(scores := self._scores(name, rules)).all()}
            gaps = {name: self._gap(name, scores.max(), scores.min()) for name, scores in known.items()}
            if len(clauses) < 3 and any(gaps.values()):
                name = max(gaps, key=gaps.__getitem__)
                means = self.reading.means.of(name)[rules, 0]
                low, high = rules[means.argmin()], rules[means.argmax()]
                if self._clearly_ahead(name, *((high, low) if self.signs[name] > 0 else (low, high))):
                    clauses.append(f"{self._title(name)}, from {self._pair(name, low, 'to', high)}")
        whose = "The rules" if len(rules) == len(self.reading.finished) else "The rules that fish"
        if clauses:
            yield f"{whose} differ in {joined(clauses, between='; in ', last='; and in ')}."
        else:
            yield f"{whose} show no difference that is both large and clear of Monte Carlo error."

    def _field(self, gain: str) -> tuple[str, list[int]]:
        """The rules to compare, the best on `gain` first, and the words that say which they are."""
        reading = self.reading
        rules = self.fishing if len(self.fishing) > 1 and self.makers[gain] in _CATCH else reading.finished
        among, passing = "", [i for i in rules if i in reading.passing]
        if 1 < len(passing) < len(rules):
            clearly = "clearly " * any(each.close for each in reading.overall)
            among, rules = f"of the rules that {clearly}meet the objective{'s' * (len(reading.aims) > 1)}, ", passing
        scores = dict(zip(rules, self._scores(gain, rules, reading.means), strict=True))
        return among, sorted((i for i in rules if np.isfinite(scores[i])), key=lambda i: -scores[i])

    def cost_of_the_best(self, gain: str) -> Iterator[str]:
        reading, (among, order) = self.reading, self._field(gain)
        if len(order) < 2:
            return
        top, rivals = order[0], order[1:]
        if not self._clearly_ahead(gain, top, order[-1]):
            if reading.aims:
                nobody = f"{among}none" if among else "no rule"
                yield capital(f"{nobody} is clearly ahead of all the others on {self._title(gain)}.")
            return
        text = capital(among) + f"{reading.name(top)} has the {'highest' if self.signs[gain] > 0 else 'lowest'} "
        text += f"{self._title(gain)}, {self._shown(gain, top)}"
        if not self._clearly_ahead(gain, top, rivals[0]):
            text += f", though it is not clearly ahead of {reading.name(rivals[0])}"
        if top not in reading.passing:  # the one rule that meets the objectives is then the one to set against it
            rivals = [i for i in rivals if i in reading.passing] or rivals
        if found := self._price(gain, top, rivals):
            name, other = found
            text += f". {reading.name(other)} gives {self._shown(gain, other)}, but does better on "
            text += f"{self._title(name)}: {self._pair(name, other, 'against', top)}"
        yield f"{text}."

    def _price(self, gain: str, top: int, rivals: list[int]) -> tuple[str, int] | None:
        """A statistic on which `top` is clearly behind a rule that it clearly beats on `gain`, and that rule."""
        for names in self._costs():
            offers = [(*self._offer(name, top, rivals), name) for name in names]
            for gap, other, name in sorted(offers, key=lambda offer: -offer[0]):
                if gap and self._clearly_ahead(name, other, top) and self._clearly_ahead(gain, top, other):
                    return name, other
        return None

    def _offer(self, name: str, top: int, rivals: list[int]) -> tuple[float, int]:
        """The first rival that is about the best on a statistic, and its gap to `top`. It gives up the least gain."""
        own, *theirs = self._scores(name, [top, *rivals])
        known = {rule: score for rule, score in zip(rivals, theirs, strict=True) if np.isfinite(score)}
        best = max(known.values(), default=np.nan)
        near = [rule for rule, score in known.items() if not self._gap(name, best, score)]
        return next(((gap, rule) for rule in near if (gap := self._gap(name, known[rule], own))), (0.0, top))
