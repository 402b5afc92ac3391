"""Lags, schedules and simulated pasts, and the promises that must hold with them."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.vocabulary.samples import SampleTable
from operating_models import load_model, save_model
from tests import sampled_stock, toy
from tests.sampled_stock import Spy

OM = sampled_stock.model()
OWN_PAST = sampled_stock.model(random_past=True, simulated_past=True)
ALL = [
    mse.LengthSamples(sample_size=80, bins=4),
    mse.AgeSamples("line", sample_size=30.5),
    mse.MeanLength(sd=0.1),
    mse.SurveyAtAge("spring", sd=0.3, time=0.3, lag=0),
    mse.ReportedCatch(sd=0.1),
    mse.ReportedEffort(sd=0.1),
]


def everything(seen):
    by_size = [seen.lengths(), seen.catch_at_age("line"), seen.survey("spring"), seen.biology("catch_weight")]
    yearly = [seen.mean_length(), seen.catch(), seen.landings(), seen.effort("line"), seen.index("cpue")]
    return np.hstack([*(each.values.reshape(seen.replicates, -1) for each in by_size), *yearly])


def responsive(seen):
    return mse.Advice(tac=500 * seen.mean("cpue", last=2))


def test_each_source_ends_at_its_own_lag():
    monitoring = [
        mse.IndexSeries("survey", lag=0),
        mse.IndexSeries("cpue", lag=1),
        mse.ReportedCatch(lag=3),
        mse.LengthSamples(),
        mse.SurveyAtAge("spring", lag=1),
    ]
    run = Spy(lambda seen: seen, OM, responsive, years=6, lag=2, monitoring=monitoring)
    for year, seen in run.saw.items():
        reads = (seen.index("survey"), seen.index("cpue"), seen.catch(), seen.landings(), seen.lengths().values)
        assert [2010 + each.shape[1] for each in reads] == [year, year - 1, year - 3, year - 3, year - 2]
        assert (seen.years[-1], seen.survey("spring", last=1).years[0]) == (year - 2, year - 1)
    np.testing.assert_array_equal(run.last.index("survey", last=6), run.paths.index("survey"))
    np.testing.assert_allclose(run.last.mean("cpue", last=5), run.paths.index("cpue")[:, :5].mean(axis=1))
    np.testing.assert_allclose(run.last.catch(last=3), run.paths.catch[:, :3])


def test_a_survey_that_opens_the_year_is_the_same_with_no_lag():
    def index(lag):
        monitoring = [mse.IndexSeries("survey", lag=lag)]
        return Spy(lambda seen: None, OM, responsive, monitoring=monitoring).paths.index("survey")

    np.testing.assert_allclose(index(0), index(1), rtol=1e-12)


def test_a_later_survey_with_no_lag_is_made_under_the_last_advice_and_then_stands():
    def saw(*efforts):
        def look(seen):
            return np.column_stack([seen.index("cpue")[:, 10:], seen.survey("s").values[:, 10:, 3]])

        monitoring = [mse.IndexSeries("cpue", lag=0), mse.SurveyAtAge("s", time=0.5, lag=0)]
        return Spy(
            look, OM, lambda seen: mse.Advice(effort=efforts[seen.year - 2021]), years=3, monitoring=monitoring
        ).saw

    steady, closed = saw(2, 2, 2), saw(2, 0, 0)
    np.testing.assert_array_equal(steady[2022], closed[2022])  # it cannot know of the advice that it informs
    np.testing.assert_array_equal(closed[2023][:, [0, 1, 3, 4]], closed[2022])
    assert np.all(closed[2023][:, [2, 5]] > steady[2023][:, [2, 5]])


def test_schedules():
    index = OM.data.index.copy()
    index[-1, 0] = np.nan
    monitoring = [
        mse.IndexSeries("survey", every=3),
        mse.IndexSeries("cpue", years=[2022, 2026]),
        mse.LengthSamples(since=2018, every=2),
        mse.AgeSamples(every=4),
    ]
    om = replace(OM, data=replace(OM.data, index=index))
    seen = Spy(lambda seen: seen, om, years=8, monitoring=monitoring).last

    def years(values):
        return seen.years[~np.isnan(values[0])].tolist()

    assert years(seen.index("survey"))[-3:] == [2019, 2022, 2025]
    assert years(seen.index("cpue"))[-3:] == [2020, 2022, 2026]
    assert years(seen.lengths().values[..., 0]) == [2018, 2020, 2022, 2024, 2026]
    assert years(seen.catch_at_age().values[..., 0]) == [2013, 2017, 2021, 2025]


def test_a_simulated_past_is_each_replicates_own_and_takes_supplied_deviations():
    errors = np.random.default_rng(1).normal(size=(3, 9))
    deviations = dict(zip(range(2015, 2024), errors.T, strict=True))

    def look(seen):
        return seen.last_tac, seen.index("survey"), seen.catch(), seen.mean_length(), seen.survey("s").values

    def run(**error):
        monitoring = [mse.IndexSeries("survey", **error), mse.MeanLength(**error), mse.SurveyAtAge("s")]
        return Spy(look, OWN_PAST, responsive, monitoring=monitoring)

    exact, supplied = run(sd=0), run(deviations=deviations)
    last_tac, index, catch, _, numbers = exact.saw[2021]
    assert len(set(last_tac)) == 3
    np.testing.assert_array_equal(last_tac, catch[:, -1])
    np.testing.assert_array_equal(exact.paths.catch_before(), last_tac)
    np.testing.assert_allclose(index, numbers @ OM.at_age.index_weight[0])
    _, z, _ = sampled_stock.equilibrium(OM)
    np.testing.assert_allclose(exact.last[4][:, 1:11, 1:5], numbers[..., :4] * np.exp(-z[:4]))  # into the projection
    for i in (1, 3):
        np.testing.assert_allclose(np.log(supplied.last[i] / exact.last[i])[:, 4:], errors)
        assert np.isnan(supplied.last[i][:, :4]).all()


@pytest.mark.parametrize("om", [OM, OWN_PAST], ids=["stated past", "own past"])
def test_a_replicates_data_depend_on_nothing_but_its_number(om):
    together = Spy(everything, om, responsive, replicates=70, monitoring=ALL).last
    alone = Spy(everything, om, responsive, replicates=1, skipped=66, monitoring=ALL).last
    np.testing.assert_array_equal(together[66], alone[0])
    assert not np.isnan(together).any()


def test_samples_are_the_same_whenever_they_are_first_read():
    settings = {"years": 6, "monitoring": ALL, "agreed_tacs": {2021: 400}, "interval": 2}
    always = Spy(everything, OWN_PAST, responsive, **settings)

    def late(seen):
        return everything(seen) if seen.year == 2026 else seen.lengths(last=1)

    np.testing.assert_array_equal(Spy(late, OWN_PAST, responsive, **settings).last, always.last)
    never = Spy(lambda seen: None, OWN_PAST, responsive, **settings)
    np.testing.assert_array_equal(never.paths.biomass, always.paths.biomass)


def test_rules_with_other_intervals_meet_the_same_errors():
    sources = [each for each in ALL if each.lag != 0] + [mse.SurveyAtAge("spring", sd=0.3)]
    yearly, seldom = (Spy(everything, OM, interval=interval, monitoring=sources).last for interval in (1, 3))
    np.testing.assert_array_equal(yearly, seldom)


def test_a_rule_that_reads_no_samples_never_asks_the_om_for_a_census(monkeypatch):
    monkeypatch.setattr(type(OM), "step_sampled", None)
    monkeypatch.setattr(type(OM), "past_years", None)
    declared = Spy(lambda seen: None, OM, responsive, monitoring=ALL[:4])
    np.testing.assert_array_equal(declared.paths.catch, Spy(lambda seen: None, OM, responsive).paths.catch)


def test_any_om_takes_lags_schedules_and_catch_error():
    monitoring = [mse.IndexSeries("survey", lag=0, every=2), mse.ReportedCatch(sd=0.1)]
    run = Spy(lambda seen: seen, toy.Logistic(), mse.Advice(60), monitoring=monitoring)
    assert np.isnan(run.last.index("survey", last=4)[0]).tolist() == [True, False, True, False]
    assert np.all(run.last.catch(last=3) != 60)
    np.testing.assert_allclose(run.paths.catch, 60)


def test_a_saved_om_keeps_its_monitoring_and_its_real_samples(tmp_path):
    real = SampleTable("ages", "line", [2019], [[1, 2, 3]], [2, 3, 4])
    om = replace(
        OM, data=replace(OM.data, samples=[real]), monitoring=(*ALL, mse.IndexSeries("cpue", years=range(2020, 2030)))
    )
    save_model(om, tmp_path / "om.nc")
    np.testing.assert_array_equal(Spy(everything, load_model(tmp_path / "om.nc")).last, Spy(everything, om).last)
