"""Each built-in rule's sentence."""

from dataclasses import replace

import pytest

import mse
import procedures as p
from mse.support.phrases import Terms

LENGTHS, YEAR = p.LengthIndicator(50), {"first_year": 2020}
GAINS = dict.fromkeys(("lambda_up", "lambda_down", "rho_up", "rho_down"), 0.1)
ONE = p.ConstantCatch(1)
# A rule, a change to it, and what only the changed rule may say.
CASES = [
    (ONE, {"tac": {"a": 15_000, "b": 2.5}}, "15,000 t for a and 2.5 t for b"),
    (p.ConstantEffort(1), {"effort": 250}, "at 250 days every"),
    (p.PastCatch(2010), {"multiple": 0.8}, "80% of its reported catch in 2010"),
    (p.IndexTarget("s", 1), {"gain": 0.2}, "by 2% for every 10%"),
    (p.IndexRatio("s"), {"recent": 1, "gain": 0.5}, "the last year to that in the 3 years before, to the power of 0.5"),
    (p.TwoOverThree("s"), {"buffer_from": 2026, "buffer_below": p.Trigger(4, "t")}, 'latest "t" index is below 4'),
    (p.IndexHarvestRate("s", 1), {"years": 3}, "3-year average"),
    (p.CatchRateThreshold("s", 1, 2), {"cut": 0.3}, "cuts it by 30%"),
    (p.LbSpr(60, 1.5, 30, 35), {"control": "effort"}, "moves the effort by 3%"),
    (p.ProductionModelRule(), {"f_multiple": 0.5}, "50% of the estimated F_MSY"),
    (p.IcesAdviceRule(0.3, 150_000), {"b_lim": 1e5}, "left below 100,000 t"),
    (p.HockeyStick(), {"shortcut": mse.Shortcut(bias=-0.1, cv=0.2)}, "a CV of 20% and a bias of -10%"),
    (p.PerfectFmsy(), {"f_multiple": 0.75, "stock": "a"}, "75% of F_MSY of stock a"),
    (p.PastEffort(2000, 2005), {"take": "highest"}, "highest fishing effort of 2000-2005"),
    (p.SlopeAndTarget({"s": 1}, **GAINS), {"cap": 35_000}, "a cap of 35,000 t"),
    (p.SlopeAndTargetWithCut({"s": 1}, **GAINS, reopening_tac=5), {"reopening_tac": None}, "for good"),
    (p.Rb("s", **YEAR), {"catch_years": 3}, "the average catch of the last 3 years"),
    (p.Rfb("s", LENGTHS, **YEAR), {"k": 0.1}, "and by 0.95"),
    (p.Chr("s", LENGTHS, **YEAR), {"lengths": None, "rate_years": range(2003, 2010)}, "rate of 2003-2009"),
    (p.Limited(ONE, max_increase=0.2), {"max_decrease": 0.3}, "rises by at most 20% and falls by at most 30%"),
    (p.Limited(ONE), {"cap": 0}, "a cap of 0"),
    (p.BankAndBorrow(ONE), {"suspend_below": lambda seen: True}, "except while the study's own condition holds"),
    (p.ByQuota({"a": ONE}), {"rules": {"a": ONE, "b": p.ConstantEffort(2)}}, "for b: holds fishing effort at 2 days"),
    (p.FullAssessment(ONE, f_ages=(2, 4)), {"rule": p.HockeyStick()}, "once the estimated biomass is below 40%"),
]


@pytest.mark.parametrize(("rule", "change", "expected"), CASES)
def test_a_sentence_follows_its_parameters(rule, change, expected):
    before, after = (each._words(Terms({"effort": ("days", "effort")}))[1] for each in (rule, replace(rule, **change)))
    assert expected in after and expected not in before
    assert after[0].isupper() and after.endswith(".") and ". " not in after and not set("{}=") & set(after)


def test_every_rule_has_words():
    lacking = [name for name in p.__all__ if "_words" not in vars(getattr(p, name))]
    assert lacking == ["LengthIndicator", "Trigger"]  # which are no rules
    assert {type(rule).__name__ for rule, *_ in CASES} | {*lacking, "NoFishing"} == set(p.__all__)
