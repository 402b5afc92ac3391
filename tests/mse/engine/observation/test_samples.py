"""What each kind of sample is, against Baranov's equation and the normal distribution."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mse
from mse.engine.simulation.manager import RuleRaised
from mse.vocabulary.samples import SampleTable
from tests import sampled_stock, toy
from tests.operating_models.age_structured import divided_stock
from tests.sampled_stock import AGES, LENGTH, WEIGHT, M, Spy

OM = sampled_stock.model()
STILL = sampled_stock.model(sd=0.0)  # in equilibrium with noise on
NUMBERS, Z, CAUGHT = sampled_stock.equilibrium(OM)
BINS = np.array([0.0, 25, 30, 35, 40, 50, 60])
KEY = np.diff(stats.norm.cdf(BINS[1:], LENGTH[:, None], 0.1 * LENGTH[:, None]), prepend=0, append=1)


def everywhere(values, expected, rtol=1e-7):
    np.testing.assert_allclose(values, np.broadcast_to(expected, values.shape), rtol=rtol, atol=1e-10)


def test_without_noise_every_kind_is_its_expectation_in_the_past_and_the_future():
    monitoring = [
        mse.AgeSamples(sample_size=50),
        mse.AgeSamples("line", ages=range(2, 5), sd=0.3),
        mse.LengthSamples("trawl", sample_size=200, bins=BINS),
        mse.MeanLength(above=33, sd=0.2),
        mse.SurveyAtAge("spring", ages=range(2, 5), catchability=[1, 2, 3], time=0.25, sd=0.3),
        mse.SurveyAtAge("young", ages=[1, 2], plus_group=False),
    ]
    seen = Spy(lambda seen: seen, OM, monitoring=monitoring, noise=False).last
    assert seen.catch_at_age().years.tolist() == list(range(2011, 2024))
    everywhere(seen.catch_at_age().values, CAUGHT.sum(axis=0))
    everywhere(seen.catch_at_age("line").values, [CAUGHT[1, :2].sum(), CAUGHT[1, 2], CAUGHT[1, 3:].sum()])
    everywhere(seen.lengths("trawl").values, 200 * CAUGHT[0] @ KEY / CAUGHT[0].sum())
    tails = stats.truncnorm((33 - LENGTH) / (0.1 * LENGTH), np.inf, LENGTH, 0.1 * LENGTH)
    long_enough = CAUGHT.sum(axis=0) * stats.norm.sf(33, LENGTH, 0.1 * LENGTH)
    everywhere(seen.mean_length(), np.average(tails.mean(), weights=long_enough))
    alive = NUMBERS * np.exp(-0.25 * Z)
    everywhere(seen.survey("spring").values, [alive[1], 2 * alive[2], 3 * alive[3:].sum()])
    everywhere(seen.survey("young", last=3).values, NUMBERS[:2])
    assert (seen.survey("spring").time, seen.survey("young").plus_group) == (0.25, False)
    everywhere(seen.effort("line"), 1)
    everywhere(seen.landings("line"), CAUGHT[1] @ WEIGHT)
    everywhere(seen.discards(), 0)
    for name, values in {"natural_mortality": M, "catch_weight": WEIGHT, "fecundity": WEIGHT * (AGES > 2)}.items():
        everywhere(seen.biology(name).values, values)


def test_one_exact_length_at_each_age_counts_from_the_cut_inclusive():
    om, caught = sampled_stock.model(cv=0), CAUGHT.sum(axis=0)
    monitoring = [mse.MeanLength(above=39), mse.LengthSamples()]
    seen = Spy(lambda seen: seen, om, monitoring=monitoring, noise=False).last
    everywhere(seen.mean_length(above=39), np.average(LENGTH[2:], weights=caught[2:]))
    everywhere(seen.mean_length(above=45), np.average(LENGTH[3:], weights=caught[3:]))  # from the samples
    assert seen.lengths().bins[seen.lengths().values[0, 0] > 0].tolist() == LENGTH.tolist()


def test_a_fleet_that_selects_by_length_takes_the_larger_fish_of_each_age():
    selectivity = np.array([[0.0, 0.1, 0.5, 1, 1, 0.6, 0.2]] * 2)
    om = replace(OM, at_age=replace(OM.at_age, length_bins=BINS, length_selectivity=selectivity))
    monitoring = [mse.LengthSamples("line", bins=BINS[::2])]
    lengths = Spy(lambda seen: seen.lengths("line", last=1), om, monitoring=monitoring, noise=False).last
    within_age = KEY * selectivity[1] / (KEY @ selectivity[1])[:, None]
    everywhere(lengths.values, np.add.reduceat(CAUGHT[1] @ within_age, [0, 2, 4, 6]) / CAUGHT[1].sum())


@pytest.mark.parametrize(("size", "overdispersion"), [(100, None), (1000, 7.5)])
def test_compositions_have_the_stated_mean_and_variance(size, overdispersion):
    replicates, error = 8000, {"sample_size": size, "overdispersion": overdispersion}
    monitoring = [mse.LengthSamples(bins=BINS, **error), mse.AgeSamples(**error)]
    seen = Spy(lambda seen: seen, STILL, replicates=replicates, years=2, monitoring=monitoring).last
    total = CAUGHT.sum()
    at_age = CAUGHT.sum(axis=0) / total
    for samples, whole, p in ((seen.lengths(last=2), size, at_age @ KEY), (seen.catch_at_age(last=2), total, at_age)):
        proportions, variance = samples.values / whole, (overdispersion or 1) * p * (1 - p) / size
        everywhere(proportions.sum(axis=2), 1)
        assert np.all(np.abs(proportions.mean(axis=0) - p) < 4 * np.sqrt(variance / replicates))
        everywhere(proportions.var(axis=0), variance, rtol=0.08)
        assert abs(np.corrcoef(proportions[:, :, 2].T)[0, 1]) < 0.05  # a past year, and a projected one


def test_log_errors_have_the_stated_sd_and_are_independent():
    sd = np.linspace(0.1, 0.6, 6)
    monitoring = [
        mse.SurveyAtAge("spring", sd=sd),
        mse.AgeSamples("trawl", sd=0.25),
        mse.ReportedCatch(sd={"line": 0.15}),
        mse.ReportedEffort(sd=0.3),
        mse.MeanLength(sd=0.05),
        mse.IndexSeries("cpue", sd=0.4),
    ]
    run = Spy(lambda seen: seen, STILL, replicates=6000, years=2, monitoring=monitoring)
    seen, catch = run.last, CAUGHT @ WEIGHT
    ratios = [
        *(seen.survey("spring", last=1).values[:, 0] / NUMBERS).T,
        *(seen.catch_at_age("trawl", last=1).values[:, 0] / CAUGHT[0]).T,
        seen.catch("line", last=1)[:, 0] / catch[1],
        seen.effort("trawl", last=1)[:, 0],
        seen.effort("line", last=1)[:, 0],
        seen.mean_length(last=1)[:, 0] / np.average(LENGTH, weights=CAUGHT.sum(axis=0)),
        seen.index("cpue", last=1)[:, 0],
    ]
    errors = np.log(ratios) / np.array([*sd, *[0.25] * 6, 0.15, 0.3, 0.3, 0.05, 0.4])[:, None]
    np.testing.assert_allclose(np.cov(errors), np.eye(len(errors)), atol=0.06)
    assert np.abs(errors.mean(axis=1)).max() < 0.05
    everywhere(seen.catch("trawl"), catch[0])
    everywhere(run.paths.catch_of("line"), catch[1])  # the error is only in the report
    np.testing.assert_array_equal(seen.landings("line"), seen.catch("line"))


def test_catch_at_age_is_raised_to_the_reported_catch_and_not_the_true_one():
    om, monitoring = mse.Stressed(OM, under_reporting=0.3), [mse.AgeSamples(), mse.ReportedCatch(sd=0.2)]
    seen = Spy(lambda seen: seen, om, monitoring=monitoring).last
    np.testing.assert_allclose(seen.catch_at_age(last=3).values @ WEIGHT, seen.catch(last=3), rtol=1e-7)


def test_ageing_error_moves_fish_to_neighbouring_ages():
    matrix = 0.8 * np.eye(6) + 0.2 * np.eye(6, k=1)
    matrix[-1, -1] = 1
    by_cv = np.diff(stats.norm.cdf(AGES[1:] - 0.5, AGES[:, None], 0.2 * AGES[:, None]), prepend=0, append=1)
    monitoring = [mse.AgeSamples(ageing_error=matrix), mse.SurveyAtAge("spring", ageing_error=0.2)]
    seen = Spy(lambda seen: seen, OM, monitoring=monitoring, noise=False).last
    everywhere(seen.catch_at_age().values, CAUGHT.sum(axis=0) @ matrix)
    everywhere(seen.survey("spring").values, NUMBERS @ by_cv)


def test_stresses_on_indices_reach_a_survey_at_age():
    om = mse.Stressed(OM, series="s", catchability_creep=0.1, missed_years=[2022])
    survey = Spy(lambda seen: seen.survey("s", last=4), om, monitoring=[mse.SurveyAtAge("s")], noise=False).last
    everywhere(survey.values, np.outer([1, 1.1, np.nan, 1.1**3], NUMBERS))

    def falling(om):
        look, advice = lambda seen: seen.survey("s", last=3).values[0], mse.Advice(effort=3)
        return Spy(look, om, advice, monitoring=[mse.SurveyAtAge("s")], noise=False).last / NUMBERS

    np.testing.assert_allclose(falling(mse.Stressed(OM, hyperstability=0.5)), np.sqrt(falling(OM)))


def test_a_closed_fleet_gives_no_catch_rate_ages_or_lengths():
    def advice(seen):
        return mse.Advice(tac={"trawl": 100, "line": np.array([100, 0, 100]) if seen.year == 2022 else 100})

    sources = (mse.LengthSamples, mse.AgeSamples, mse.MeanLength)
    monitoring = [mse.IndexSeries("cpue", fleet="line"), *(kind(fleet) for kind in sources for fleet in ("line", None))]
    run = Spy(lambda seen: seen, OM, advice, monitoring=monitoring)
    seen, closed = run.last, np.zeros((3, 3), bool)
    closed[1, 1] = True
    by_size = (seen.lengths("line", 3), seen.catch_at_age("line", 3))
    for values in (seen.index("cpue", 3), seen.mean_length("line", 3), *(each.values[..., 2] for each in by_size)):
        np.testing.assert_array_equal(np.isnan(values), closed)
    np.testing.assert_array_equal(np.isnan(run.paths.index("cpue")[:, :3]), closed)
    for values in (seen.index("survey"), seen.lengths().values, seen.effort("line")):
        assert not np.isnan(values).any()
    assert seen.effort("line", 3)[1, 1] == 0


def test_real_samples_come_first_through_the_same_call_and_the_study_overrides_the_oms_settings():
    real = SampleTable("lengths", "line", [2015, 2019], [[1, 2, 3, 4], [5, 6, 7, 8]], [10, 20, 30, 40])
    own = (mse.LengthSamples("line", sample_size=26, every=2),)
    om = replace(OM, data=replace(OM.data, samples=[real]), monitoring=own)
    lengths = Spy(lambda seen: seen.lengths("line"), om).last
    sampled = ~np.isnan(lengths.values[0, :, 0])
    assert lengths.years[sampled].tolist() == [2015, 2019, 2021, 2023]
    everywhere(lengths.values[:, 8], [5, 6, 7, 8])
    everywhere(lengths.values[:, 10].sum(axis=1), 26)
    monitoring = [mse.LengthSamples("line", bins=[10, 30], years=[2022])]
    lengths = Spy(lambda seen: seen.lengths("line", years=(2019, seen.year - 1)), om, monitoring=monitoring).last
    everywhere(lengths.values[:, 0], [11, 15])
    everywhere(lengths.values.sum(axis=2), [26, np.nan, np.nan, 26, np.nan])


def test_a_stress_may_change_how_one_om_is_sampled():
    om = mse.Stressed(OM, monitoring=[mse.LengthSamples(sample_size=10)])
    monitoring = [mse.LengthSamples(sample_size=500, bins=BINS, lag=2)]
    lengths = Spy(lambda seen: seen.lengths(last=1), om, monitoring=monitoring).last
    assert (lengths.years[0], lengths.values[0].sum(), len(lengths.bins)) == (2022, pytest.approx(10), len(BINS))


def test_a_past_that_is_simulated_for_a_real_stock_is_owned_up_to():
    om = replace(OM, fit=mse.Fit("imported"))
    run = Spy(lambda seen: seen.lengths(last=3), om, monitoring=[mse.LengthSamples()])
    assert "since=2021" in run.warnings
    run = Spy(lambda seen: seen.lengths(last=5), om, monitoring=[mse.LengthSamples(since=2021)])
    assert not run.warnings
    assert np.isnan(run.last.values[0, :, 0]).tolist() == [True, True, False, False, False]


def test_samples_of_a_divided_stock_add_up_to_its_catch():
    om = divided_stock.from_arrays(divided_stock.mixed(1), years=divided_stock.YEARS)
    weight = np.tile(np.arange(1.0, 7), om.sizes.classes // 6)
    at_age = replace(om.at_age, catch_weight=weight + 0 * om.at_age.catch_weight, length=10 * weight + 0.5)
    monitoring = [mse.AgeSamples("line"), mse.LengthSamples("line", bins=10), mse.SurveyAtAge("s", time=0.6)]
    seen = Spy(lambda seen: seen, replace(om, at_age=at_age), monitoring=monitoring).last
    ages = seen.catch_at_age("line", 3).values
    np.testing.assert_allclose(ages @ np.arange(1.0, 7), seen.catch("line", 3), rtol=1e-9)
    np.testing.assert_allclose(seen.lengths("line", 3).values[..., 1:], ages / ages.sum(axis=2, keepdims=True))
    assert np.all(seen.survey("s").values[..., 1:] > 0)


def run(rule, om=OM, **settings):
    models = {"first": OM, "second": om}
    return mse.run(mse.Study(models, {"mine": lambda seen: (rule(seen), mse.Advice(1))[1]}, replicates=2, **settings))


@pytest.mark.parametrize(
    ("rule", "settings", "message"),
    [
        (lambda seen: seen.lengths(), {}, r"monitoring=\[mse.LengthSamples\(sample_size"),
        (lambda seen: seen.lengths(), {"monitoring": [mse.LengthSamples("line")]}, "or read the lengths of 'line'"),
        (lambda seen: seen.survey("q1"), {}, r"mse.SurveyAtAge\('q1', "),
        (lambda seen: seen.effort(), {}, "Name one of trawl, line"),
        (
            lambda seen: seen.lengths(),
            {
                "monitoring": [mse.LengthSamples()],
                "om": replace(OM, at_age=replace(OM.at_age, length=None, length_sd=None)),
            },
            "'mine', in OM 'second'.*no length at age",
        ),
        (
            lambda seen: seen.catch_at_age(),
            {"monitoring": [mse.AgeSamples()], "om": toy.Logistic()},
            "'mine', in OM 'second'.*catch at age, which a Logistic OM cannot give",
        ),
        (lambda seen: seen.catch_at_age(), {"monitoring": [mse.AgeSamples(ages=range(1, 9))]}, "the OM only 1-6"),
        (lambda seen: seen.catch_at_age(), {"monitoring": [mse.AgeSamples(sd=[1, 2])]}, "each of 6 ages"),
        (lambda seen: seen.lengths(years=(2019, 2021)), {"monitoring": [mse.LengthSamples()]}, "to 2020, not 2021"),
        (len, {"monitoring": [mse.LengthSamples("lime")]}, "Did you mean 'line'"),
        (len, {"monitoring": [mse.IndexSeries("cpue"), mse.IndexSeries("cpue")]}, "twice"),
        (len, {"monitoring": mse.LengthSamples()}, "must be a list"),
        (len, {"monitoring": [mse.MeanLength(deviations={2021: [0.1]})]}, "for 1 replicates"),
    ],
)
def test_what_cannot_be_given_is_refused_by_name(rule, settings, message):
    with pytest.raises(mse.InputError, match=message):
        run(rule, **settings)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: mse.LengthSamples(lag=0), "Only a survey can"),
        (lambda: mse.IndexSeries("cpue", fleet="line", lag=0), "Only a survey can"),
        (lambda: mse.LengthSamples(500), "takes a name first"),
        (lambda: mse.LengthSamples(sample_size=5, overdispersion=10), "sample_size"),
        (lambda: mse.LengthSamples(bins=[30, 20]), "rising"),
        (lambda: mse.AgeSamples(sample_size=50, sd=0.2), "not both"),
        (lambda: mse.SurveyAtAge("s", ages=[1, 3]), "consecutive"),
        (lambda: mse.SurveyAtAge("s", every=2, years=[2022]), "not both"),
        (lambda: mse.ReportedCatch(every=2), "every year"),
        (lambda: mse.MeanLength(deviations=np.zeros((3, 3))), "deviations"),
    ],
)
def test_bad_settings_are_refused(source, message):
    with pytest.raises(mse.InputError, match=message):
        source()


def test_real_samples_from_before_the_first_catch_are_seen_as_advise_sees_them():
    real = SampleTable("lengths", None, [2008, 2012], [[1, 2], [3, 4]], [10, 20])
    om = replace(OM, data=replace(OM.data, samples=[real]))
    lengths = Spy(lambda seen: seen.lengths(years=(2008, 2012)), om, monitoring=[mse.LengthSamples()]).last
    everywhere(lengths.values[:, [0, 4]], [[1, 2], [3, 4]])


def test_a_real_survey_that_goes_on_with_no_stated_catchability_is_warned_of():
    real = SampleTable("survey", "s", [2020], [[0.3, 0.2]], [1, 2])
    om = replace(OM, data=replace(OM.data, samples=[real]))
    unstated, stated = (
        Spy(lambda seen: seen.survey("s"), om, monitoring=[mse.SurveyAtAge("s", catchability=q)]) for q in (None, 1e-3)
    )
    assert "catchability=" in unstated.warnings
    assert not stated.warnings


def test_a_replicates_mean_length_does_not_turn_on_the_cut_offs_of_the_others():
    def means(above, skipped=0, lag=None):
        monitoring = [mse.LengthSamples(sample_size=100), mse.MeanLength(above=30, sd=0.1, lag=lag)]
        run = Spy(
            lambda seen: seen.mean_length(last=2, above=np.array(above)),
            replicates=len(above),
            skipped=skipped,
            monitoring=monitoring,
        )
        return run.last

    np.testing.assert_array_equal(means([30.0, 35.0]), np.vstack([means([30.0]), means([35.0], skipped=1)]))
    with pytest.raises(RuleRaised) as raised:
        means([30.0, 35.0], lag=2)
    assert "the same lag" in str(raised.value.__cause__)
