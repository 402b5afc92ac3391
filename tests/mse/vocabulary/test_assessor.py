"""A full assessment's estimate, where a quota's rule reads it or makes it."""

import numpy as np

import mse
from procedures import ByQuota, ConstantCatch, FullAssessment, IcesAdviceRule
from tests import sampled_stock
from tests.sampled_stock import Spy

OM = sampled_stock.model(random_past=True, simulated_past=True)
MONITORING = [mse.AgeSamples(sd=0.1), mse.AgeSamples("line", sd=0.1), mse.SurveyAtAge("spring", sd=0.1)]
HARVEST = IcesAdviceRule(0.2, 1)


def first_advice(rule):
    return Spy(lambda seen: (rule(seen).tac, seen.reading), OM, replicates=1, years=1, monitoring=MONITORING).last


def test_quotas_within_an_assessment_share_out_its_catch_and_need_no_reference_points():
    by_quota = ByQuota({"trawl": HARVEST, "line": HARVEST})
    (whole, _), (parts, read) = (first_advice(FullAssessment(rule, f_ages=(2, 4))) for rule in (HARVEST, by_quota))
    np.testing.assert_equal(parts, whole)
    assert read.assessed


def test_a_quotas_own_assessment_sets_its_tac_and_is_not_taken_for_the_whole_stocks():
    def advice(split):
        own = FullAssessment(IcesAdviceRule(0.2, 1, split=split), f_ages=(2, 4))
        return first_advice(ByQuota({"trawl": ConstantCatch(1), "line": own}))

    (by_pattern, read), (by_shares, _) = advice("pattern"), advice("shares")
    np.testing.assert_equal(by_shares, by_pattern)
    assert read.assessed is None
