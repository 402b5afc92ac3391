"""Statistics in plain words, made from what results record of them, so that those of any release have words.

A built-in statistic is known by its function and its definition together. Its name may be anything, or a user's own.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mse.statistics.statistic import PEAK_BIAS
from mse.support.phrases import Terms, capital, figure, from_name, percentage

MANAGED = "the fleets that the rule manages"
_WHOSE = re.compile(r" Of (stock .+ alone|(the fleets of )?quota .+ alone|the total over all stocks and quotas)\.$")
_KOBE = {
    "B >= B_MSY and F <= F_MSY": ("green", "at or above", "at or below"),
    "B >= B_MSY and F > F_MSY": ("orange", "at or above", "above"),
    "B < B_MSY and F <= F_MSY": ("yellow", "below", "at or below"),
    "B < B_MSY and F > F_MSY": ("red", "below", "above"),
}


class Wording(NamedTuple):
    """goal: an objective on it, as the words (before, after) a limit such as "at most 10%".

    kind: a "probability", another "percent" such as a ratio, or an "amount".
    """

    title: str
    description: str
    goal: tuple[str, str]
    kind: str = "amount"


class Subject(NamedTuple):
    """What a statistic is worked out on. span, end: its years, and the last of them. fleets: whose catch."""

    name: str
    terms: Terms
    span: str
    end: str
    fleets: str


class Quantity(NamedTuple):
    """A trajectory: its name in a title and in a sentence, and what it is a percentage or a multiple of, if any."""

    title: str
    noun: str
    against: str = ""
    percent: bool = False


def _quantity(of: str, terms: Terms) -> Quantity:
    biomass, long_name = terms.biomass, terms.labels.get(of, ["", of.replace("_", " ")])[1]
    unfished = terms.unfished(of)
    known = {
        "biomass": Quantity(biomass, long_name),
        "depletion": Quantity("stock size", biomass, unfished, percent=True),
        "end_depletion": Quantity("year-end stock size", "biomass after the year's fishing", unfished, percent=True),
        "b_over_bmsy": Quantity("stock size", biomass, terms.point("B_MSY")),
        "f_over_fmsy": Quantity("fishing pressure", "fishing mortality", terms.point("F_MSY")),
        "cpue": Quantity("catch rate", long_name),
        "advice": Quantity("advice", "the TAC or effort in force"),
    }
    if of.endswith("depletion") and "unfished" not in long_name:  # an OM's own meaning
        known.pop(of, None)
    return known.get(of, Quantity(of.replace("_", " "), long_name))


def _summary(adjective: str, sentence: str, when: str) -> Callable[[Subject, str], Wording]:
    """The words of `mean`, `final` or `lowest`."""

    def wording(subject: Subject, of: str) -> Wording:
        quantity = _quantity(of, subject.terms)
        title, scale, after = f"{adjective} {quantity.title}", "", ""
        if quantity.percent:
            title, scale, after = f"{title} (% of unfished)", f", as a percentage of {quantity.against}", " of unfished"
        elif quantity.against:
            title += f" over {quantity.against.removeprefix('the ')}"
            scale, after = f", as a multiple of {quantity.against}", f" times {quantity.against}"
        what, years = sentence.format(quantity.noun, subject), when.format(subject)
        before = f"{'an' if adjective == 'Average' else 'a'} {adjective.lower()} {quantity.title} of"
        kind = "percent" if quantity.percent else "amount"
        return Wording(title, f"{capital(what)}{scale}.", (before, f"{after} {years}"), kind)

    return wording


def _risk(number: int) -> Callable[[Subject, str, str], Wording]:
    """The words of the three kinds of risk, by the numbers that ICES gives them."""

    def wording(subject: Subject, of: str, threshold: str) -> Wording:
        quantity, value, span = _quantity(of, subject.terms), float(threshold), subject.span
        if quantity.percent:
            short, level = (f"{percentage(value)} of {each}" for each in ("unfished", quantity.against))
        elif quantity.against:
            short = level = quantity.against if value == 1 else f"{figure(value)} times {quantity.against}"
        else:
            short = level = subject.terms.amount(of, value)
        below, event = f"{quantity.title} below {short}", f"{quantity.noun} is below {level}"
        if number == 1:
            title, goal = f"Share of years with {below}", f" of years with {below} in {span}"
            text = f"The share of years in {span} in which {event}, which is the average yearly chance of that."
        elif number == 3:
            title, goal = f"Worst year's risk of {below}", f" chance that {event} in the riskiest year of {span}"
            text = f"The chance that {event}, in the one year of {span} in which that chance is highest."
        else:
            when = f"in {span}" if span == subject.end else f"at least once in {span}"
            title, text, goal = f"Risk of {below}", f"The chance that {event} {when}.", f" chance that {event} {when}"
        title += f" (ICES risk {number})" * subject.name.startswith(f"ices_risk_{number}")
        return Wording(title, text, ("", goal), "probability")

    return wording


def _catch(subject: Subject, whose: str) -> Wording:
    fleet = f" of {whose}" if whose.startswith("fleet ") else ""
    text = f"The yearly catch of {whose if fleet else subject.fleets}, averaged over {subject.span}."
    return Wording(f"Average catch{fleet}", text, (f"an average catch{fleet} of", f" over {subject.span}"))


def _landings(subject: Subject) -> Wording:
    text = f"The yearly catch of {subject.fleets} without dead discards, averaged over {subject.span}."
    return Wording("Average landings", text, ("average landings of", f" over {subject.span}"))


def _discards(subject: Subject) -> Wording:
    text = f"The share of the dead catch of {subject.span} that is discarded, by weight."
    return Wording("Share of catch discarded", text, ("", f" of the catch discarded in {subject.span}"), "percent")


def _aav(subject: Subject) -> Wording:
    text = (
        f"The change in catch from one year to the next, up or down, as a percentage of the earlier catch, averaged "
        f"over {subject.span}; it can be huge where catches come near zero."
    )
    goal = ("an average yearly change in catch of", f" over {subject.span}")
    return Wording("Average yearly change in catch", text, goal, "percent")


def _pooled_aav(subject: Subject) -> Wording:
    text = (
        f"All the changes in catch from year to year in {subject.span}, up or down, as a percentage of all the catch; "
        "the most is 200%, which closing the fishery gives."
    )
    return Wording("Yearly change in catch", text, ("a yearly change in catch of", f" over {subject.span}"), "percent")


def _closures(subject: Subject) -> Wording:
    text = f"The share of years in {subject.span} in which the advice is to catch nothing."
    return Wording("Share of years closed", text, ("", f" of years closed in {subject.span}"), "percent")


def _kobe(subject: Subject, condition: str) -> Wording:
    (colour, stock, fishing), terms = _KOBE[condition], subject.terms
    state = f"{terms.biomass} {stock} {terms.point('B_MSY')} and fishing mortality {fishing} {terms.point('F_MSY')}"
    title = f"Share of years in the Kobe {colour} zone" + " (by proxy)" * ("proxy" in state)
    text = f"The share of years in {subject.span} with {state}."
    return Wording(title, text, ("", f" of years in {subject.span} with {state}"), "probability")


def _dynamic(subject: Subject) -> Wording:
    text = (
        f"{capital(subject.terms.biomass)} as a percentage of what it would have been that year had nobody ever "
        f"fished, averaged over {subject.span}."
    )
    goal = ("an average stock size of", f" of that with no fishing over {subject.span}")
    return Wording("Average stock size (% of that with no fishing)", text, goal, "percent")


# By the name of the function that made it: how its definition starts, and what gives its words.
_BUILT_IN: dict[str, tuple[str, Callable[..., Wording]]] = {
    "mean": (r"Mean of (\S+) over the years\.", _summary("Average", "{0}, averaged over {1.span}", "over {0.span}")),
    "final": (r"The value of (\S+) in the last year\.", _summary("Final", "{0} in {1.end}", "in {0.end}")),
    "lowest": (
        r"The lowest value of (\S+) in any year\.",
        _summary("Lowest", "{0} at its lowest in {1.span}", "in {0.span}"),
    ),
    "mean_catch": (r"Mean yearly catch of (.+)\.$", _catch),
    "mean_landings": (r"Mean yearly landings of ", _landings),
    "discard_rate": (r"Sum of dead discards / sum of dead catch", _discards),
    "aav": (r"Mean of \|C\(y\) - C\(y-1\)\| / C\(y-1\)", _aav),
    "pooled_aav": (r"Sum of \|C\(y\) - C\(y-1\)\| / sum of C\(y\)", _pooled_aav),
    "closures": (r"Share of years in which (?:every TAC and effort|the advice) is zero\.", _closures),
    "mean_yearly_risk": (r"Share of years with (\S+) below (\S+)\. Its mean", _risk(1)),
    "risk": (r"1 if (\S+) is below (\S+) in any year, else 0\.", _risk(2)),
    "highest_yearly_risk": (r"The highest yearly probability that (\S+) is below (\S+)\.(?: |$)", _risk(3)),
    "kobe": (rf"Share of years with ({'|'.join(_KOBE)})\.", _kobe),
    "dynamic_depletion": (r"Mean of biomass / dynamic B0", _dynamic),
}


def _built_in(recorded: Mapping[str, Any], definition: str, subject: Subject) -> Wording | None:
    maker, inside, _ = recorded["function"].partition(".<locals>.")
    if recorded["type"] != "Statistic":  # a subclass may work it out in another way
        return None
    if inside and maker in _BUILT_IN and (found := re.match(_BUILT_IN[maker][0], definition)):
        return _BUILT_IN[maker][1](subject, *found.groups())
    return None


def _own(recorded: Mapping[str, Any], definition: str, subject: Subject) -> Wording:
    """A user's statistic has its name for a title, and its definition for a description."""
    name = subject.name.removesuffix("_{}_{}".format(*recorded["years"])) if recorded["years"] else subject.name
    text = definition.replace(f" {PEAK_BIAS}", "")
    if recorded["yearly"]:
        text = f"{text.rstrip('.')}: the chance of that in the year in which it is highest."
    kind = "probability" if recorded["yearly"] or recorded.get("true_or_false") else "amount"
    return Wording(from_name(name), text, ("", ""), kind)


def wording(recorded: Mapping[str, Any], name: str, terms: Terms, years: tuple[int, int] | int) -> Wording:
    """The words of a statistic, but for which stock or quota it is of. `name` is its own without those.

    years: the first and last that are projected, or how many they are where that differs by OM.
    """
    if isinstance(window := recorded["years"] or years, int):
        span, end = f"the {window} projected years", "the last projected year"
    else:
        span, end = "-".join(map(str, dict.fromkeys(window))), str(window[1])
    fleets = "all fleets" if recorded.get("stock") else "the quota's fleets" if recorded.get("quota") else MANAGED
    subject, definition = Subject(name, terms, span, end, fleets), _WHOSE.sub("", recorded["definition"])
    built_in = _built_in(recorded, definition, subject)
    found = built_in or _own(recorded, definition, subject)
    title = recorded.get("title") or found.title
    if recorded["years"] and span not in title:
        title += f", {end if built_in and recorded['function'].startswith('final.') else span}"
    kind = "percent" if recorded.get("percent") and found.kind == "amount" else found.kind
    goal = found.goal if built_in else (f'"{title}" of', "")
    return Wording(title, recorded.get("description") or found.description, goal, kind)
