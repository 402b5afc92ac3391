"""Statistics, rules, objectives and numbers in plain words."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import mse
from mse import statistics
from mse.analysis.aims import aims
from mse.analysis.plain import objective_words, rule_names, rule_words, shown, statistic_words
from mse.analysis.summary import statistic_names
from mse.engine.results.frame import describe
from mse.engine.results.words import recorded_rule_words
from mse.engine.wording import describe_rule, words_of
from mse.support.phrases import Terms, Words
from procedures import ConstantCatch, HockeyStick, Limited
from tests import toy, toy_structured

FIXTURES = Path(__file__).parents[2] / "fixtures"
CHANCE, AMOUNT = Words("", "", percent=True, unseen=0.001), Words("", "")


def run(**changes):
    return mse.run(toy.study(**{"replicates": 4} | changes))


def test_every_built_in_statistic_has_words_of_its_own_and_they_are_stored():
    arguments = {"mean": ["catch"], "final": ["b_over_bmsy"], "lowest": ["depletion"]}
    makers = [name for name in statistics.__all__ if name not in ("standard", "ices_risks")]
    chosen = [getattr(statistics, name)(*arguments.get(name, [0.3] * ("risk" in name))) for name in makers]
    results = run(statistics=[replace(each, name=f"x{i}") for i, each in enumerate(chosen)])
    words = {maker: statistic_words(results, f"x{i}") for i, maker in enumerate(makers)}
    assert all("2018" in each.description and not each.title.startswith("X") for each in words.values())
    assert {name for name, each in words.items() if not each.percent} == {
        "mean",
        "final",
        "mean_catch",
        "mean_landings",
    }
    assert {name for name, each in words.items() if each.unseen} == {n for n in makers if "risk" in n or n == "kobe"}
    for kind in ("statistic", "event"):
        stored = zip(*(results[f"{kind}_{part}"].values for part in ("title", "description", "percent")), strict=True)
        assert list(stored) == [statistic_words(results, name)[:3] for name in results[kind].values]


@pytest.mark.parametrize(
    ("statistic", "limit", "expected"),
    [
        (
            statistics.risk(0.2),
            {"at_most": 0.08},
            "at most an 8% chance that biomass is below 20% of its unfished level at least once in 2011-2018",
        ),
        (
            statistics.risk(0.2).over(2018, 2018),
            {"at_most": 0.1, "om": "slow"},
            "at most a 10% chance that biomass is below 20% of its unfished level in 2018, in operating model slow",
        ),
        (
            statistics.ices_risks(1_500_000)[0],
            {"at_most": 0.05},
            "at most 5% of years with biomass below 1,500,000 t in 2011-2018",
        ),
        (
            statistics.highest_yearly_risk(1, "b_over_bmsy").over(2012, 2014),
            {"at_most": 0.025},
            "at most a 2.5% chance that biomass is below B_MSY in the riskiest year of 2012-2014",
        ),
        (statistics.final("depletion"), {"at_least": 0.4}, "a final stock size of at least 40% of unfished in 2018"),
        (
            statistics.mean_catch("north"),
            {"at_least": 50},
            "an average catch of fleet north of at least 50 t over 2011-2018",
        ),
    ],
)
def test_objectives_tell_a_probability_from_a_share_of_years_and_a_ratio(statistic, limit, expected):
    results = run(statistics=[statistic], objectives=[mse.Objective(statistic.name, **limit)])
    assert objective_words(results, aims(results)[0]) == expected


def test_a_users_statistic_never_takes_the_words_of_a_built_in_one():
    def median(run):
        return np.median(run.catch, axis=1)

    chosen = [
        mse.Statistic("risk_0.2", median, "The median catch.", "higher", units="t"),
        replace(statistics.mean_catch(), function=median),
        mse.Statistic("crash", lambda run: run.catch[:, -1] < 5, "Whether the last catch is under 5 t.", "lower"),
        mse.Statistic("part", median, "A share.", "lower", title="Mine", description="It is mine.", percent=True),
        statistics.risk(0.1).titled("Risk of collapse").over(2012, 2015, "collapse"),
        *(replace(statistics.closures(), name=name) for name in "ab"),
    ]
    results = run(statistics=chosen)
    words = [statistic_words(results, each.name) for each in chosen]
    assert words[0] == Words("Risk 0.2", "The median catch.", False, "t")
    assert [each.title for each in words[1:5]] == ["Mean catch", "Crash", "Mine", "Risk of collapse, 2012-2015"]
    assert (words[2].percent, words[2].unseen, words[3][1:3]) == (True, 0.25, ("It is mine.", True))
    assert "10% of its unfished level at least once in 2012-2015" in words[4].description
    assert words[5].title != words[6].title
    with pytest.raises(mse.InputError, match="cannot be a percentage and have the units 't'"):
        replace(chosen[0], percent=True)


def test_stocks_quotas_and_proxies_are_named():
    results = mse.run(toy_structured.study(replicates=2, objectives=[mse.Objective("risk_0.2", at_most=0.1)]))
    titles = [statistic_words(results, name).title for name in statistic_names(results)]
    assert len(set(titles)) == len(titles) and "Average catch, quota West" in titles
    assert statistic_words(results, "risk_0.2").title == "Risk of stock size below 20% of unfished"
    assert objective_words(results, aims(results)[0]).endswith("2011-2018, for every stock")

    class Proxied(toy.Logistic):
        stock = replace(toy.Logistic().stock, proxy="SPR 40%")

    results = run(operating_models={"om": Proxied()}, statistics=[statistics.kobe()], procedures={"h": HockeyStick()})
    assert all("proxy" in text for text in (*statistic_words(results, "kobe_green")[:2], rule_words(results, "h")[1]))


def test_the_releases_results_have_words():
    with mse.open_results(FIXTURES / "results_format_1.nc") as results:
        assert statistic_words(results, "closures").title == "Share of years closed"
        assert statistic_words(results, "highest_yearly_risk_0.6").title.startswith("Worst year's risk")
        assert rule_words(results, "constant").description == "Sets the same TAC every year: 70 t."
    limited = {"type": "Limited", "rule": "mine", "max_increase": 0.2, "max_decrease": 0.2, "floor": 0.0, "cap": 90}
    assert recorded_rule_words(limited, Terms()).description == (
        'Follows the study\'s own rule "mine"; the advice then changes by at most 20% at a time, and has a cap of 90.'
    )
    namesake = recorded_rule_words({"type": "HockeyStick", "limit": 0.3}, Terms())
    assert namesake.description == """Follows the study's own rule "HockeyStick", with limit = 0.3."""


