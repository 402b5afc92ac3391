"""rfb, rb and chr on cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

import mse
from mse.vocabulary.samples import SampleTable
from procedures import Chr, LengthIndicator, Rb, Rfb, Trigger

BINS = [10, 20, 30, 40]
SMALL, LARGE, NONE = [1, 6, 2, 0], [1, 4, 0, 4], [nan] * 4  # from 20 cm up, means of 22.5 and 30
LENGTHS = LengthIndicator(l_inf=40)  # Lc is 20, so L_F=M is 25
RFB = Rfb("survey", LENGTHS, first_year=2020)
FREE = {"max_increase": None, "max_decrease": None}


def seen(index=(1, 4, 4, 4, 4.4, 4.4), lengths=(LARGE, SMALL, LARGE, SMALL, SMALL, SMALL), last=100, **settings):
    years = np.arange(2014, 2014 + len(index))
    catch, samples = np.full((len(years), 1), 40.0), [SampleTable("lengths", None, years, lengths, BINS)]
    data = mse.FisheryData(years, ["trawl"], catch, ["survey"], np.array(index, float)[:, None], samples=samples)
    return mse.Observations.from_data(data, year=years[-1] + 1, last_advice=last, **settings)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (RFB, 100 * 1.1 * 0.9 * 0.9),
        (replace(RFB, k=0.19), 100 * 1.1 * 0.9 * 0.95),
        (replace(RFB, k=0.2), 100 * 1.1 * 0.9 * 0.9),
        (replace(RFB, k=0.5, multiplier=2), 120),
        (replace(RFB, catch_years=2), 70),
        (replace(RFB, catch_years=2, **FREE), 40 * 1.1 * 0.9 * 0.9),
        (replace(RFB, trigger=8.8), 100 * 1.1 * 0.9 * 0.5 * 0.9),
        (replace(RFB, trigger=8.8, always_limit=True), 70),
        (replace(RFB, trigger_multiple=8.8, r_power=2, f_power=3, b_power=0.5), 90 * 1.1**2 * 0.9**3 * 0.5**0.5),
        (replace(RFB, lengths=LengthIndicator(60, lc=30, m_over_k=2)), 100 * 1.1 * 30 / 36 * 0.9),
        (Rb("survey", first_year=2020), 70),
        (Rb("survey", first_year=2020, recent=1, earlier=5, **FREE), 50 * 4.4 / 3.48),
        (Chr("survey", LENGTHS, first_year=2020, **FREE), 4.4 * (40 + 10) / 2 * 0.5),
        (Chr("survey", LENGTHS, first_year=2020), 70),
        (Chr("survey", rate_years=[2015, 2016], first_year=2020, multiplier=2, years=4), 4.2 * 10 * 2),
        (Chr("survey", rate=10, first_year=2020, trigger=5.5), 4.4 * 10 * 0.8 * 0.5),
    ],
)
def test_cases_worked_by_hand(rule, expected):
    assert_allclose(rule(seen()).tac, expected)


def test_reference_values_stay_as_they_were_in_the_first_year():
    later = seen([1, 4, 4, 4, 4.4, 4.4, 0.5, 0.7], [LARGE, SMALL, LARGE, SMALL, SMALL, SMALL, *[[0, 0, 0, 900]] * 2])
    steps = RFB(later).steps
    assert_allclose([steps[name][0] for name in ("I_trigger", "b: min(1, I / I_trigger)", "Lc (cm)")], [1.4, 0.5, 20])
    assert_allclose(Chr("survey", LENGTHS, first_year=2020)(later).steps["H: target harvest rate"], 25)


def test_advice_is_biennial_unless_the_study_is_already():
    rule = replace(RFB, first_year=2019)
    assert_allclose(rule(seen()).tac, 100)
    assert_allclose([rule(seen(interval=2)).tac, replace(rule, interval=1)(seen()).tac], 89.1)


def test_a_gap_takes_the_year_before_and_two_give_no_advice():
    assert_allclose(RFB(seen([1, 4, 4, 4, 4, nan], [SMALL] * 4 + [LARGE, NONE])).tac, 100 * 1.2 * 0.9)
    assert np.isnan(RFB(seen([1, 4, 4, 4, nan, nan])).tac)
    assert np.isnan(RFB(seen(lengths=[SMALL] * 4 + [NONE] * 2)).tac)
    assert np.isnan(RFB(seen(lengths=[NONE] * 6)).tac)


def test_chr_reopens_a_closed_fishery_and_rfb_does_not():
    assert_allclose([rule(seen(last=0)).tac[0] for rule in (Chr("survey", LENGTHS, first_year=2020), RFB)], [55, 0])


def test_chr_warns_where_no_year_gives_it_a_rate():
    assert np.isnan(Chr("survey", LengthIndicator(90), first_year=2020)(observations := seen()).tac)
    assert "no target harvest rate" in observations.reading.warnings[0]


def test_surviving_discards_are_refused_where_the_catch_is_landings():
    years, rule = [2018, 2019], Chr("survey", rate=10, first_year=2020, discard_survival=0.5, discard_years=[2018])
    parts = [SampleTable("landings", None, years, [30, 30]), SampleTable("discards", None, years, [10, 10])]

    def advice(catch):
        data = mse.FisheryData(years, ["trawl"], [[catch]] * 2, ["survey"], [[1], [7]], samples=parts)
        return rule(mse.Observations.from_data(data, year=2020, last_advice=41))

    assert_allclose(advice(40).tac, 7 * 10 * 0.5 / (1 - 0.25 * 0.5))
    with pytest.raises(mse.InputError, match="only landings"):
        advice(30)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(RFB, k=0.32), "no multiplier"),
        (lambda: replace(RFB, lengths=40), "must be a LengthIndicator"),
        (lambda: replace(RFB, trigger=Trigger(1, "survey")), "trigger must be a finite number"),
        (lambda: replace(RFB, first_year=2021)(seen()), "no advice for 2020"),
        (lambda: RFB(seen(last_control="effort")), "last advice was an effort"),
        (lambda: replace(RFB, lengths=LengthIndicator(400))(seen()), "22.5, against an l_inf of 400"),
        (lambda: replace(RFB, lengths=LengthIndicator(4))(seen()), "both in cm"),
        (lambda: Chr("survey", LengthIndicator(reference=2.5), first_year=2020)(seen()), "both in cm"),
        (lambda: LengthIndicator(), "either l_inf or"),
        (lambda: LengthIndicator(40, lc=260), "lc must be"),
        (lambda: Chr("survey", LENGTHS, rate=3, first_year=2020), "one source"),
        (lambda: Chr("survey", rate=3, discard_survival=0.5, first_year=2020), "needs discard_years"),
        (lambda: Chr("survey", rate_years=[2013, 2015], first_year=2020)(seen()), "has data of 2014-2019"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(mse.InputError, match=message):
        make()