@dataclass(frozen=True)
class Mine:
    """Takes a `share` of the index, e.g. A tenth. More detail follows."""

    share: float = 0.1

    def __call__(self, seen):
        return mse.Advice(tac=self.share * seen.mean("survey", last=1))


def test_a_users_rule_has_its_own_words_and_inherits_none():
    class Doubled(ConstantCatch):
        def __call__(self, seen):
            return mse.Advice(tac=2 * self.tac)

    class Titled(Mine):
        title = "My rule"
        description = property(lambda self: f"Takes {self.share:.0%}.")

    class Child(Titled):
        pass

    def plain(seen, cap=1):
        """Stays under a cap."""

    wrapper = functools.wraps(plain)(lambda seen: None)
    assert describe_rule(Mine(0.25)) == "Takes a share of the index, e.g. A tenth (share = 0.25)."
    assert describe_rule(Doubled(70)) == """Follows the study's own rule "Doubled", with tac = 70."""
    assert words_of(Titled(0.3), Terms())[:2] == ("My rule", "Takes 30%.")
    assert words_of(Child(), Terms())[:2] == ("Child", """Follows the study's own rule "Child", with share = 0.1.""")
    assert describe_rule(functools.partial(plain, cap=5)) == "Stays under a cap (cap = 5)."
    assert "cap" not in describe_rule(wrapper) and describe_rule(lambda seen: None) == "Follows the study's own rule."
    results = run(procedures={"a_b": Limited(Titled(0.3), cap=9), "c": Mine()})
    assert rule_words(results.sel(procedure=["a_b"]), "a_b")[:2] == (
        "My rule, with limits",
        "Takes 30%; the advice then has a cap of 9.",
    )
    assert rule_names(results) == {"a_b": "a b", "c": "c"}
    assert "title" not in describe(statistics.aav())


@pytest.mark.parametrize(
    ("words", "given", "expected"),
    [
        (CHANCE, (0.070918, 0.000059), "7.1%"),
        (CHANCE, (0.070918, 0.02), "7%"),
        (CHANCE, (0.0,), "<0.1%"),
        (CHANCE, (1 - 1e-16,), ">99.9%"),
        (CHANCE._replace(unseen=0.0), (0.0,), "0%"),
        (CHANCE._replace(unseen=1 / 60), (0.0,), "<2%"),
        (CHANCE, (0.1002, 0.01, 0.1), "10.02%"),
        (CHANCE, (0.1, 0.01, 0.1), "10%"),
        (AMOUNT, (23_155.0, 20), "23,200"),
        (AMOUNT, (23_155.0, 2000), "23,000"),
        (AMOUNT, (29_996.0, 20, 30_000), "29,996"),
        (AMOUNT, (np.nan,), "n/a"),
    ],
)
def test_the_digits_that_matter(words, given, expected):
    assert shown(words, *given) == expected


def test_rounding_stays_near_and_never_reaches_a_limit_or_certainty():
    random = np.random.default_rng(1)
    for _ in range(3000):
        limit, error = random.choice([0.0005, 0.01, 0.05, 0.125, 0.5, 0.95, 0.999]), 10 ** random.uniform(-6, 0)
        value = np.clip(limit + random.normal() * 10 ** random.uniform(-7, 0), 1e-7, 1 - 1e-7)
        for words, scale in ((CHANCE, 100), (AMOUNT, 1)):
            text = shown(words, value, error, limit)
            read = float(text.strip("<>%")) / scale
            if text[0] in "<>":
                assert ((value < read) == (text[0] == "<") and (limit < read - 1e-12) != (text[0] == "<")) or (
                    abs(limit - read) < 1e-12
                )
            else:
                assert np.sign(read - limit) == np.sign(value - limit) and abs(read - value) <= 0.0051 + 0.05 * value
                assert not words.percent or 0 < read < 1


def test_a_statistic_is_not_shown_made_up_values_to_find_its_words():
    shown_to_it = []

    def low(run):
        shown_to_it.append(run.replicates)
        return run.depletion[:, -1] < 0.5

    results = mse.run(toy.study(statistics=[mse.Statistic("low", low, "Under half at the end.", "lower")]), jobs=1)
    assert shown_to_it == [50] * 4 and statistic_words(results, "low").percent
